"""What one week's policies of a store rested on, pair by pair, in figures that can be compared."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invopt.domain.items import find_items
from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.forecast.calendar import Calendar
from invopt.forecast.estimation import cover_pattern
from invopt.publishing.output import StoreBasis


class Circumstances(NamedTuple):
    """Quantities are in units. A limit that the store has not set is UNSET."""

    status: str
    as_set: bool  # the levels are the store's own setting
    listed: bool  # in the items table; if not, the fields from `season` on mean nothing
    lines_per_day: float
    demand_per_day: float
    unit_cost: float
    multiple: float
    season: float  # this and the next: factors in `lines_per_day`
    events: float
    largest_line: float
    least_order: float
    shelf_life_days: int
    stockout_weight: float
    shortage_cost: float
    lost: bool
    perishable: bool
    shelf_capacity: float  # packs
    minimum: float
    maximum: float

    @property
    def usual_lines_per_day(self) -> float:
        return self.lines_per_day / (self.season * self.events)

    @property
    def mean_line(self) -> float:
        return self.demand_per_day / self.lines_per_day if self.lines_per_day else 0.0


def circumstances(basis: StoreBasis, item_ids: Sequence[str]) -> dict[str, Circumstances]:
    """Of those of the items that have a policy. Demand is as published, not estimated again."""
    rows = basis.policies.filter(pc.field("item_id").isin(pa.array(item_ids, pa.string())))
    if not len(rows):
        return {}
    history, items, patterns = basis.history, basis.items, basis.priors.patterns
    found = find_items(rows, items)
    item = np.maximum(found, 0)
    even_week = Calendar(np.ones(0, bool), np.ones(7), np.ones(0), False, history.as_of_day)
    season, _ = cover_pattern(history, partial(patterns.season_by_day, item), len(item))
    both, _ = cover_pattern(
        history, partial(patterns.by_day, history, items, item, even_week), len(item)
    )
    largest = np.zeros(len(items), np.int64)
    np.maximum.at(largest, history.lines.item, history.lines.quantity)

    def of_store(values: np.ndarray, unit: int) -> np.ndarray:
        spread = np.full(len(items), float(UNSET))
        spread[history.store_items.item] = np.where(values >= 0, values / unit, UNSET)
        return spread[item]

    def is_as_set(level: str) -> np.ndarray:
        return rows[level].to_numpy() == rows[f"current_{level}"].to_numpy()

    published = ("lines_per_day", "demand_per_day", "unit_cost", "order_multiple")
    columns = [
        rows["status"].to_numpy(),
        is_as_set("reorder_point") & is_as_set("order_up_to"),
        found >= 0,
        *(rows[name].to_numpy() for name in published),
        season,
        both / season,
        largest[item] / BASE_UNITS,
        items.min_order_quantity[item] / BASE_UNITS,
        items.shelf_life_days[item],
        items.stockout_weight[item],
        items.shortage_cost[item],
        items.lost(basis.settings.policy.unmet_demand)[item],
        items.perishable[item],
        of_store(history.store_items.shelf_capacity, 1),
        of_store(history.store_items.min_reorder_point, BASE_UNITS),
        of_store(history.store_items.max_order_up_to, BASE_UNITS),
    ]
    pairs = map(Circumstances._make, zip(*(column.tolist() for column in columns), strict=True))
    return dict(zip(rows["item_id"].to_pylist(), pairs, strict=True))
