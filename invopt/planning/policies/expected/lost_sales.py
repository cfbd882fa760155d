"""Figures and best policies where unmet demand is lost.

Stock then depends on every open order and not on the position alone, so no renewal formula is
exact (Zipkin 2008). Two cases are told apart by b, the share of lines that would be short if they
were owed, and by the mean number of open orders, o.

Where b (b + o) is small, a shortage ends before it bears on the next order. The owed figures then
hold but for the longer cycle: a lost line takes no stock, so each rate is divided by 1 + b (Hadley
and Whitin 1963). Otherwise the policy is simulated on one long path drawn from the pair's forecast.
All policies of a pair meet the same path, and a pattern search on it starts from the owed optimum.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.demand import quantity_moments, size_moments
from invopt.planning.policies.expected.lattice import to_levels
from invopt.planning.policies.expected.pricing import PairModel, Performance, evaluate_if_owed
from invopt.planning.policies.rules import Limits, within
from invopt.runtime.compiling import kernel
from invopt.simulation.backroom import backroom_cost
from invopt.simulation.sampler import MOST_LINES, RATE_DAYS, empty_path, sample_path, seed_sampler
from invopt.simulation.simulator import Path, Trace, costs_of, empty_trace, outcome_of, simulate

# Of b (b + o). A heuristic limit; the tests compare both sides of it with a plain simulation.
NEARLY_OWED = 0.004
# The path is as long as both of these allow, which puts the error of a chosen cost under 1%.
MOST_DAYS, USUAL_LINES = 21_000, 100_000
FEWEST_DAYS = 2_100  # for a very fast mover, as far as MOST_LINES allows


class Trials(NamedTuple):
    """Arrays that are allocated once and reused for every pair."""

    path: Path
    trace: Trace
    seed: NDArray[np.uint64]  # by pair
    state: Any  # a record of _STATE


_STATE = [
    ("row", np.int64),  # of the pair at hand; the caller sets it
    ("drawn_for", np.int64),  # the row whose demand `path` holds
    ("days", np.int64),
    ("lines", np.int64),
]


def empty_trials(seed: NDArray[np.uint64]) -> Trials:
    """With no path drawn yet.

    Args:
        seed: By pair, from `pair_seeds`.
    """
    state = np.rec.array([(0, -1, 0, 0)], np.dtype(_STATE, align=True))[0]
    return Trials(empty_path(), empty_trace(MOST_DAYS), seed, state)


@kernel
def evaluate_policy(pair: PairModel, policy: tuple[int, int], trials: Trials | None) -> Performance:
    """A policy's figures, owed or lost. `trials` may be None where no demand is lost."""
    owed = evaluate_if_owed(pair, policy)
    if trials is None:
        return owed
    if not pair.rates.lost or pair.demand.rate == 0:
        return owed
    if policy[1] == 0:
        return _unstocked(pair)
    if not _is_nearly_owed(pair, owed):
        return _simulated(pair, policy, trials)
    slower = 1 / (1 + owed.stockouts / pair.demand.rate)
    holding = owed.stock * pair.rates.holding + owed.backroom
    return Performance(
        holding + (owed.cost - holding) * slower,
        owed.stock,
        owed.stockouts * slower,
        owed.full_stockouts * slower,
        owed.order_lines * slower,
        owed.backroom,
    )


@kernel
def cheapest_if_lost(
    pair: PairModel,
    start: tuple[int, int],
    limits: Limits,
    most_short: float,
    trials: Trials,
) -> tuple[int, int]:
    """`start` is the cheapest policy if demand were owed."""
    policy = start if start[1] > 0 else within(to_levels(pair.lattice, (0, 1)), limits)
    owed = evaluate_if_owed(pair, policy)
    if policy[1] > 0 and not _is_nearly_owed(pair, owed):
        policy = _search(pair, policy, limits, most_short, trials)
    found = evaluate_policy(pair, policy, trials)
    nothing, allowed = _unstocked(pair), within((0, 0), limits)[1] == 0
    if allowed and nothing.cost <= found.cost and nothing.stockouts <= most_short:
        return (0, 0)
    return policy


@kernel
def _unstocked(pair: PairModel) -> Performance:
    rate, rates = pair.demand.rate, pair.rates
    cost = rates.full_stockout + rates.shortage * size_moments(pair.demand)[0]
    return Performance(rate * cost, 0.0, rate, rate, 0.0, 0.0)


@kernel
def _is_nearly_owed(pair: PairModel, owed: Performance) -> bool:
    short = owed.stockouts / pair.demand.rate
    open_orders = owed.order_lines * pair.spans.schedule.lead_time_days
    too_fast = pair.demand.rate * 4 * RATE_DAYS > MOST_LINES
    return short * (short + open_orders) < NEARLY_OWED or too_fast


@kernel
def _search(
    pair: PairModel, policy: tuple[int, int], limits: Limits, most_short: float, trials: Trials
) -> tuple[int, int]:
    """Move both levels, S alone or s alone while that pays, and halve the stride when none does."""
    step = pair.lattice.step
    spread = math.sqrt(quantity_moments(pair.demand, pair.demand.rate * pair.spans.longest)[1])
    stride, least = max(int(spread / 2 / step), 1), _simulated(pair, policy, trials).cost
    # With nothing to pay for an order, s stays just under S.
    moves = 6 if pair.rates.order_line > 0 or limits.least_gap > 0 else 2
    move = failed = 0
    while stride > 0:
        size = stride * step * (1 if move & 1 else -1)
        high = policy[1] + (size if move < 4 else 0)
        low = min(max(policy[0] + (0 if 2 <= move < 4 else size), 0), high)
        tried = within((low, high), limits) if high > 0 else policy
        if tried != policy:
            found = _simulated(pair, tried, trials)
            if found.cost < least and found.stockouts <= most_short:
                policy, least, failed = tried, found.cost, 0
                continue
        move, failed = (move + 1) % moves, failed + 1
        if failed == moves:
            stride, failed = stride // 2, 0
    return policy


@kernel
def _simulated(pair: PairModel, policy: tuple[int, int], trials: Trials) -> Performance:
    state, rate = trials.state, pair.demand.rate
    if state.drawn_for != state.row:
        seed_sampler(trials.seed[state.row])
        days = int(min(max(USUAL_LINES / rate, FEWEST_DAYS), MOST_DAYS))
        weight = pair.spans.weekday_weight
        state.days, state.lines = sample_path(pair.demand, weight, days, trials.path, None, None)
        state.drawn_for = state.row
    days, lines = state.days, state.lines
    path = Path(trials.path.day[:lines], trials.path.quantity[:lines])
    simulate(path, pair.spans.schedule, pair.rates, policy, (0, days), policy[1], trials.trace)
    outcome = outcome_of(trials.trace, (0, days))
    holding, ordering, short = costs_of(outcome, pair.rates)
    backroom = backroom_cost(
        trials.trace, pair.spans.schedule, pair.rates.backroom, (0, days), (0, policy[1])
    )
    # Counts are taken as shares of the path's lines, which removes the luck in their number.
    a_day = rate / max(lines, 1)
    return Performance(
        (holding + backroom) / days + (ordering + short) * a_day,
        outcome.held / days,
        (outcome.partial + outcome.full) * a_day,
        outcome.full * a_day,
        outcome.orders * a_day,
        backroom / days,
    )
