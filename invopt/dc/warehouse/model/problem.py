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
from typing import NamedTuple

import numpy as np

from invopt.dc.warehouse.model.demand import DemandDistribution, Floats
from invopt.dc.warehouse.model.scenarios import Scenarios, Stream


class Item(NamedTuple):
    """One item's terms. Costs other than `order_cost` are for one base unit."""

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
    course: Floats = np.zeros((3, 0))  # how the levels follow demand, if they do; see `course`
    covers_first_week: bool = False  # see `course`


class Policies(NamedTuple):
    reorder_point: Floats
    order_up_to: Floats


@dataclass(frozen=True)
class Problem:
    """Everything but the budget and its confidence, which a grid varies."""

    item_ids: tuple[str, ...]
    items: tuple[Item, ...]
    demand: DemandDistribution
    service: float  # for each item, the least expected share of weeks without shortage
    fill_rate: float = 0.0  # and the least share of its demand that is supplied
    horizon_weeks: int = 52
    seed: int = 0
    first_week: int | date = 1  # its number or its first day

    def __len__(self) -> int:
        return len(self.items)

    def scenarios(self, stream: Stream, count: int) -> Scenarios:
        return Scenarios(self.demand, self.horizon_weeks, count, self.seed, stream)

    @cached_property
    def unit_cost(self) -> Floats:
        return np.array([item.unit_cost for item in self.items])

    @cached_property
    def value_share(self) -> Floats:
        """Each item's share of the value of mean demand."""
        value = self.unit_cost * self.demand.mean
        return value / value.sum() if value.any() else value


def widest_span(weekly_mean: float, shelf_life_days: float, step: float) -> float:
    """Mean demand over half the shelf life. The other half is left to stores, by judgement."""
    if not shelf_life_days:
        return np.inf
    return max(weekly_mean * shelf_life_days / 14 // step, 1.0) * step


def snap(reorder_point: Floats, order_up_to: Floats, item: Item) -> Policies:
    """Return the nearest policies in whole steps with 0 ≤ s ≤ S, within the item's limits."""
    step = item.step
    order_up_to = np.maximum(np.rint(order_up_to / step), 0.0) * step
    reorder_point = np.maximum(np.rint(reorder_point / step), 0.0) * step
    reorder_point = np.minimum(reorder_point, item.highest_reorder_point)
    order_up_to = np.minimum(order_up_to, reorder_point + item.widest_span)
    order_up_to = np.minimum(order_up_to, item.highest_order_up_to)
    return Policies(np.minimum(reorder_point, order_up_to), order_up_to)
