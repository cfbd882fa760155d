import numpy as np
import pytest

from invopt.dc.unpacking.study.observed import with_observed_days
from invopt.domain.days import to_date
from invopt.domain.history import Lines, StoreHistory, StoreItems
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.stores import Store
from tests.dc.unpacking.support import make_pair, pairs_table

ITEMS = Items(
    item_id=np.array(["001", "002", "003", "004"], object),
    name=np.array([""] * 4, object),
    unit_cost=np.array([0.5, 1, 1, 1]),
    pack_size=np.array([100, 1, 1, 1]) * BASE_UNITS,
    case_size=np.array([6, 0, 12, 12]),
    ships_as_case=np.array([False, False, True, False]),
    shelf_life_days=np.zeros(4, np.int64),
    stockout_weight=np.ones(4),
    successor=np.arange(4, dtype=np.int32),
    supplier_lead_time_weeks=np.zeros(4, np.int64),
)


def rows_of(lines, opened_on=None):
    """Lines are (item, day, units), in a window of the days 100 to 199."""
    item, day, units = np.array(lines, np.int64).reshape(-1, 3).T
    history = StoreHistory(
        Store("007", "001", "East", (0, 2, 4), 2, opened_on),
        100,
        200,
        Lines(item.astype(np.int32), day.astype(np.int32), units * BASE_UNITS),
        StoreItems(*np.zeros((len(StoreItems._fields), 0), np.int32)),
    )
    pairs = pairs_table(*(make_pair(item_id=ITEMS.item_id[at]) for at in np.unique(item)))
    return with_observed_days(pairs, history, ITEMS).to_pylist()


def test_packs_opened_are_averaged_over_all_fillings_of_the_open_pack():
    units = {100: 30, 130: 90, 131: 250, 199: 30}
    [row] = rows_of([(0, day, sold) for day, sold in units.items()])
    used = np.cumsum([0] + [units.get(day, 0) for day in range(100, 200)])
    opened = np.diff(np.ceil(np.add.outer(np.arange(100), used) / 100)).astype(int).ravel()
    assert (row["daily_mean"], row["daily_variance"]) == pytest.approx((0.04, opened.var()))
    frequencies = np.array(row["daily_frequencies"].split(), float)
    assert frequencies == pytest.approx(np.bincount(opened) / 100)


def test_order_of_lines_within_a_day_changes_nothing():
    lines = [(0, 110, 7), (0, 110, 90), (0, 110, 33)]
    assert rows_of(lines) == rows_of(lines[::-1]) == rows_of([(0, 110, 130)])


@pytest.mark.parametrize(("opened", "days"), [(50, 100), (180, 20), (195, 10), (300, 10)])
def test_a_new_store_is_measured_from_its_start(opened, days):
    [row] = rows_of([(2, 190, 4)], opened_on=to_date(opened))
    assert row["daily_mean"] == pytest.approx(4 / days)


def test_days_too_large_to_count_are_fitted():
    large, small = rows_of([(2, 110, 10**6), (3, 110, 2)])
    assert (large["daily_frequencies"], small["daily_frequencies"]) == (None, "99 0 1")


def test_a_store_without_lines_has_no_rows():
    assert rows_of([]) == []


def test_the_limit_on_counting_covers_review_and_lead_time():
    """They span 5 days, rounded up, and 5 × 410 packs is the first to reach 2,048."""
    under, over = rows_of([(2, 110, 409), (3, 110, 410)])
    assert (len(under["daily_frequencies"].split()), over["daily_frequencies"]) == (410, None)
