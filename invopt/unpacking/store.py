"""One store's history, turned into the model's inputs and evaluated."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.chain.days import to_date, to_day
from invopt.chain.history import StoreHistory
from invopt.chain.items import Items
from invopt.chain.quantities import BASE_UNITS
from invopt.policies.store import StorePlan
from invopt.settings.load import Settings
from invopt.settings.unpacking import UnpackingSettings
from invopt.unpacking.model.evaluation import evaluate_pairs
from invopt.unpacking.model.frequencies import format_frequencies, is_countable
from invopt.unpacking.schema import PAIRS


def evaluate_store(
    plan: StorePlan, history: StoreHistory, items: Items, settings: Settings
) -> pa.Table:
    """Return UNPACKING_STORES for the store's pairs whose item has a case size, by item_id."""
    return evaluate_pairs(store_pairs(history, items, settings.unpacking), settings.unpacking)


def store_pairs(history: StoreHistory, items: Items, settings: UnpackingSettings) -> pa.Table:
    """Return PAIRS, with demand as the packs opened on each day.

    The open pack's filling is taken as uniform, so a day that uses x packs, with fractional part f,
    opens ⌈x⌉ with chance f and else ⌊x⌋. That has mean x and mean square x² + f (1 − f).
    """
    store, listed = history.store, history.store_items
    sold_item, packs = _daily_packs(history, items)
    days = _days_open(history)
    fraction = packs - np.floor(packs)
    mean = np.bincount(sold_item, packs, len(items)) / days
    square = np.bincount(sold_item, packs**2 + fraction * (1 - fraction), len(items)) / days

    carried = mean > 0
    carried[listed.item] = True
    item = np.flatnonzero(carried & (items.case_size > 0))
    shelf = np.full(len(items), np.nan)
    shelf[listed.item] = listed.shelf_capacity
    review_days = 7 / len(store.delivery_days)

    frequencies = pa.nulls(len(item), pa.string())
    if settings.distribution == "empirical":
        span_days = review_days + store.lead_time_days
        frequencies = _frequencies(sold_item, packs, len(items), days, span_days).take(item)

    def same(value: object, name: str) -> pa.Array:
        return pa.repeat(pa.scalar(value, PAIRS.field(name).type), len(item))

    columns = {
        "as_of": same(to_date(history.as_of_day), "as_of"),
        "division": same(store.division, "division"),
        "dc": same(store.dc, "dc"),
        "store_id": same(store.store_id, "store_id"),
        "item_id": items.item_id[item],
        "daily_mean": mean[item],
        "daily_variance": np.maximum(square - mean**2, 0)[item],
        "daily_frequencies": frequencies,
        "review_days": same(review_days, "review_days"),
        "lead_time_days": same(store.lead_time_days, "lead_time_days"),
        "shelf_capacity": pa.array(shelf[item], from_pandas=True),
        "case_size": items.case_size[item],
        "pack_cost": (items.unit_cost * items.pack_size / BASE_UNITS)[item],
        "weight": same(1.0, "weight"),
        "ships_as": pa.array(["pack", "case"]).take(items.ships_as_case[item].astype(np.int8)),
    }
    return pa.table(columns, schema=PAIRS)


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
