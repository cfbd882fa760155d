"""The fresh department, and the hint for items that should be in it."""

from datetime import date

import pandas as pd
import pytest

from invopt.domain.settings.load import Settings
from invopt.ingest.source import open_source
from invopt.storage.location import Location
from invopt.synthetic.chain import generate
from invopt.synthetic.features import Features

AS_OF = date(2026, 1, 5)


def write(folder, *, days=220, layout="store", **features):
    size = {"stores": 2, "items": 20, "as_of": AS_OF, "days": days, "layout": layout}
    generate(Location.of(folder), **size, features=Features(**features))
    return folder


def lines_of(folder):
    lines = pd.read_parquet(folder / "transactions").astype({"date": "datetime64[s]"})
    return lines.set_index("transaction_id").sort_index()


def items_of(folder):
    return pd.read_csv(folder / "items.csv", dtype={"item_id": str})


@pytest.fixture(scope="module")
def grocer(tmp_path_factory):
    return write(tmp_path_factory.mktemp("grocer"), fresh=True)


def test_it_adds_lines_and_changes_none_whatever_the_days_and_layout(grocer, tmp_path):
    lines, drugs = lines_of(grocer), lines_of(write(tmp_path / "drugs"))
    assert lines.index.is_unique
    pd.testing.assert_frame_equal(lines[~lines.item_id.str.startswith("2")], drugs)
    shorter = lines_of(write(tmp_path / "shorter", fresh=True, days=10, layout="day"))
    shorter = shorter[shorter.item_id.str.startswith("2")]
    pd.testing.assert_frame_equal(lines.loc[shorter.index], shorter)


def test_sales_follow_weekdays_and_promotions_and_some_are_weighed(grocer):
    fresh = items_of(grocer).query("perishable == 'yes'")
    assert set(fresh.shelf_life_days) == set(range(1, 8))
    lines = lines_of(grocer).merge(fresh)
    assert ((lines.quantity % 1 > 0) <= lines.name.str.endswith("kg")).all()
    by_weekday = lines.date.dt.day_of_week.value_counts()
    assert by_weekday[4] > 1.6 * by_weekday[0]
    events = pd.read_csv(grocer / "events.csv", dtype={"item_id": str}, parse_dates=["last_day"])
    weekly = lines.groupby(["item_id", pd.Grouper(key="date", freq="W")]).size()
    weekly /= weekly.groupby("item_id").transform("median")
    promoted = weekly.index.isin(list(zip(events.item_id, events.last_day, strict=True)))
    assert weekly[promoted].mean() == pytest.approx(1.8, rel=0.15)


def test_its_lots_are_within_their_shelf_life_and_are_read_without_a_warning(tmp_path):
    write(tmp_path, days=30, fresh=True, stock="daily", open_orders=True)
    lots = (
        pd.read_parquet(tmp_path / "stock").merge(items_of(tmp_path)).query("perishable == 'yes'")
    )
    assert (lots.expires_on.isna() == (lots.on_hand == 0)).all()
    left = (pd.to_datetime(lots.expires_on) - pd.to_datetime(lots.date)).dt.days.dropna()
    assert len(left) and left.between(1, lots.shelf_life_days[left.index] - 1).all()
    assert not open_source(Location.of(tmp_path), Settings()).warnings


@pytest.mark.parametrize(("cell", "hints"), [(None, 1), ("no", 0), ("yes", 0)])
def test_a_short_life_gets_a_hint_until_perishable_is_filled_in(grocer, cell, hints):
    items = items_of(grocer).head(3).assign(shelf_life_days=[14, 15, None], perishable=None)
    items.loc[0, "perishable"] = cell
    stores = pd.read_csv(grocer / "stores.csv", dtype=str)
    tables = {"items": items, "stores": stores, "transactions": lines_of(grocer).head()}
    warnings = open_source(tables, Settings()).warnings
    assert sum("not marked perishable: 1," in warning for warning in warnings) == hints
