from datetime import date, timedelta

import pandas as pd
import pytest

from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from invopt.synthetic.chain import generate

AS_OF = date(2026, 1, 5)


def make(folder, **changes):
    generate(Location.of(folder), **{"stores": 3, "items": 40, "as_of": AS_OF, **changes})
    return folder


def read_csv(file):
    ids = ("store_id", "item_id", "division", "transaction_id")
    return pd.read_csv(file, dtype=dict.fromkeys(ids, str))


def lines_of(folder):
    file = folder / "transactions.csv"
    lines = read_csv(file) if file.exists() else pd.read_parquet(folder / "transactions")
    lines = lines.astype({"date": str, "quantity": float})
    return lines.sort_values("transaction_id", ignore_index=True)


@pytest.fixture(scope="module")
def full_size(tmp_path_factory):
    return make(tmp_path_factory.mktemp("chain"), stores=6, items=2000)


@pytest.mark.parametrize("layout", ["day", "csv"])
def test_every_layout_holds_the_same_lines(tmp_path, layout):
    size = {"stores": 27, "items": 5, "days": 30}  # more stores than one batch holds
    other = make(tmp_path / "other", layout=layout, **size)
    pd.testing.assert_frame_equal(lines_of(other), lines_of(make(tmp_path / "store", **size)))
    assert not (other / ".generating").exists()
    if layout == "day":
        day = pd.read_parquet(other / "transactions" / "2025-12-15.parquet")
        assert set(day.date) == {date(2025, 12, 15)}
    else:
        assert not read_csv(other / "transactions.csv").date.is_monotonic_increasing


def test_a_store_depends_on_the_seed_and_not_on_the_other_stores(tmp_path):
    alone = lines_of(make(tmp_path / "alone", stores=1))
    together = lines_of(make(tmp_path / "together")).query("store_id == '0001'")
    pd.testing.assert_frame_equal(alone, together.reset_index(drop=True))
    assert not alone.equals(lines_of(make(tmp_path / "reseeded", stores=1, seed=1)))


def test_a_later_date_continues_the_same_history(tmp_path):
    earlier = lines_of(make(tmp_path / "earlier"))
    later = lines_of(make(tmp_path / "later", as_of=AS_OF + timedelta(days=130), days=350))
    assert (earlier.date.min(), earlier.date.max()) == ("2025-05-30", "2026-01-04")
    pd.testing.assert_frame_equal(earlier, later[later.date < str(AS_OF)].reset_index(drop=True))


def test_the_chain_has_18_divisions_and_3_dcs(tmp_path):
    stores = read_csv(make(tmp_path, stores=20, items=1, days=1) / "stores.csv")
    assert sorted(set(stores.division)) == [f"{number:03d}" for number in range(1, 19)]
    assert stores.dc.nunique() == 3
    assert stores.groupby("division").dc.nunique().max() == 1
    assert set(stores.delivery_days.str.split().str.len()) == {2, 3}


def test_demand_looks_like_a_pharmacy(full_size):
    lines = lines_of(full_size)
    assert 40_000 < len(lines) / 6 < 60_000
    assert lines.transaction_id.is_unique
    sales = lines[lines.quantity > 0]
    assert 0.01 < 1 - len(sales) / len(lines) < 0.02
    assert lines.groupby(["store_id", "item_id"]).quantity.sum().min() > -1e-9
    assert set(sales.quantity.value_counts().index[:3]) == {30, 60, 90}
    per_pair = sales.groupby(["store_id", "item_id"]).size()
    assert per_pair.median() < 10 and per_pair.max() > 500
    by_weekday = pd.to_datetime(sales.date).dt.day_name().value_counts()
    assert by_weekday["Monday"] > 2 * by_weekday["Sunday"]


def test_items_have_realistic_prices_and_packs(full_size):
    items = read_csv(full_size / "items.csv")
    assert items.item_id.is_unique and items.item_id.str.fullmatch(r"00\d{9}").all()
    prices = items.unit_cost.quantile([0.1, 0.5, 0.75, 0.9]).tolist()
    assert prices == pytest.approx([0.03, 0.17, 0.63, 3.74], rel=0.25)
    assert 0 < (items.pack_size % 1 > 0).mean() < 0.1
    assert 0 < (items.ships_as == "case").mean() < 0.2


def test_todays_reorder_points_hold_two_weeks_of_demand(full_size):
    settings = pd.read_parquet(full_size / "store_items")
    assert len(settings) == 6 * 2000
    demand_per_day = lines_of(full_size).quantity.sum() / 220
    assert settings.current_reorder_point.sum() / demand_per_day == pytest.approx(14, rel=0.07)
    assert (settings.current_order_up_to > settings.current_reorder_point).all()


def test_it_replaces_its_own_chain_and_keeps_the_settings_beside_it(tmp_path):
    make(tmp_path, layout="csv")
    (tmp_path / "invopt.toml").write_text("[costs]")
    make(tmp_path, stores=1)
    assert set(lines_of(tmp_path).store_id) == {"0001"}
    assert (tmp_path / "invopt.toml").read_text() == "[costs]"


@pytest.mark.parametrize(
    ("generated", "name"),
    [
        (False, "notes.txt"),
        (True, "stores.csv"),
        (True, "items.xlsx"),
        (True, "transactions/real.parquet"),
    ],
)
def test_it_refuses_a_folder_with_other_data(tmp_path, generated, name):
    if generated:
        make(tmp_path)
    (tmp_path / name).write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(InvoptError, match=f"holds {name}"):
        make(tmp_path)
    assert sorted(tmp_path.rglob("*")) == before
    assert (tmp_path / name).read_text() == "mine"


def test_an_interrupted_chain_is_no_valid_input_and_can_be_written_again(tmp_path):
    class Interrupted(InProcess):
        def map(self, *job):
            super().map(*job)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        make(tmp_path, workers=Interrupted())
    assert not (tmp_path / "stores.csv").exists()
    assert (make(tmp_path) / "stores.csv").exists()


def test_it_refuses_a_chain_without_stores(tmp_path):
    with pytest.raises(InvoptError, match="--stores must be from 1 to 99999, not 0"):
        make(tmp_path / "chain", stores=0)
    assert not (tmp_path / "chain").exists()


def test_case_sizes_go_with_shelves(full_size):
    pairs = pd.read_parquet(full_size / "store_items").merge(read_csv(full_size / "items.csv"))
    cheap = pairs.query("ships_as == 'pack' and unit_cost * pack_size < 100")
    assert cheap.case_size.corr(cheap.shelf_capacity, method="spearman") > 0.25
    in_cases = pairs.query("ships_as == 'case'")
    assert (in_cases.shelf_capacity > in_cases.case_size).all()
