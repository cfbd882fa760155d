"""A store's stock on the eve of the as-of date, and what in its records cannot be trusted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.records import NEVER, OpenOrders

UNCOUNTED = -NEVER


@dataclass(frozen=True)
class Stock:
    """By item of the item table, in base units."""

    counted_on: NDArray[np.int64]  # or UNCOUNTED
    recent: NDArray[np.bool_]
    counted: NDArray[np.int64]
    on_hand: NDArray[np.int64]  # `balance`, but not below 0 where sales are lost
    balance: NDArray[np.int64]  # the count, plus the orders due since, less sales and `expired`
    expired: NDArray[np.int64]  # what is left of lots whose last day has passed
    overdue: NDArray[np.int64]  # open orders that were due by the count; they are not counted on
    coming: OpenOrders  # due from the as-of date on


def stock_of(history: StoreHistory, lost: NDArray[np.bool_], max_age_days: int) -> Stock:
    lots, orders, lines, items = history.lots, history.open_orders, history.lines, len(lost)

    def total(item: NDArray[np.int32], quantity: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.rint(np.bincount(item, quantity, items)).astype(np.int64)

    counted_on = np.full(items, UNCOUNTED)
    np.maximum.at(counted_on, lots.item, lots.day)
    counted = total(lots.item, lots.on_hand)
    overdue, coming = orders.due_day <= counted_on[orders.item], orders.due_day >= history.as_of_day
    sold = lines.totals(lines.quantity * (lines.day > counted_on.take(lines.item)), items)
    # The sales since the count came off the oldest lots that could still be sold.
    past = np.maximum(lots.on_hand, 0) * (lots.expires_day < history.as_of_day)
    sellable = total(lots.item, past * (lots.expires_day > lots.day))
    expired = total(lots.item, past) - np.minimum(sold, sellable)
    balance = np.where(lost, np.maximum(counted, 0), counted) - sold - expired
    balance += total(orders.item, orders.quantity * (~overdue & ~coming))
    return Stock(
        counted_on,
        history.as_of_day - counted_on <= max_age_days,
        counted,
        np.where(lost, np.maximum(balance, 0), balance),
        balance,
        expired,
        total(orders.item, orders.quantity * overdue),
        OpenOrders._make(column[coming] for column in orders),
    )
