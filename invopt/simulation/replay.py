"""What a policy would have done on a store's own history."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS, to_base_units
from invopt.domain.settings.load import Settings
from invopt.simulation.backroom import backroom_cost
from invopt.simulation.cost_rates import pair_rates, store_cost_rates
from invopt.simulation.simulator import costs_of, empty_trace, outcome_of, path_of_lines, simulate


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
    backroom_cost: float

    @property
    def cost(self) -> float:
        return self.holding_cost + self.ordering_cost + self.stockout_cost + self.backroom_cost


def replay_pair(
    history: StoreHistory,
    items: Items,
    item: int,
    reorder_point: float,
    order_up_to: float,
    settings: Settings,
) -> Replay:
    """Replay a pair's lines under a policy, in usual weeks, from S on hand and nothing on order.

    Args:
        history, items, settings: The store's records, the item table, and the costs.
        item: Its position in the item table.
        reorder_point, order_up_to: In units.
    """
    days = history.as_of_day - history.first_day
    path = path_of_lines(history.lines.where(history.lines.item == item), history.first_day)
    rates = pair_rates(store_cost_rates(history, items, np.array([item], np.int32), settings), 0)
    schedule = history.supply.usual_days(history.first_day)
    low, high = to_base_units(np.array([reorder_point, order_up_to])).tolist()
    trace = empty_trace(days)
    simulate(path, schedule, rates, (low, high), (0, days), high, trace)
    ordered = trace.ordered / BASE_UNITS
    holding, ordering, short = costs_of(outcome_of(trace, (0, days)), rates)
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
        backroom_cost=backroom_cost(trace, schedule, rates.backroom, (0, days), (0, high)),
    )
