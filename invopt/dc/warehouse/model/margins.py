"""How many scenarios to draw, and how far inside a constraint to aim so that a plan verifies.

An overrun is a scenario whose purchases exceed the budget. A plan verifies if the Clopper-Pearson
interval of its chance of no overrun lies at or above the confidence. A budget that k of n search
scenarios overrun has a chance of overrun distributed Beta(k + 1, n − k), as an order statistic; so
the overruns in verification are beta-binomial, which gives the largest safe k.
"""

from bisect import bisect_left
from functools import cache
from math import ceil, sqrt

import numpy as np
from scipy.special import bdtr, betaincinv, betaln, gammaln, ndtri

from invopt.papers.warehouse.problem import Problem
from invopt.papers.warehouse.scenarios import Floats
from invopt.papers.warehouse.simulate import FILL, FILL_SD, SERVICE, SERVICE_SD

_TAIL = 0.025  # each side of a 95% interval
RISK = 0.002  # that sampling error fails a plan in verification; heuristic: a retry is slow


def verification_count(problem: Problem, confidence: float) -> int:
    """Heuristic: a million item-scenarios to bound the time, but enough to expect 30 overruns."""
    return max(min(max(1_000_000 // len(problem), 2_000), 50_000), ceil(30 / (1 - confidence)))


def interval(within: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval for the chance of staying within the budget."""
    low = betaincinv(within, count - within + 1, _TAIL) if within else 0.0
    high = betaincinv(within + 1, count - within, 1 - _TAIL) if within < count else 1.0
    return float(low), float(high)


@cache
def verified_overruns(count: int, confidence: float) -> int:
    """The most overruns in `count` scenarios that leave the whole interval above `confidence`."""
    return int((bdtr(np.arange(count), count, 1 - confidence) <= _TAIL).sum()) - 1


@cache
def tolerated_overruns(count: int, verified_on: int, confidence: float, risk: float) -> int:
    """The most overruns in `count` scenarios after which verification fails with only `risk`."""
    later = np.arange(verified_overruns(verified_on, confidence) + 1)
    ways = gammaln(verified_on + 1) - gammaln(later + 1) - gammaln(verified_on - later + 1)

    def fails(seen: int) -> bool:
        odds = betaln(later + seen + 1, verified_on - later + count - seen)
        return np.exp(ways + odds - betaln(seen + 1, count - seen)).sum() < 1 - risk

    return bisect_left(range(1, count), True, key=fails)


def allowed_overruns(problem: Problem, confidence: float, count: int, risk: float = RISK) -> int:
    """The `tolerated_overruns` of a search on `count` scenarios of this problem."""
    return tolerated_overruns(count, verification_count(problem, confidence), confidence, risk)


def needed_budget(spending: Floats, overruns: int) -> Floats:
    """The least budget that no more than `overruns` scenarios (the last axis) exceed."""
    rank = spending.shape[-1] - 1 - overruns
    return np.partition(spending, rank, axis=-1)[..., rank]


def assured_service(problem: Problem, rows: Floats, count: int, caution: float = 1.0) -> Floats:
    """A lower confidence bound on the service of `summarise`'s rows: mean − z sd √(1/n + 1/m).

    Search and verification draw n and m scenarios, and z is Bonferroni-corrected for the items.
    A policy that misses the fill rate is marked down to below the problem's service, so one
    comparison covers both targets.
    """
    deviations = -caution * ndtri(RISK / len(problem))
    error = deviations * sqrt(1 / count + 1 / verification_count(problem, 0.5))
    # With no shortage drawn sd is 0, so z short weeks are charged as well, as a heuristic.
    unseen = deviations / (count * problem.horizon_weeks)
    service = np.maximum(rows[:, SERVICE] - error * rows[:, SERVICE_SD] - unseen, 0.0)
    fill_rate = np.maximum(rows[:, FILL] - error * rows[:, FILL_SD] - unseen, 0.0)
    missed = problem.fill_rate - fill_rate
    return np.where(missed > 0, np.minimum(service, problem.service) - missed, service)
