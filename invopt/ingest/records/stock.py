"""One store's rows of stock become its counts and its lots."""

import numpy as np
from numpy.typing import NDArray

from invopt.domain.items import Items
from invopt.domain.records import NEVER, Lots, StockCounts
from invopt.ingest.partition.ordering import joint_key, ranking, sums_by
from invopt.ingest.partition.spill import Rows
from invopt.ingest.records.filters import UNREADABLE

_ROUND_DAYS = 7  # by judgement, counts less than a week apart belong to one round of counting


def whole_counts(rows: Rows) -> tuple[Rows, int]:
    """Drop each count of which a lot was rejected. Also return how many sound rows that cost."""
    day, quantity = rows.columns[:2]
    if not (marks := quantity == UNREADABLE).any():
        return rows, 0
    count = joint_key(rows.item, day)
    keep = ~np.isin(count, count[marks])
    return Rows(rows.file[keep], rows.item[keep], rows.columns[:, keep]), int(sum(~keep & ~marks))


def lots_of(rows: Rows) -> Lots:
    """All counts' lots, by item and day, under the items' own ids."""
    order = ranking(rows.item)  # which is enough if each item's counts come in order of day
    order = order.take(ranking(joint_key(rows.item, rows.columns[0]).take(order)))
    day, quantity, expiry = (rows.columns[column].take(order) for column in (0, 1, 3))
    expires_day = np.where(expiry, expiry, NEVER).astype(np.int32)
    return Lots(rows.item.take(order), day.astype(np.int32), quantity, expires_day)


def counts_of(lots: Lots, items: Items) -> StockCounts:
    """Add up the lots. What is left of a replaced item counts for its successor."""
    at, (on_hand,) = sums_by(joint_key(lots.item, lots.day), lots.on_hand)
    item, day = lots.item[at], lots.day[at]
    successor = items.successor.take(item)
    if (moved := successor != item).any():
        keep = ~moved | (on_hand > 0)
        item, day = successor[keep], day[keep]
        at, (on_hand,) = sums_by(joint_key(item, day), on_hand[keep])
        item, day = item[at], day[at]
    return StockCounts(item, day, on_hand)


def telling_counts(counts: StockCounts, days: range) -> StockCounts:
    """Those on these days that show an empty shelf, and their neighbours on these days."""
    at = np.flatnonzero((counts.day >= days.start) & (counts.day < days.stop))
    empty, same_item = counts.on_hand[at] <= 0, np.diff(counts.item[at]) == 0
    keep = empty.copy()
    keep[1:] |= empty[:-1] & same_item
    keep[:-1] |= empty[1:] & same_item
    return StockCounts._make(column[at[keep]] for column in counts)


def lots_since(lots: Lots, day: int) -> Lots:
    """The lots that can be an item's latest on this day or a later one."""
    keep = (lots.day >= day) | _is_latest(lots, day)
    return Lots._make(column[keep] for column in lots)


def latest_lots(lots: Lots, items: Items, as_of_day: int) -> Lots:
    """A replaced item's lots join its successor's, unless they are from an earlier round."""
    at = np.flatnonzero(_is_latest(lots, as_of_day))
    item, day, on_hand, expires_day = (column[at] for column in lots)
    successor = items.successor.take(item)
    counted = np.full(len(items), np.iinfo(np.int32).min, np.int64)
    counted[item] = day
    is_left = np.bincount(item, on_hand, len(items))[item] > 0
    keep = (successor == item) | (is_left & (day > counted[successor] - _ROUND_DAYS))
    order = np.lexsort((on_hand, day, expires_day, successor))
    order = order[keep[order]]
    return Lots(successor[order], day[order], on_hand[order], expires_day[order])


def _is_latest(lots: Lots, as_of_day: int) -> NDArray[np.bool_]:
    known = lots.day < as_of_day
    latest = np.full(lots.item.max(initial=0) + 1, np.iinfo(np.int32).min, np.int32)
    np.maximum.at(latest, lots.item[known], lots.day[known])
    return lots.day == latest.take(lots.item)
