"""Why a policy is what it is."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from invopt.chain.items import Items
from invopt.demand.forecast import Forecast


class Status(IntEnum):
    """The `status` column holds the name in lower case."""

    OPTIMIZED = 0
    KEPT = 1
    NEW_STORE = 2
    NEW_ITEM = 3
    FREAK_LINE = 4
    NO_DEMAND = 5
    REPLACED = 6
    SHELF_LIFE = 7
    MAX_DAYS_OF_SUPPLY = 8
    MAX_ORDER_UP_TO = 9
    MIN_REORDER_POINT = 10
    SERVICE_TARGET = 11
    LOCKED = 12
    CONFLICT = 13
    CARRIED_OVER = 14
    DISCONTINUED = 15
    MIN_ORDER_QUANTITY = 16
    UNIT_IN_DOUBT = 17


CARRIED_OVER = "carried_over"

MEANINGS = {
    "optimized": "The cheapest policy found for this demand; no rule changed it.",
    "kept": "Today's or the last published policy stays, because a change would save too little.",
    "new_store": "The cheapest policy found, with demand measured from the store's opening.",
    "new_item": "The cheapest policy found, with demand measured from the item's launch.",
    "freak_line": "The cheapest policy found, after one huge line was cut to an ordinary size.",
    "no_demand": "Nothing was sold in the history, so the item is ordered only when owed.",
    "replaced": "Another item replaces this one and has taken over its demand.",
    "shelf_life": "Held down so that the stock sells within its shelf life.",
    "max_days_of_supply": "Held down to the most days of supply that the settings allow.",
    "max_order_up_to": "Held down to the store's maximum for this item.",
    "min_reorder_point": "Raised to the store's minimum reorder point for this item.",
    "service_target": "Raised to serve the share of lines that the settings ask for.",
    "locked": "The store has locked its own setting.",
    "conflict": "The rules for this pair cannot all hold: check its lock, minimum and maximum, "
    "its minimum order, its shelf life and the service target.",
    CARRIED_OVER: "The last policy stays, because the store could not be planned this time or the "
    "item's row has a bad cell.",
    "discontinued": "The items table says that it is no longer carried.",
    "min_order_quantity": "The cheapest policy found whose orders all reach the item's minimum.",
    "unit_in_doubt": "The store seems to count this item in packs or cases. The policy in force "
    "stays; without one, the lines were converted to units.",
}


def demand_status(forecast: Forecast, items: Items) -> NDArray[np.int64]:
    """Each pair's status if no planning rule applies: the first of these that holds."""
    unsold = forecast.demand.rate == 0
    cases = {
        Status.REPLACED: unsold & (items.successor[forecast.item] != forecast.item),
        Status.DISCONTINUED: ~items.active[forecast.item],
        Status.NO_DEMAND: unsold,
        Status.NEW_STORE: np.full(len(unsold), forecast.calendar.is_new),
        Status.NEW_ITEM: forecast.start > 0,
        Status.FREAK_LINE: forecast.freak,
    }
    return np.select(list(cases.values()), list(cases), Status.OPTIMIZED).astype(np.int64)
