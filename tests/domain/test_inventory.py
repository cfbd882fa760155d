from dataclasses import replace

import numpy as np
import pytest

from invopt.domain.inventory import expected_sales, store_inventory, unsold_lots
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.records import NEVER, Lots, OpenOrders
from invopt.domain.settings.policy import PolicySettings
from tests.planning.stores import AS_OF, base, make_history, make_items

ITEM = np.zeros(1, np.int32)


def inventory(lots, orders=(), lines=()):
    """Lots are (units, last day), counted three days before the as-of date. Orders are (units,
    due day). Both days count from that date."""

    def days(rows):
        return np.array([NEVER if day is None else AS_OF + day for _, day in rows], np.int32)

    history = replace(
        make_history([(0, 30, 1), *lines], delivery_days=tuple(range(7))),
        lots=Lots(
            ITEM.repeat(len(lots)),
            np.full(len(lots), AS_OF - 3, np.int32),
            base([units for units, _ in lots]),
            days(lots),
        ),
        open_orders=OpenOrders(
            ITEM.repeat(len(orders)), days(orders), base([units for units, _ in orders])
        ),
    )
    items = make_items(perishable=True, shelf_life_days=5)
    return store_inventory(history, items, PolicySettings())


def test_open_orders_are_overdue_on_hand_or_coming():
    found = inventory([(10, 2)], [(1, -3), (2, -2), (4, 0), (8, 2), (16, 3), (32, 9)])
    assert (found.overdue[0], found.on_hand[0]) == (BASE_UNITS, 12 * BASE_UNITS)
    assert (found.arrivals(ITEM, 3) / BASE_UNITS).tolist() == [[4, 0, 8, 48]]


def test_sales_since_the_count_come_off_the_first_lots_to_expire():
    found = inventory([(5, -1), (10, 0), (7, None)], [(20, -1)], lines=[(0, 2, 8)])
    # The undated lot came on the day of the count, and the order on the eve.
    assert (found.by_last_day(ITEM) / BASE_UNITS).tolist() == [[7, 7, 0, 20, 0]]


@pytest.mark.parametrize(("lost", "sold"), [(False, 12), (True, 9)])
def test_only_owed_demand_leaves_an_empty_shelf(lost, sold):
    assert expected_sales(5, np.array([0, 0, 20]), np.array([4.0, 4, 4]), lost) == sold


def test_what_mean_demand_leaves_of_each_lot():
    lots, arriving = np.array([6, 3, 0, 0, 0]), np.array([0, 10, 0])
    assert unsold_lots(lots, arriving, np.full(3, 4.0), 0, 2).tolist() == [2, 0, 5, 0, 0]
