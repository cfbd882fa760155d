"""Run the paper's search for each pair of a store."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import UNSET
from invopt.domain.supply import ReviewDays
from invopt.forecast.censoring.days import MISSING
from invopt.forecast.result import Forecast
from invopt.papers.pharmacy.search import PATH_DAYS, paper_search, path_cost, resample
from invopt.planning.policies.rules import Limits, Rules, limits_of, within
from invopt.runtime.compiling import kernel
from invopt.simulation.cost_rates import CostRates, StoreCostRates, common_divisor, pair_rates
from invopt.simulation.seeds import pair_seeds
from invopt.simulation.simulator import Path, Trace, empty_trace, pair_path, path_of_lines

# The grid under a minimum order. It takes about as many simulations as the paper's own search.
_REORDER_POINTS = 48
_ORDER_SIZES = 8


class Sources(NamedTuple):
    """What the paths of a store's pairs are drawn from."""

    lines: Path
    open_days: NDArray[np.int32]
    bounds: NDArray[np.int64]  # this and the rest: by pair
    first_open_day: NDArray[np.int64]
    seed: NDArray[np.uint64]
    counts: NDArray[np.bool_]  # by day too: whether it tells of demand


def sources_of(history: StoreHistory, items: Items, forecast: Forecast) -> Sources:
    lines = history.lines
    open_days = np.flatnonzero(forecast.calendar.open).astype(np.int32)
    return Sources(
        path_of_lines(lines, history.first_day),
        open_days,
        lines.bounds(forecast.item),
        np.searchsorted(open_days, forecast.start),
        pair_seeds(history.store.store_id, items.item_id[forecast.item]),
        forecast.seen < MISSING,
    )


@kernel
def path_of(sources: Sources, pair: int) -> Path:
    own = pair_path(sources.lines, sources.bounds, pair)
    days = sources.open_days[sources.first_open_day[pair] :]
    counted = days[sources.counts[pair][days]]
    return resample(own, counted if len(counted) else days, sources.seed[pair])


def propose(
    history: StoreHistory,
    items: Items,
    forecast: Forecast,
    store_rates: StoreCostRates,
    rules: Rules,
    stop_early: bool = False,
) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.bool_]]:
    """Each pair's (s, S), the share of the path's cost it saves on each standing policy, and
    whether the minimum order changed it.

    Args:
        history, items: The store's lines, from which paths are drawn, and the item table.
        forecast: Says which pairs there are, and which of their days tell of demand.
        store_rates, rules: A row for each of those pairs.
        stop_early: As in `paper_search`.
    """
    widened = np.zeros(len(forecast.item), np.bool_)
    policy = np.zeros((len(forecast.item), 2), np.int64)
    saving = np.ones((len(forecast.item), 2))
    schedule = history.supply.usual_days(history.as_of_day)
    sources = sources_of(history, items, forecast)
    results = policy, saving, widened
    _propose(sources, schedule, store_rates, rules, stop_early, empty_trace(PATH_DAYS), results)
    policy[forecast.borrowed] = UNSET  # no lines to resample: the expected method decides
    saving[forecast.borrowed] = np.nan
    return results


@kernel
def _propose(
    sources: Sources,
    schedule: ReviewDays,
    store_rates: StoreCostRates,
    rules: Rules,
    stop_early: bool,
    trace: Trace,
    results: tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.bool_]],
) -> None:
    policies, saving, widened = results
    for pair in range(len(saving)):
        if sources.bounds[pair, 0] == sources.bounds[pair, 1]:
            continue
        path, rates = path_of(sources, pair), pair_rates(store_rates, pair)
        policy = paper_search(path, schedule, rates, trace, stop_early)
        limits = limits_of(rules.limits, pair)
        if policy[1] - policy[0] < limits.least_gap and policy[1] + limits.lowest_up_to > 0:
            policy = _with_least_gap(path, schedule, rates, policy, limits, trace)
            widened[pair] = True
        policies[pair, 0], policies[pair, 1] = policy
        for rank in range(2):
            standing = (rules.standing[pair, rank, 0], rules.standing[pair, rank, 1])
            if standing[0] != UNSET:
                new = path_cost(path, schedule, rates, within(policy, limits), trace)
                old = path_cost(path, schedule, rates, standing, trace)
                saving[pair, rank] = 1 - new / old if old > 0 else 0.0


@kernel
def _with_least_gap(
    path: Path,
    schedule: ReviewDays,
    rates: CostRates,
    free: tuple[int, int],
    limits: Limits,
    trace: Trace,
) -> tuple[int, int]:
    """The cheapest policy on the path among a grid of those that keep the minimum order.

    Larger orders need no more safety stock, so s runs up to the S that is best without the rule.
    """
    unit = common_divisor(path.quantity, rates.multiple)
    stride = (free[1] // (_REORDER_POINTS * unit) + 1) * unit
    best = within(free, limits)
    least = path_cost(path, schedule, rates, best, trace)
    for larger in range(_ORDER_SIZES):
        gap = limits.least_gap + larger * stride
        for reorder_point in range(0, free[1] + stride, stride):
            policy = within((reorder_point, reorder_point + gap), limits)
            cost = path_cost(path, schedule, rates, policy, trace)
            if cost < least:
                best, least = policy, cost
    return best
