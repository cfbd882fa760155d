"""What a policy would have done on a store's own history."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.chain.history import StoreHistory
from invopt.chain.items import Items
from invopt.chain.levels import read_levels
from invopt.chain.quantities import BASE_UNITS, to_base_units
from invopt.runtime.compiling import kernel
from invopt.settings.load import Settings
from invopt.shelf.seeds import draw, pair_seeds
from invopt.shelf.simulator import (
    Path,
    Schedule,
    Trace,
    costs_of,
    empty_trace,
    outcome_of,
    pair_path,
    path_of_lines,
    schedule_of,
    simulate,
)
from invopt.shelf.terms import Tariff, common_divisor, tariff_of, terms_of


@dataclass(frozen=True)
class Replay:
    """One pair on each day of the history. Quantities are in units, costs are totals."""

    date: NDArray[np.datetime64]
    opening_stock: float
    demand: NDArray[np.float64]
    lines: NDArray[np.int64]
    arrived: NDArray[np.float64]
    stock: NDArray[np.float64]  # at the day's end; negative when owed
    ordered: NDArray[np.float64]
    partial_stockouts: NDArray[np.int64]
    full_stockouts: NDArray[np.int64]
    short: NDArray[np.float64]
    holding_cost: float
    ordering_cost: float
    stockout_cost: float

    @property
    def cost(self) -> float:
        return self.holding_cost + self.ordering_cost + self.stockout_cost


def replay_pair(
    history: StoreHistory,
    items: Items,
    item: int,
    reorder_point: float,
    order_up_to: float,
    settings: Settings,
) -> Replay:
    """Replay the pair's lines under a policy in units, from S on hand and nothing on order."""
    days = history.as_of_day - history.first_day
    path = path_of_lines(history.lines.where(history.lines.item == item), history.first_day)
    terms = terms_of(
        tariff_of(items, np.array([item], np.int32), settings.costs, settings.policy.unmet_demand),
        0,
    )
    schedule = schedule_of(history.store, history.first_day)
    low, high = to_base_units(np.array([reorder_point, order_up_to])).tolist()
    trace = empty_trace(days)
    simulate(path, schedule, terms, (low, high), (0, days), high, trace)
    ordered = trace.ordered / BASE_UNITS
    holding, ordering, short = costs_of(outcome_of(trace, (0, days)), terms)
    return Replay(
        date=np.arange(history.first_day, history.as_of_day).astype("datetime64[D]"),
        opening_stock=high / BASE_UNITS,
        demand=np.bincount(path.day, path.quantity, days) / BASE_UNITS,
        lines=np.bincount(path.day, minlength=days),
        arrived=np.concatenate([np.zeros(schedule.lead_time_days), ordered])[:days],
        stock=trace.stock / BASE_UNITS,
        ordered=ordered,
        partial_stockouts=trace.partial,
        full_stockouts=trace.full,
        short=trace.short / BASE_UNITS,
        holding_cost=holding,
        ordering_cost=ordering,
        stockout_cost=short,
    )


class _Pairs(NamedTuple):
    bounds: NDArray[np.int64]
    reorder_point: NDArray[np.int64]
    order_up_to: NDArray[np.int64]
    seed: NDArray[np.uint64]


def daily_orders(
    history: StoreHistory, items: Items, policies: pa.Table, settings: Settings
) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """The items that have a policy, and the base units that each orders on each day of history.

    Starting every pair full would hide the orders of slow items and line up the rest. So each
    starts at a seeded point of its order cycle, and runs through the history once beforehand.
    """
    levels = read_levels(policies, items)
    days = history.as_of_day - history.first_day
    pairs = _Pairs(
        history.lines.bounds(levels.item),
        levels.reorder_point,
        levels.order_up_to,
        pair_seeds(history.store.store_id, items.item_id[levels.item]),
    )
    ordered = np.zeros((len(levels.item), days), np.int64)
    _order_in_steady_state(
        path_of_lines(history.lines, history.first_day),
        pairs,
        schedule_of(history.store, history.first_day),
        tariff_of(items, levels.item, settings.costs, settings.policy.unmet_demand),
        empty_trace(days // 7 * 7 + days),
        ordered,
    )
    return levels.item, ordered


@kernel
def _order_in_steady_state(
    lines: Path,
    pairs: _Pairs,
    schedule: Schedule,
    tariff: Tariff,
    trace: Trace,
    ordered: NDArray[np.int64],
) -> None:
    days = ordered.shape[1]
    warm_up = len(trace.stock) - days  # whole weeks, so that weekdays stay in place
    for pair in range(len(ordered)):
        own = pair_path(lines, pairs.bounds, pair)
        if not len(own.day):
            continue
        early = np.searchsorted(own.day, warm_up)
        path = Path(
            np.concatenate((own.day[:early], own.day + np.int32(warm_up))),
            np.concatenate((own.quantity[:early], own.quantity)),
        )
        terms = terms_of(tariff, pair)
        policy = (pairs.reorder_point[pair], pairs.order_up_to[pair])
        unit = common_divisor(path.quantity, terms.multiple)
        lowest = (min(policy[0], policy[1] - 1) // unit + 1) * unit
        cycle = -((lowest - unit - policy[1]) // terms.multiple) * terms.multiple
        opening = lowest + draw(pairs.seed[pair], 0, cycle // unit) * unit
        simulate(path, schedule, terms, policy, (0, warm_up + days), opening, trace)
        for day in range(days):
            ordered[pair, day] = trace.ordered[warm_up + day]
