"""The days on which a store opened 0, 1, 2... packs, for the paper's empirical distribution."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.dc.unpacking.schema import with_column
from invopt.domain.days import to_day
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items, find_items
from invopt.papers.unpacking.frequencies import format_frequencies, is_countable


def with_observed_days(pairs: pa.Table, history: StoreHistory, items: Items) -> pa.Table:
    """Give the store's PAIRS the frequencies, mean and variance of the packs opened each day.

    The open pack's filling is taken as uniform, so a day that uses x packs, with fractional part f,
    opens ⌈x⌉ with chance f and else ⌊x⌋. That has mean x and mean square x² + f (1 − f).

    Args:
        pairs: One store's rows, with the columns of PAIRS.
        history, items: Its lines, and the items that those refer to.
    """
    item = find_items(pairs, items)
    sold_item, packs = _daily_packs(history, items)
    days = _days_open(history)
    fraction = packs - np.floor(packs)
    mean = np.bincount(sold_item, packs, len(items)) / days
    square = np.bincount(sold_item, packs**2 + fraction * (1 - fraction), len(items)) / days
    span_days = history.supply.protection_interval_days
    frequencies = _frequencies(sold_item, packs, len(items), days, span_days)
    pairs = with_column(pairs, "daily_mean", mean[item])
    pairs = with_column(pairs, "daily_variance", np.maximum(square - mean**2, 0)[item])
    return with_column(pairs, "daily_frequencies", frequencies.take(item))


def _days_open(history: StoreHistory) -> int:
    """Days since the window began or the store opened; an earlier sale counts as the opening."""
    start = history.first_day
    if history.store.opened_on is not None:
        first_sale = history.lines.day.min(initial=history.as_of_day)
        start = max(start, min(to_day(history.store.opened_on), int(first_sale)))
    return max(history.as_of_day - start, 1)


def _daily_packs(history: StoreHistory, items: Items) -> tuple[NDArray, NDArray[np.float64]]:
    """The item, and the packs used, for each day on which an item sold."""
    item, day, quantity = history.lines
    begins = np.ones(len(item), np.bool_)
    begins[1:] = (item[1:] != item[:-1]) | (day[1:] != day[:-1])
    firsts = np.flatnonzero(begins)
    sold_item = item[firsts].astype(np.intp)
    return sold_item, np.add.reduceat(quantity, firsts) / items.pack_size[sold_item]


def _frequencies(
    sold_item: NDArray, packs: NDArray[np.float64], item_count: int, days: int, span_days: float
) -> pa.Array:
    """Each item's days with 0, 1, 2... packs opened; null if there are too many to count."""
    largest = np.zeros(item_count, np.int64)
    np.maximum.at(largest, sold_item, np.ceil(packs).astype(np.int64))
    counted = is_countable(largest, span_days)
    starts = np.concatenate([[0], np.cumsum(np.where(counted, largest + 1, 0))])
    sold_item, packs = sold_item[counted[sold_item]], packs[counted[sold_item]]
    fraction = packs - np.floor(packs)
    values = np.zeros(starts[-1])
    values[starts[:-1][counted]] = (days - np.bincount(sold_item, minlength=item_count))[counted]
    np.add.at(values, starts[sold_item] + np.floor(packs).astype(np.int64), 1 - fraction)
    np.add.at(values, starts[sold_item] + np.ceil(packs).astype(np.int64), fraction)
    return format_frequencies(values, starts)
