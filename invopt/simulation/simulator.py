"""The store, day by day: deliveries, lines, holding, then the review (Zhang et al. 2014).

A line that the stock does not cover takes what there is. The rest is owed, so that stock goes below
zero, or it is lost. A perishable item is sold lot by lot, and spoils before the review.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import Lines
from invopt.domain.supply import ReviewDays
from invopt.runtime.compiling import kernel
from invopt.simulation.cost_rates import CostRates, StoreCostRates, pair_rates, partial_threshold
from invopt.simulation.freshness import Aging, sell

NO_ORDERS = (-(2**62), 0)  # a policy that never orders, for a caller that writes `Trace.ordered`


class Path(NamedTuple):
    """One pair's lines, in time order, on days counted from 0."""

    day: NDArray[np.int32]
    quantity: NDArray[np.int64]


class Trace(NamedTuple):
    """What happened on each day of a path."""

    stock: NDArray[np.int64]  # at the day's end; negative when owed
    ordered: NDArray[np.int64]
    partial: NDArray[np.int64]  # lines
    full: NDArray[np.int64]
    short: NDArray[np.int64]  # base units that the shelf could not give


class Outcome(NamedTuple):
    """Totals over some days of a trace."""

    held: float  # base units on hand, summed over the days' ends
    orders: int
    partial: int  # lines
    full: int
    short: float  # base units


def empty_trace(days: int) -> Trace:
    """Room for `simulate`.

    Args:
        days: The length of the path.
    """
    return Trace(*np.zeros((len(Trace._fields), days), np.int64))


@kernel
def simulate(
    path: Path,
    schedule: ReviewDays,
    rates: CostRates,
    policy: tuple[int, int],
    days: tuple[int, int],
    opening: int,
    trace: Trace,
    aging: Aging | None = None,
) -> None:
    """Run one pair's shelf for some days. A later call may carry on under another policy.

    Args:
        path: The demand.
        schedule, rates: When the pair orders, in what multiple, and what becomes of a short line.
        policy: (s, S) in base units.
        days: The first day and the end. Past day 0, the stock and open orders come from `trace`.
        opening: Base units on hand on the eve of day 0.
        trace: Receives each day's results.
        aging: For a perishable pair. Its lots are the stock by age, and its levels replace
            `policy`.
    """
    first, end = days
    reorder_point, order_up_to = policy
    trigger = min(reorder_point, order_up_to - 1)
    lead = schedule.lead_time_days
    stock = opening if first == 0 else trace.stock[first - 1]
    position = stock
    for day in range(max(first - lead, 0), first):
        position += trace.ordered[day]
    if aging is not None:
        for day in range(first, len(aging.incoming)):
            position += aging.incoming[day]
    line, lines = 0, len(path.day)
    later = lines if lines and path.day[0] < first else 0
    while line < later:  # by hand, as np.searchsorted takes a second to compile
        middle = (line + later) >> 1
        line, later = (middle + 1, later) if path.day[middle] < first else (line, middle)
    phase = first % len(schedule.reviews)
    for day in range(first, end):
        arriving = trace.ordered[day - lead] if day >= lead else 0
        if aging is not None:
            arriving += aging.incoming[day]
            aging.lots[day + aging.freshness.shelf_life_days - 1] += arriving
        stock += arriving
        partial = full = short = ordered = 0
        while line < lines and path.day[line] == day:
            quantity = path.quantity[line]
            if stock < quantity:
                if stock >= partial_threshold(quantity, rates.partial_share):
                    partial += 1
                else:
                    full += 1
                if aging is None:
                    short += quantity - max(stock, 0)
                    quantity = stock if rates.lost else quantity
            if aging is not None:
                quantity, unmet = sell(aging, day, quantity)
                short += unmet
            stock -= quantity
            position -= quantity
            line += 1
        if aging is not None:
            stock -= aging.lots[day]
            position -= aging.lots[day]
            order_up_to = aging.levels[day, 1]
            trigger = min(aging.levels[day, 0], order_up_to - 1)
        if position <= trigger and schedule.reviews[phase]:
            ordered = -((position - order_up_to) // rates.multiple) * rates.multiple
            position += ordered
        phase = 0 if phase == len(schedule.reviews) - 1 else phase + 1
        trace.stock[day] = stock
        trace.ordered[day] = ordered
        trace.partial[day] = partial
        trace.full[day] = full
        trace.short[day] = short


@kernel
def opening_stock(policy: tuple[int, int], rates: CostRates, step: int, share: float) -> int:
    """Base units at some point of an order cycle. Full shelves would flatter, and line orders up.

    The position is taken as uniform over the cycle. Under (0, 0), what is owed is ordered in whole
    packs, and the rest of a pack stays on the shelf.

    Args:
        policy: (s, S) in base units, or NO_ORDERS.
        rates: The pair's order multiple, and whether it loses sales.
        step: The base units that divide all its lines and orders.
        share: How far up the cycle, from 0 to below 1.
    """
    if policy[0] < 0 or (policy[1] == 0 and rates.lost):
        return 0
    trigger = min(policy[0], policy[1] - 1) // step * step
    cycle = -((trigger - policy[1]) // rates.multiple) * rates.multiple
    return trigger + step + int(share * (cycle // step)) * step


@kernel
def opening_stocks(
    policy: NDArray[np.int64],
    rates: StoreCostRates,
    step: NDArray[np.int64],
    share: NDArray[np.float64],
) -> NDArray[np.int64]:
    """`opening_stock` for many pairs.

    Args:
        policy, rates, step, share: As there, with a row for each pair.
    """
    stock = np.zeros(len(step), np.int64)
    for row in range(len(step)):
        levels = (policy[row, 0], policy[row, 1])
        stock[row] = opening_stock(levels, pair_rates(rates, row), step[row], share[row])
    return stock


@kernel
def outcome_of(trace: Trace, days: tuple[int, int]) -> Outcome:
    """Add up some days.

    Args:
        trace: As `simulate` filled it.
        days: The first day and the end.
    """
    held = short = 0.0
    orders = partial = full = 0
    for day in range(days[0], days[1]):
        held += max(trace.stock[day], 0)
        orders += trace.ordered[day] > 0
        partial += trace.partial[day]
        full += trace.full[day]
        short += trace.short[day]
    return Outcome(held, orders, partial, full, short)


@kernel
def costs_of(outcome: Outcome, rates: CostRates) -> tuple[float, float, float]:
    """The costs of holding, ordering and stock-outs, in the currency of `unit_cost`.

    Args:
        outcome, rates: One pair's.
    """
    short = outcome.partial * rates.partial_stockout + outcome.full * rates.full_stockout
    short += outcome.short * rates.shortage
    return outcome.held * rates.holding, outcome.orders * rates.order_line, short


@kernel
def trace_cost(trace: Trace, rates: CostRates) -> float:
    """The cost of a day, on average.

    Args:
        trace, rates: One pair's. All days of the trace count.
    """
    holding, ordering, short = costs_of(outcome_of(trace, (0, len(trace.stock))), rates)
    return (holding + ordering + short) / len(trace.stock)


def path_of_lines(lines: Lines, first_day: int) -> Path:
    """The lines of all a store's pairs, end to end; `pair_path` picks out one pair's.

    Args:
        lines: One store's.
        first_day: The day, counted from 1970-01-01, that becomes day 0.
    """
    return Path((lines.day - first_day).astype(np.int32), lines.quantity.copy())


@kernel(inline="always")
def pair_path(lines: Path, bounds: NDArray[np.int64], pair: int) -> Path:
    """One pair's part of a store's lines.

    Args:
        lines: From `path_of_lines`.
        bounds: From `Lines.bounds`.
        pair: The row of `bounds`.
    """
    first, end = bounds[pair, 0], bounds[pair, 1]
    return Path(lines.day[first:end], lines.quantity[first:end])
