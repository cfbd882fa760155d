"""Why a policy is what it is."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from invopt.domain.items import Items
from invopt.forecast.result import Forecast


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
    SHORTAGE = 18
    NOT_YET_SOLD = 19
    NOT_STOCKED = 20
    PERISHABLE = 21


CARRIED_OVER = "carried_over"
# Those under which no planning rule set the levels.
_BY_COST = [
    Status.PERISHABLE,
    Status.OPTIMIZED,
    Status.KEPT,
    Status.NEW_STORE,
    Status.NEW_ITEM,
    Status.FREAK_LINE,
    Status.SHORTAGE,
    Status.NOT_YET_SOLD,
]

MEANINGS = {
    "optimized": "The cheapest policy found for this demand; no rule changed it.",
    "kept": "Today's or the last published policy stays, because a change would save too little.",
    "new_store": "Planned from the store's sales since its opening, and from its division. Opening "
    "levels are not cut for want of sales.",
    "new_item": "The cheapest policy found, with demand measured from the item's launch.",
    "freak_line": "The cheapest policy found, after one huge line was cut to an ordinary size.",
    "no_demand": "Nothing was sold in the history, so the item is not stocked.",
    "replaced": "Another item replaces this one and has taken over its demand.",
    "shelf_life": "Held down so that the stock sells within its shelf life.",
    "max_days_of_supply": "Held down to the most days of supply that the settings allow.",
    "max_order_up_to": "Held down to the store's maximum for this item.",
    "min_reorder_point": "Raised to the store's minimum reorder point for this item.",
    "service_target": "Raised to serve the share of lines that the settings ask for.",
    "locked": "The store has locked its own setting.",
    "conflict": "The rules for this pair cannot all hold: check its lock, minimum and maximum, "
    "its minimum order, its shelf life and the service target.",
    CARRIED_OVER: "The pair keeps its last policy: the store could not be planned this time, or "
    "the item's row has a bad cell, or a cost or pack size that jumped.",
    "discontinued": "The items table says that it is no longer carried.",
    "min_order_quantity": "The cheapest policy found whose orders all reach the item's minimum.",
    "unit_in_doubt": "The store seems to count this item in packs or cases. The policy in force "
    "stays; without one, the lines were converted to units.",
    "shortage": "The item cannot be had, by report or because its sales stopped abruptly. It keeps "
    "the demand that it had.",
    "not_yet_sold": "It has not sold in this store, but sells enough in the division's other "
    "stores for stock to pay.",
    "not_stocked": "It sells, but holding it would cost more than its stock-outs do.",
    "perishable": "It has levels for each day of the week. These are the middle ones.",
}


def demand_status(forecast: Forecast, items: Items) -> NDArray[np.int64]:
    """Each pair's status if no planning rule applies: the first of these that holds."""
    unsold = forecast.demand.rate == 0
    cases = {
        Status.REPLACED: unsold & (items.successor[forecast.item] != forecast.item),
        Status.DISCONTINUED: ~items.active[forecast.item],
        Status.SHORTAGE: forecast.in_shortage & (~unsold | forecast.unproven),
        Status.NEW_STORE: forecast.new_store & (~unsold | forecast.unproven),
        Status.NO_DEMAND: unsold,
        Status.NOT_YET_SOLD: forecast.borrowed,
        Status.PERISHABLE: items.perishable[forecast.item],
        Status.NEW_ITEM: forecast.start > 0,
        Status.FREAK_LINE: forecast.outlier,
    }
    status = np.full(len(unsold), Status.OPTIMIZED.value, np.int64)
    for name, holds in reversed(cases.items()):
        status[holds] = name.value
    return status


def final_status(
    status: NDArray[np.int64], forecast: Forecast, order_up_to: NDArray[np.int64]
) -> NDArray[np.int64]:
    """Stability must hide neither a shortage nor that a selling pair gets no stock."""
    by_cost = np.isin(status, _BY_COST)
    empty = by_cost & (order_up_to == 0) & (forecast.demand.rate > 0)
    cases = [empty & forecast.borrowed, empty, by_cost & forecast.in_shortage]
    return np.select(cases, [Status.NO_DEMAND, Status.NOT_STOCKED, Status.SHORTAGE], status)
