"""One store's rows of stock become its counts and its lots."""

import numpy as np

from invopt.domain.items import Items
from invopt.domain.records import NEVER, Lots, StockCounts
from invopt.ingest.partition.rows import Flags, Rows, first_alike, sort_order, sums_by
from invopt.ingest.records.stock_rows import UNREADABLE

_ROUND_DAYS = 7  # Heuristic: counts less than a week apart belong to one round of counting


def whole_counts(rows: Rows) -> tuple[Rows, int]:
    """Drop each count of which a lot was rejected. Also return how many sound rows that cost."""
    if not (marks := rows.quantity == UNREADABLE).any():
        return rows, 0
    count = first_alike(rows.item, rows.day)
    keep = ~np.isin(count, count[marks])
    return rows.where(keep), int(np.count_nonzero(~keep & ~marks))


def lots_of(rows: Rows) -> Lots:
    """All counts' lots, by item and day, under the items' own ids."""
    order = sort_order(rows.item, rows.day)
    day = rows.day.astype(np.int32)
    expires_day = np.where(rows.expiry, rows.expiry, NEVER).astype(np.int32)
    return Lots._make(column[order] for column in (rows.item, day, rows.quantity, expires_day))


def counts_of(lots: Lots, items: Items) -> StockCounts:
    """Add up the lots of each count.

    Args:
        lots: One store's, of any days, under the items' own ids.
        items: What is left of a replaced item counts for its successor.
    """
    at, (on_hand,) = sums_by((lots.item, lots.day), lots.on_hand)
    successor = items.successor.take(lots.item[at])
    day = lots.day[at]
    if (moved := successor != lots.item[at]).any():
        keep = np.flatnonzero(~moved | (on_hand > 0))
        at, (on_hand,) = sums_by((successor[keep], day[keep]), on_hand[keep])
        return StockCounts(successor[keep[at]], day[keep[at]], on_hand)
    return StockCounts(successor, day, on_hand)


def counts_near_stockouts(counts: StockCounts, days: range) -> StockCounts:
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


def _is_latest(lots: Lots, as_of_day: int) -> Flags:
    known = lots.day < as_of_day
    latest = np.full(lots.item.max(initial=0) + 1, np.iinfo(np.int32).min, np.int32)
    np.maximum.at(latest, lots.item[known], lots.day[known])
    return lots.day == latest.take(lots.item)
