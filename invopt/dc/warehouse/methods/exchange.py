"""Local search over pairs of the most valuable items, on the scenarios themselves.

Lagrangian relaxation misses policies inside the convex hull of an item's (load, cost) points, and
sees only the mean and variance of purchases. Both matter when a few items make up the budget.
The limits of 8 sweeps and 4 rounds are heuristics that bound the time.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.dc.warehouse.model.margins import needed_budget
from invopt.papers.warehouse.scenarios import Floats
from invopt.runtime.compiling import kernel

_BLOCK = 512  # scenarios counted between checks for an early exit; affects only speed


class Options(NamedTuple):
    """One item's options, cheapest first."""

    cost: Floats
    purchases: NDArray[np.float32]  # option × scenario, less the first option's mean


def lower_cost(options: list[Options], chosen: list[int], room: Floats, overruns: int) -> list[int]:
    """Change two items at a time: first to overrun no more than allowed, then to cost less.

    `room` is what these items may spend in each scenario, on the scale of their `purchases`.
    """
    chosen = list(chosen)
    if len(options) == 1:
        nothing = Options(np.zeros(1), np.zeros((1, len(room)), np.float32))
        return lower_cost([*options, nothing], [*chosen, 0], room, overruns)[:1]
    pairs = list(combinations(range(len(options)), 2))
    settled = 0
    # Rounding could in principle let two changes undo each other, so the sweeps are counted.
    for first, second in pairs * 8:
        left = room - total(options, chosen)
        left += options[first].purchases[chosen[first]]
        left += options[second].purchases[chosen[second]]
        now = chosen[first], chosen[second]
        best = _best_pair(options[first], options[second], now, left.astype(np.float32), overruns)
        chosen[first], chosen[second] = best
        settled = settled + 1 if best == now else 1
        if settled == len(pairs):
            break
    return chosen


def lower_budget(
    options: list[Options], chosen: list[int], rest: Floats, overruns: int
) -> list[int]:
    """Lower the budget needed beside the spending `rest`, for as long as trades can."""
    needed = needed_budget(rest + total(options, chosen), overruns)
    for _ in range(4):
        trial = lower_cost(options, chosen, needed - rest, overruns // 2)
        lower = needed_budget(rest + total(options, trial), overruns)
        if lower >= needed:
            break
        chosen, needed = trial, lower
    return chosen


def total(options: list[Options], chosen: list[int]) -> Floats:
    rows = [item.purchases[option] for item, option in zip(options, chosen, strict=True)]
    return np.sum(rows, axis=0, dtype=np.float64)


@kernel
def _best_pair(
    first: Options, second: Options, now: tuple[int, int], room: NDArray[np.float32], allowed: int
) -> tuple[int, int]:
    best, least_cost = now, first.cost[now[0]] + second.cost[now[1]]
    fewest = max(
        _overruns(first.purchases[now[0]], second.purchases[now[1]], room, len(room)), allowed
    )
    for one in range(len(first.cost)):
        for other in range(len(second.cost)):
            cost = first.cost[one] + second.cost[other]
            if fewest == allowed and cost >= least_cost:
                break
            count = _overruns(first.purchases[one], second.purchases[other], room, fewest)
            if count < fewest or (count == fewest and cost < least_cost):
                best, least_cost, fewest = (one, other), cost, max(count, allowed)
    return best


@kernel
def _overruns(
    one: NDArray[np.float32], other: NDArray[np.float32], room: NDArray[np.float32], limit: int
) -> int:
    """Count the scenarios that overrun, giving up once there are more than `limit`."""
    count = 0
    for start in range(0, len(room), _BLOCK):
        end = start + _BLOCK
        left, right, ceiling = one[start:end], other[start:end], room[start:end]
        for scenario in range(len(ceiling)):
            count += left[scenario] + right[scenario] > ceiling[scenario]
        if count > limit:
            break
    return count
