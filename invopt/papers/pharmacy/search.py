"""The `paper` method: the local search in the appendix of Zhang et al. (2014).

Where the appendix leaves a detail open, this is the reading taken. Q is S - s.

- The path's days are drawn, each with all its lines, from the open days since the pair's start on
  which it had stock. The seed comes from the store and item ids.
- The path opens with S on hand and nothing on order, without a warm-up.
- The first s is the path's peak demand over the lead time plus the longest review interval. The
  first Q is the EOQ, on the common divisor of the lines and the pack.
- Steps 2 and 3 raise s and S by I- while the cost falls, then lower them by I+. s stays 0 or more.
- Steps 4 and 5 move Q by min(I+, I-): from the EOQ up to Q+ by lowering s, then from the EOQ down
  to Q- by lowering S. The paper gives no bounds: Q- is 0, and Q+ twice the EOQ plus the peak.
- The search ends at the bounds, as the numbered steps have it. The prose can also be read as ending
  at the first Q that is worse, which searches less: that is the backtest's `paper_early_stop`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from invopt.domain.supply import ReviewDays
from invopt.runtime.compiling import kernel
from invopt.simulation.backroom import backroom_cost
from invopt.simulation.cost_rates import CostRates, common_divisor
from invopt.simulation.seeds import draw
from invopt.simulation.simulator import Path, Trace, simulate, trace_cost

PATH_DAYS = 440
MAX_ORDER_SIZES = 64  # ends the search where tiny steps would keep it going
MAX_SHIFTS = 200


@kernel
def resample(history: Path, days: NDArray[np.int32], seed: np.uint64) -> Path:
    """Draw each day of a path, with all its lines, from a day of the history.

    Args:
        history: One pair's lines.
        days: Those to draw from, ascending.
        seed: The pair's, from `pair_seeds`.
    """
    start = np.zeros(max(days[-1], history.day[-1] if len(history.day) else 0) + 2, np.int64)
    for day in history.day:
        start[day + 1] += 1
    for day in range(1, len(start)):
        start[day] += start[day - 1]
    lines = 0
    for day in range(PATH_DAYS):
        drawn = days[draw(seed, day, len(days))]
        lines += start[drawn + 1] - start[drawn]
    path = Path(np.empty(lines, np.int32), np.empty(lines, np.int64))
    line = 0
    for day in range(PATH_DAYS):
        drawn = days[draw(seed, day, len(days))]
        for source in range(start[drawn], start[drawn + 1]):
            path.day[line] = day
            path.quantity[line] = history.quantity[source]
            line += 1
    return path


@kernel
def path_cost(
    path: Path, schedule: ReviewDays, rates: CostRates, policy: tuple[int, int], trace: Trace
) -> float:
    """The paper's objective f: the cost of a day on the path, starting with S on hand.

    Args:
        path, schedule, rates: As in `simulate`.
        policy: (s, S) in base units.
        trace: Room for the simulation, as long as the path.
    """
    simulate(path, schedule, rates, policy, (0, len(trace.stock)), policy[1], trace)
    days = len(trace.stock)
    backroom = backroom_cost(trace, schedule, rates.backroom, (0, days), (0, policy[1]))
    return trace_cost(trace, rates) + backroom / days


@kernel
def _peak_demand(path: Path, schedule: ReviewDays) -> int:
    """The most demand in any stretch of the lead time plus the longest order period."""
    longest = since = 0
    for day in range(14):
        since += 1
        if schedule.reviews[day % len(schedule.reviews)]:
            longest, since = max(longest, since), 0
    peak = demand = oldest = 0
    for line in range(len(path.day)):
        demand += path.quantity[line]
        while path.day[oldest] <= path.day[line] - schedule.lead_time_days - longest:
            demand -= path.quantity[oldest]
            oldest += 1
        peak = max(peak, demand)
    return peak


@kernel
def _nearest_stocks(trace: Trace) -> tuple[int, int]:
    """I+ and I-: the least positive ending stock and the least amount owed; 0 where none."""
    above = below = 0
    for day, stock in enumerate(trace.stock):
        if stock == 0:
            stock = -trace.short[day]  # what was lost stands for what would be owed
        if stock > 0 and (above == 0 or stock < above):
            above = stock
        elif stock < 0 and (below == 0 or -stock < below):
            below = -stock
    return above, below


@kernel
def _shift(
    path: Path, schedule: ReviewDays, rates: CostRates, policy: tuple[int, int], trace: Trace
) -> tuple[int, float, int]:
    """Steps 2 and 3: move s and S together, up by I- or down by I+, while the cost falls.

    Returns the reorder point, its cost, and the step for the order size, min(I+, I-).
    """
    reorder_point, size = policy[0], policy[1] - policy[0]
    cost = path_cost(path, schedule, rates, policy, trace)
    above, below = _nearest_stocks(trace)
    for upward in (True, False):
        for _ in range(MAX_SHIFTS):
            moved = reorder_point + below if upward else max(reorder_point - above, 0)
            if moved == reorder_point:
                break
            moved_cost = path_cost(path, schedule, rates, (moved, moved + size), trace)
            if moved_cost >= cost:
                break
            reorder_point, cost = moved, moved_cost
            above, below = _nearest_stocks(trace)
    return reorder_point, cost, min(above, below) if above and below else max(above, below)


@kernel
def paper_search(
    path: Path, schedule: ReviewDays, rates: CostRates, trace: Trace, stop_early: bool
) -> tuple[int, int]:
    """Steps 1 to 6. Returns the best (s, S) met, in base units.

    Args:
        path, schedule, rates, trace: As in `path_cost`.
        stop_early: End each direction of Q at the first Q that is no improvement.
    """
    total = 0
    for quantity in path.quantity:
        total += quantity
    if total == 0:
        return 0, 0
    unit = common_divisor(path.quantity, rates.multiple)
    economic = math.sqrt(2 * rates.order_line * total / len(trace.stock) / rates.holding)
    first_size = max(round(min(economic, total) / unit), 1) * unit
    peak = _peak_demand(path, schedule)
    largest_size = 2 * first_size + peak  # Q+; Q- is 0
    first = _shift(path, schedule, rates, (peak, peak + first_size), trace)
    best, best_cost = (first[0], first[0] + first_size), first[1]
    for growing in (True, False):
        size = first_size
        reorder_point, cost, step = first
        for _ in range(MAX_ORDER_SIZES):
            moved = min(size + step, largest_size) if growing else max(size - step, 0)
            if moved == size:
                break
            if growing:  # step 5: a larger order lowers s, a smaller one lowers S
                reorder_point = max(reorder_point + size - moved, 0)
            size = moved
            policy = (reorder_point, reorder_point + size)
            reorder_point, cost, step = _shift(path, schedule, rates, policy, trace)
            if cost < best_cost:
                best, best_cost = (reorder_point, reorder_point + size), cost
            elif stop_early:
                break
    return best
