"""The chance-constrained problem: choose each item's (s, S) to

    minimise    E[purchases + holding + ordering + shortage] over the horizon
    subject to  P(purchases of all items ≤ budget) ≥ confidence,
                E[share of weeks without shortage] ≥ service, and 1 − E[lost] / E[demand] ≥ fill
                rate, for each item.

The objective is the paper's equation 28. Quantities are whole base units, as floats.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from invopt.papers.warehouse.scenarios import Demand, Floats, Scenarios, Stream, WeeklyDemand


class Item(NamedTuple):
    """One item's costs and limits. Costs other than `order_cost` are for one base unit."""

    unit_cost: float
    holding_cost: float  # of ending a week in stock
    order_cost: float
    shortage_cost: float
    opening_stock: float
    lead_time_weeks: int
    order_multiple: float
    step: float  # policy levels are multiples of this: a unit or a pack
    widest_span: float = np.inf  # the most that S may exceed s; see `widest_span`
    highest_reorder_point: float = np.inf  # this and the next: the paper's equations 24 and 23
    highest_order_up_to: float = np.inf
    first_counted_week: int = 0  # the service and the fill rate are of the weeks from this one on
    arrivals: Floats = np.zeros(0)  # open orders, by the week at whose start they come
    profile: Floats = np.zeros((3, 0))  # for levels that follow demand; see `profiles`
    covers_first_week: bool = False  # see `profiles`


class Policies(NamedTuple):
    reorder_point: Floats
    order_up_to: Floats


@dataclass(frozen=True)
class Problem:
    """Everything but the budget and its confidence, which a grid varies."""

    item_ids: tuple[str, ...]
    items: tuple[Item, ...]
    demand: Demand
    service: float  # for each item, the least expected share of weeks without shortage
    fill_rate: float = 0.0  # and the least share of its demand that is supplied
    horizon_weeks: int = 52
    seed: int = 0
    first_week: int | date = 1  # its number or its first day

    def __len__(self) -> int:
        return len(self.items)

    def scenarios(self, stream: Stream, count: int) -> Scenarios:
        """Return scenarios of the problem's demand.

        Args:
            stream: What they are for.
            count: How many horizons.
        """
        return Scenarios(self.demand, self.horizon_weeks, count, self.seed, stream)

    @cached_property
    def columns(self) -> Any:
        """An `Item` in which each field that is a single number holds an array over the items."""
        numbers = Item._fields.index("arrivals")
        fields: list[Any] = [np.array([item[at] for item in self.items]) for at in range(numbers)]
        return Item(*fields)

    @property
    def unit_cost(self) -> Floats:
        return self.columns.unit_cost

    @property
    def weekly_means(self) -> Floats:
        """The mean demand, item × week."""
        if isinstance(self.demand, WeeklyDemand):
            return self.demand.means
        return np.repeat(self.demand.mean[:, None], self.horizon_weeks, axis=1)

    @cached_property
    def value_share(self) -> Floats:
        """Each item's share of the value of mean demand."""
        value = self.unit_cost * self.demand.mean
        return value / value.sum() if value.any() else value


def widest_span(weekly_mean: float, shelf_life_days: float, step: float) -> float:
    """Return the mean demand over half the shelf life. Heuristic: stores need the other half.

    Args:
        weekly_mean, step: The item's demand and `Item.step`, in base units.
        shelf_life_days: 0 if it keeps.
    """
    if not shelf_life_days:
        return np.inf
    return max(weekly_mean * shelf_life_days / 14 // step, 1.0) * step


def snap(reorder_point: Floats, order_up_to: Floats, item: Item) -> Policies:
    """Return the nearest policies in whole steps with 0 ≤ s ≤ S, within the item's limits.

    Args:
        reorder_point, order_up_to: Any levels, in base units.
        item: One item, or `Problem.columns` for levels whose last axis is the item's.
    """
    step = item.step
    order_up_to = np.maximum(np.rint(order_up_to / step), 0.0) * step
    reorder_point = np.maximum(np.rint(reorder_point / step), 0.0) * step
    reorder_point = np.minimum(reorder_point, item.highest_reorder_point)
    order_up_to = np.minimum(order_up_to, reorder_point + item.widest_span)
    order_up_to = np.minimum(order_up_to, item.highest_order_up_to)
    return Policies(np.minimum(reorder_point, order_up_to), order_up_to)
