import pandas as pd
import pytest
from typer.testing import CliRunner

from invopt.runtime.errors import InvoptError
from invopt_flows.cli import app
from tests.dc.unpacking.support import evaluate, make_pair

HEADER = "store_id,item_id,daily_mean,daily_variance,review_days,lead_time_days,shelf_capacity"
PAIRS = f"""{HEADER},case_size
01,007,0.8,1.2,1,4,13,12
02,007,0.3,0.2,1,4,,12
01,008,9,20,1,4,60,24
01,009,1,1,1,4,10,
"""


def unpack(*arguments):
    result = CliRunner().invoke(app, ["unpack", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.fixture
def on_file(tmp_path):
    def run(*flags, pairs=PAIRS, weights=None):
        (tmp_path / "pairs.csv").write_text(pairs)
        if weights:
            (tmp_path / "weights.csv").write_text(f"store_id,weight\n{weights}")
            flags += ("--weights", tmp_path / "weights.csv")
        return unpack("--pairs", tmp_path / "pairs.csv", "--out", tmp_path / "out", *flags)

    return run


def table(tmp_path, name):
    return pd.read_parquet(tmp_path / "out" / f"{name}.parquet")


def test_pairs_file_gives_decisions_and_says_what_it_left_out(on_file, tmp_path):
    printed = on_file()
    stores, items = table(tmp_path, "unpacking_stores"), table(tmp_path, "unpacking")
    assert list(stores.store_id) == ["01", "02", "01"]
    assert stores.case_cost[0] == evaluate(make_pair())["case_cost"]
    assert dict(zip(items.item_id, items.unpack_at, strict=True)) == {"007": "dc", "008": "store"}
    assert "Unpack at the dc: 1 of 2 items" in printed
    assert f"Saves {items.yearly_saving.sum():.2f} a year" in printed
    assert "for lack of a case_size: 1." in printed
    assert "so no backroom cost: 1." in printed


def test_flags_change_the_model(on_file, tmp_path):
    on_file("--fill-rate", 0.995, "--refills-per-review", 2, "--slots", 0, weights="01,3\n02,0")
    expected = evaluate(make_pair(), model="fill_rate", fill_rate=0.995, refills_per_review=2)
    items = table(tmp_path, "unpacking").set_index("item_id")
    assert items.case_cost["007"] == pytest.approx(3 * expected["case_cost"])
    assert set(items.unpack_at) == {"store"}


def test_analyses_are_written_on_demand_and_old_ones_are_named(on_file, tmp_path):
    assert "Pairs simulated: 3." in on_file("--analysis", "all")
    assert len(table(tmp_path, "sensitivity")) == 16
    printed = on_file("--analysis", "case-sizes", "--analysis", "sensitivity")
    assert "from an earlier analysis: order_sizes, multiples, lost_sales." in printed


def test_a_file_without_demand_gets_every_analysis(on_file):
    printed = on_file("--analysis", "all", pairs=f"{HEADER},case_size\n1,1,0,0,1,1,5,6")
    assert "0 of 1 items" in printed


def test_empirical_frequencies_replace_the_fit(on_file, tmp_path):
    pairs = (
        f"{HEADER},case_size,daily_frequencies\n1,1,1,3,1,4,13,12,3 0  0 0 1\n1,2,1,3,1,4,13,12,"
    )
    assert "daily frequencies: 1." in on_file("--distribution", "empirical", pairs=pairs)
    pair = make_pair(daily_mean=1, daily_variance=3)
    expected = [evaluate(pair | {"daily_frequencies": text}) for text in ("3 0 0 0 1", None)]
    costs = list(table(tmp_path, "unpacking_stores").case_cost)
    assert costs == [row["case_cost"] for row in expected]
    assert costs[0] != costs[1]


@pytest.mark.parametrize(
    ("flags", "files", "message"),
    [
        ([], {"pairs": PAIRS.replace("0.8,", "-0.8,")}, "row 2: daily_mean"),
        ([], {"pairs": PAIRS.replace("1.2,", "1e30,")}, "item '007': daily_variance is over"),
        ([], {"pairs": PAIRS + "01,007,2,2,1,4,13,12"}, "Keep one of the rows"),
        ([], {"pairs": f"{HEADER}\n1,1,1,1,1,1,1"}, "no row has a case_size"),
        ([], {"weights": "01,1"}, "store '02' is missing"),
        ([], {"weights": "01,1\n02,1\n03,1"}, "store '03' has no pairs"),
        (["--fill-rate", 99], {}, "--fill-rate: .* not 99"),
        (["--distribution", "empirical"], {}, "needs a daily_frequencies column"),
        (["--run", "results"], {}, "either --pairs FILE or --run DIR"),
        (["--as-of", "2026-01-05"], {}, "with --run"),
    ]
    + [
        (
            ["--distribution", "empirical"],
            {"pairs": f"{HEADER},case_size,daily_frequencies\n1,1,1,3,1,4,13,12,{text}"},
            message,
        )
        for text, message in [("3 x", "must be counts"), ("9 1", "another mean")]
    ],
)
def test_mistakes_are_explained_and_write_nothing(on_file, tmp_path, flags, files, message):
    with pytest.raises(InvoptError, match=message):
        on_file(*flags, **files)
    assert not (tmp_path / "out").exists()


def test_published_tables_are_not_written_over(tmp_path):
    (tmp_path / "invopt.json").write_text("{}")
    with pytest.raises(InvoptError, match="holds published tables"):
        unpack("--run", tmp_path, "--out", tmp_path / "current" / "unpacking")
