"""A dc's weekly demand: the orders that its stores would have placed under their policies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from invopt.chain.days import to_day
from invopt.chain.history import StoreHistory
from invopt.chain.items import Items
from invopt.settings.load import Settings
from invopt.shelf.replay import daily_orders
from invopt.warehouse.model.demand import Floats


class Span(NamedTuple):
    """Whole weeks, counted back from an as-of date."""

    as_of_day: int
    weeks: int


@dataclass(frozen=True)
class WeeklyOrders:
    """The sum over some of a dc's stores, kept apart by the span of their histories."""

    item_ids: tuple[str, ...]
    orders: dict[Span, Floats]  # item × week, in base units
    stores: int
    stores_too_new: int  # open for less than a week, and so left out


def weekly_orders(
    stores: Iterable[tuple[StoreHistory, pa.Table]], items: Items, settings: Settings
) -> WeeklyOrders:
    """Replay each store's history under its policies, one store in memory at a time."""
    orders: dict[Span, Floats] = {}
    used = too_new = 0
    for history, policies in stores:
        opened_on = history.store.opened_on
        first_day = max(history.first_day, to_day(opened_on)) if opened_on else history.first_day
        span = Span(history.as_of_day, (history.as_of_day - first_day) // 7)
        if span.weeks < 1:
            too_new += 1
            continue
        item, daily = daily_orders(history, items, policies, settings)
        if span not in orders:
            orders[span] = np.zeros((len(items), span.weeks))
        orders[span][item] += daily[:, -7 * span.weeks :].reshape(-1, span.weeks, 7).sum(axis=2)
        used += 1
    ordered = np.zeros(len(items), bool)
    for weeks in orders.values():
        ordered |= weeks.any(axis=1)
    kept = {span: weeks[ordered] for span, weeks in orders.items()}
    return WeeklyOrders(tuple(items.item_id[ordered]), kept, used, too_new)


def combine(parts: Sequence[WeeklyOrders], items: Items) -> tuple[Floats, list[str]]:
    """Return item × week over all parts, and the ordered ids that `items` does not list.

    Weeks are matched by the calendar, so that a busy week stays busy in every division. A history
    that is shorter, or ends earlier, fills the weeks it lacks by repeating its own.
    """
    spans = [span for part in parts for span in part.orders]
    latest = max((span.as_of_day for span in spans), default=0)
    total = np.zeros((len(items), max((span.weeks for span in spans), default=0)))
    position = dict(zip(items.item_id, items.successor.tolist(), strict=True))
    unknown: set[str] = set()
    for part in parts:
        known = np.array([item_id in position for item_id in part.item_ids], bool)
        rows = np.array([position[one] for one in part.item_ids if one in position], np.intp)
        unknown.update(one for one in part.item_ids if one not in position)
        for span, orders in part.orders.items():
            behind = round((latest - span.as_of_day) / 7)
            weeks = (np.arange(-total.shape[1], 0) + behind) % span.weeks
            np.add.at(total, rows, orders[known][:, weeks])
    return total, sorted(unknown)
