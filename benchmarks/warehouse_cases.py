"""The problems that the warehouse benchmarks solve, and their stopwatch."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from invopt.domain.quantities import BASE_UNITS
from invopt.papers.warehouse.problem import Item, Problem
from invopt.papers.warehouse.scenarios import HistoryDemand, NormalDemand

# The warehouse study's Table 2: unit, holding and shortage cost; weekly mean and deviation.
PAPER_ITEMS = np.array(
    [
        (12.83, 0.09, 14.14, 107, 46),
        (15.30, 0.11, 16.83, 49, 19),
        (13.17, 0.09, 14.49, 96, 45),
        (3.04, 0.02, 3.34, 161, 40),
    ]
)


def paper_problem(service: float = 0.9, horizon_weeks: int = 52, seed: int = 0) -> Problem:
    unit = float(BASE_UNITS)
    items = tuple(
        Item(cost / unit, holding / unit, 30.0, shortage / unit, 0.0, 0, unit, unit)
        for cost, holding, shortage in PAPER_ITEMS[:, :3].tolist()
    )
    demand = NormalDemand(PAPER_ITEMS[:, 3] * unit, PAPER_ITEMS[:, 4] * unit)
    return Problem(tuple("1234"), items, demand, service, horizon_weeks=horizon_weeks, seed=seed)


def synthetic_problem(count: int, *, history: bool = False) -> Problem:
    """Skewed prices and volumes, lead times of 0 to 3 weeks, cases, and some opening stock."""
    random, unit = np.random.default_rng(1), float(BASE_UNITS)
    cost = random.lognormal(1.5, 1.2, count) / unit
    mean = random.lognormal(4.5, 1.2, count) * unit
    sd = mean * random.uniform(0.2, 0.6, count)
    lead_time = random.integers(0, 4, count)
    opening = np.ceil((mean + sd) * lead_time / unit) * unit
    case = random.choice([1, 6, 12, 24], count) * unit
    fields = (cost, cost * 0.007, np.full(count, 30.0), cost * 1.1, opening, lead_time, case)
    items = tuple(Item(*row, unit) for row in zip(*(one.tolist() for one in fields), strict=True))
    item_ids = tuple(f"{item:05}" for item in range(count))
    if not history:
        return Problem(item_ids, items, NormalDemand(mean, sd), 0.9)
    shocks = 0.4 * random.standard_normal(31) + 0.9 * random.standard_normal((count, 31))
    weeks = np.rint((mean[:, None] + sd[:, None] * shocks).clip(0) / unit) * unit
    return Problem(item_ids, items, HistoryDemand(weeks), 0.9)


def demand_value(problem: Problem) -> float:
    return float((problem.unit_cost * problem.demand.mean).sum() * problem.horizon_weeks)


@dataclass
class Times:
    wall: float = 0.0
    cpu: float = 0.0

    def __str__(self) -> str:
        return f"{self.wall:.1f} s wall, {self.cpu:.1f} s CPU"


@contextmanager
def stopwatch() -> Iterator[Times]:
    times, wall, cpu = Times(), time.perf_counter(), time.process_time()
    yield times
    times.wall, times.cpu = time.perf_counter() - wall, time.process_time() - cpu
