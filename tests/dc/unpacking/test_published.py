"""`invopt unpack --run` on a real weekly run."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import invopt
from invopt.publishing.output import Output
from tests.chains import make_tables, week
from tests.weeks import run_stages

CONFIG = """
unpacking = {pack_pick = 0.02, holding_rate = 0.2}
targets.divisions.002.service = 0.9
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, tables = tmp_path_factory.mktemp("published"), make_tables(dcs=2)
    tables["items"]["case_size"] = pd.array([12, 6, None, 10], "Int64")
    for number in (0, 1):
        run_stages(folder / "results", tables, number, settings=CONFIG)
    return folder / "results"


@pytest.fixture
def unpack(cli, results, tmp_path):
    def run(*flags, table="unpacking"):
        code, printed = cli("unpack", "--run", results, "--out", tmp_path / "out", *flags)
        assert code == 0, printed
        assert "for lack of a case_size: 4." in printed
        run.printed = " ".join(printed.split())
        return pd.read_parquet(tmp_path / "out" / f"{table}.parquet")

    return run


@pytest.mark.parametrize("as_of", [None, week(0)])
def test_a_run_gives_its_own_decisions_again(unpack, results, as_of):
    found = unpack(*(["--as-of", as_of] if as_of else []))
    pd.testing.assert_frame_equal(found, invopt.read(results, "unpacking", as_of))
    assert "These decisions are the published advice." in unpack.printed


def test_the_manifest_and_the_command_give_the_same_replay(unpack, results):
    output = Output.open(results)
    dcs = output.manifest(output.newest.read().run_id).dcs.values()
    savings = [dc.replay.on_cases for dc in dcs]
    promised, replayed = sum(s.promised for s in savings), sum(s.replayed for s in savings)
    assert promised == pytest.approx(unpack().yearly_saving.sum())
    assert replayed == pytest.approx(promised, rel=0.2)
    assert f"on cases {promised:.2f} {replayed:.2f}" in unpack.printed
    assert [dc.warnings for dc in dcs] == [[], []]


def test_analyses_price_the_run_anew_and_find_its_own_costs(unpack, results, tmp_path):
    found = unpack("--analysis", "all", table="unpacking_stores")
    pd.testing.assert_frame_equal(found, invopt.read(results, "unpacking_stores"))
    assert "Only the paper's model can give multiples and lost_sales." in unpack.printed
    sizes = pd.read_parquet(tmp_path / "out" / "case_sizes.parquet")
    assert sizes.case_cost.sum() == pytest.approx(found.case_cost.sum())
    assert sizes.yearly_saving.min() >= 0 < sizes.yearly_saving.max()
    costs = pd.read_parquet(tmp_path / "out" / "sensitivity.parquet").groupby("parameter").cost
    assert costs.is_monotonic_increasing.all()
    assert (costs.nunique() > 1).all()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--slots", "0"], "other settings than the run: unpacking.slots"),
        (["--refills-per-review", "2"], "other settings than the run: unpacking.refills"),
        (["--paper-model"], "uses the paper's model"),
        (["--fill-rate", "0.9"], "uses the paper's model"),
    ],
)
def test_a_study_says_why_it_is_not_the_published_advice(unpack, results, flags, cause):
    found, published = unpack(*flags), invopt.read(results, "unpacking")
    both = found.merge(published, on=["dc", "item_id"])
    differ = (both.unpack_at_x != both.unpack_at_y).sum()
    assert f"differ from the published advice: {differ}." in unpack.printed
    assert cause in unpack.printed
    assert found.yearly_saving.sum() != pytest.approx(published.yearly_saving.sum())


def test_store_weights_apply_to_a_run(unpack, results, tmp_path):
    (tmp_path / "weights.csv").write_text("store_id,weight\n11,2\n12,0\n21,0\n22,0\n")
    found = unpack("--weights", tmp_path / "weights.csv")
    stores = invopt.read(results, "unpacking_stores")
    assert found.case_cost.sum() == pytest.approx(
        2 * stores.case_cost[stores.store_id == "11"].sum()
    )


def test_empirical_demand_is_counted_from_the_runs_lines(unpack, results):
    found = unpack("--distribution", "empirical", table="unpacking_stores")
    fitted = invopt.read(results, "unpacking_stores")
    assert list(found.daily_mean) == pytest.approx(list(fitted.daily_mean), rel=0.3)
    assert found.daily_frequencies.notna().all()
    assert list(found.case_cost) != list(fitted.case_cost)


def test_a_date_before_the_first_run_is_explained(cli, results, tmp_path):
    code, printed = cli("unpack", "--run", results, "--out", tmp_path, "--as-of", week(-1))
    assert code == 1
    assert "nothing is published" in printed


def test_a_dc_with_divisions_of_two_releases_says_so(cli, tmp_path):
    out = tmp_path / "results"
    shutil.unpack_archive(Path(__file__).parents[2] / "publishing" / "format_1.zip", out)
    [mixed] = run_stages(out, make_tables(), 2, ["002"]).dcs.values()
    assert mixed.warnings[0].endswith("Run their divisions again: 001.")
    code, printed = cli("unpack", "--run", out, "--out", tmp_path / "study")
    assert (code, "an earlier release" in " ".join(printed.split())) == (0, True)
    [renewed] = run_stages(out, make_tables(), 2, ["001"]).dcs.values()
    assert renewed.warnings == []
