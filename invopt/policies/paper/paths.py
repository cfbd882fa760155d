"""Run the paper's search for each pair of a store."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.chain.history import StoreHistory
from invopt.chain.items import Items
from invopt.chain.quantities import UNSET
from invopt.demand.forecast import Forecast
from invopt.policies.paper.search import PATH_DAYS, paper_search, path_cost, resample
from invopt.policies.rules import Limits, Rules, within
from invopt.runtime.compiling import kernel
from invopt.shelf.seeds import pair_seeds
from invopt.shelf.simulator import (
    Path,
    Schedule,
    Trace,
    empty_trace,
    pair_path,
    path_of_lines,
    schedule_of,
)
from invopt.shelf.terms import Tariff, terms_of


class Sources(NamedTuple):
    """What the paths of a store's pairs are drawn from."""

    lines: Path
    open_days: NDArray[np.int32]
    bounds: NDArray[np.int64]  # this and the rest: by pair
    first_open_day: NDArray[np.int64]
    seed: NDArray[np.uint64]


def sources_of(history: StoreHistory, items: Items, forecast: Forecast) -> Sources:
    lines = history.lines
    open_days = np.flatnonzero(forecast.calendar.open).astype(np.int32)
    return Sources(
        path_of_lines(lines, history.first_day),
        open_days,
        lines.bounds(forecast.item),
        np.searchsorted(open_days, forecast.start),
        pair_seeds(history.store.store_id, items.item_id[forecast.item]),
    )


@kernel
def path_of(sources: Sources, pair: int) -> Path:
    own = pair_path(sources.lines, sources.bounds, pair)
    return resample(own, sources.open_days[sources.first_open_day[pair] :], sources.seed[pair])


def propose(
    history: StoreHistory,
    items: Items,
    forecast: Forecast,
    tariff: Tariff,
    rules: Rules,
    stop_early: bool = False,
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Each pair's (s, S), and the share of the path's cost it saves on each standing policy."""
    policy = np.zeros((len(forecast.item), 2), np.int64)
    saving = np.ones((len(forecast.item), 2))
    schedule = schedule_of(history.store, history.as_of_day)
    sources = sources_of(history, items, forecast)
    _propose(sources, schedule, tariff, rules, stop_early, empty_trace(PATH_DAYS), (policy, saving))
    return policy, saving


@kernel
def _propose(
    sources: Sources,
    schedule: Schedule,
    tariff: Tariff,
    rules: Rules,
    stop_early: bool,
    trace: Trace,
    results: tuple[NDArray[np.int64], NDArray[np.float64]],
) -> None:
    policies, saving = results
    for pair in range(len(saving)):
        if sources.bounds[pair, 0] == sources.bounds[pair, 1]:
            continue
        path, terms = path_of(sources, pair), terms_of(tariff, pair)
        policy = paper_search(path, schedule, terms, trace, stop_early)
        policies[pair, 0], policies[pair, 1] = policy
        limits = Limits(rules.limits[pair, 0], rules.limits[pair, 1], rules.limits[pair, 2])
        for rank in range(2):
            standing = (rules.standing[pair, rank, 0], rules.standing[pair, rank, 1])
            if standing[0] != UNSET:
                new = path_cost(path, schedule, terms, within(policy, limits), trace)
                old = path_cost(path, schedule, terms, standing, trace)
                saving[pair, rank] = 1 - new / old if old > 0 else 0.0
