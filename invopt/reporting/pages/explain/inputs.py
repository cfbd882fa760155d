"""What one week's policies of a store rested on, pair by pair, in figures that can be compared."""

from collections.abc import Sequence
from functools import partial
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invopt.domain.items import find_items
from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.forecast.calendar import Calendar
from invopt.forecast.estimation import protection_pattern
from invopt.publishing.output import StoreBasis


def policy_inputs(basis: StoreBasis, item_ids: Sequence[str]) -> dict[str, SimpleNamespace]:
    """Of those of the items that have a policy. Demand is as published, not estimated again.

    Quantities are in units. A limit that the store has not set is UNSET.
    """
    rows = basis.policies.filter(pc.field("item_id").isin(pa.array(item_ids, pa.string())))
    if not len(rows):
        return {}
    history, items, patterns = basis.history, basis.items, basis.priors.patterns
    found = find_items(rows, items)
    item = np.maximum(found, 0)
    even_week = Calendar(np.ones(0, bool), np.ones(7), np.ones(0), False, history.as_of_day)
    season, _ = protection_pattern(history, partial(patterns.season_by_day, item), len(item))
    both, _ = protection_pattern(
        history, partial(patterns.by_day, history, items, item, even_week), len(item)
    )
    largest = np.zeros(len(items), np.int64)
    np.maximum.at(largest, history.lines.item, history.lines.quantity)

    def of_store(values: np.ndarray, unit: int) -> np.ndarray:
        spread = np.full(len(items), float(UNSET))
        spread[history.store_items.item] = np.where(values >= 0, values / unit, UNSET)
        return spread[item]

    published = {name: rows[name].to_numpy() for name in rows.column_names}
    lines = published["lines_per_day"]
    columns = published | {
        "as_set": (published["reorder_point"] == published["current_reorder_point"])
        & (published["order_up_to"] == published["current_order_up_to"]),
        "mean_line": published["demand_per_day"] / np.where(lines > 0, lines, np.inf),
        "listed": found >= 0,  # in the items table; if not, the following mean nothing
        "usual_lines_per_day": lines / both,
        "season": season,  # this and the next: factors in lines_per_day
        "events": both / season,
        "largest_line": largest[item] / BASE_UNITS,
        "least_order": items.min_order_quantity[item] / BASE_UNITS,
        "shelf_life_days": items.shelf_life_days[item],
        "stockout_weight": items.stockout_weight[item],
        "shortage_cost": items.shortage_cost[item],
        "lost": items.lost(basis.settings.policy.unmet_demand)[item],
        "perishable": items.perishable[item],
        "shelf_capacity": of_store(history.store_items.shelf_capacity, 1),  # packs
        "min_reorder_point": of_store(history.store_items.min_reorder_point, BASE_UNITS),
        "max_order_up_to": of_store(history.store_items.max_order_up_to, BASE_UNITS),
    }
    pairs = zip(*(column.tolist() for column in columns.values()), strict=True)
    inputs = [SimpleNamespace(**dict(zip(columns, pair, strict=True))) for pair in pairs]
    return {pair.item_id: pair for pair in inputs}
