"""CPU time a pair of each way to find a policy, side by side, on a synthetic division."""

import tempfile
import time
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from benchmarks.baseline import seconds_a_pair
from benchmarks.ingest import best_seconds
from benchmarks.known_demand import NOT_LISTED, known_division
from invopt.dc.unpacking.pair_costs import evaluate_store
from invopt.domain.days import to_day
from invopt.domain.history import Lines, StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.load import Settings, load_settings
from invopt.forecast.pooling import learn_division
from invopt.ingest.partition.split import split_by_store
from invopt.ingest.source import open_source
from invopt.planning.store_plan import plan_store
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from invopt.synthetic.chain import generate

AS_OF = date(2026, 1, 5)


def synthetic_division(stores: int, *, listed: bool = True) -> tuple[Items, list[StoreHistory]]:
    settings, day = Settings(), to_day(AS_OF)
    with tempfile.TemporaryDirectory() as folder:
        data, scratch = Location.of(folder) / "data", Location.of(folder) / "scratch"
        generate(data, stores=stores, items=2000, as_of=AS_OF, divisions=1)
        source = open_source(data, settings)
        chain = source.chain
        split = split_by_store(
            source, day - 220, day, chain.divisions, scratch, InProcess(), settings
        )
        histories = [split.history(store, chain.items, day, 220) for store in chain.stores]
    if not listed:
        histories = [replace(history, store_items=NOT_LISTED) for history in histories]
    return chain.items, histories


def time_stockpyl() -> float | None:
    """Zheng and Federgruen's exact search on Poisson demand: no packs, lines or lead time."""
    try:
        from stockpyl.ss import s_s_discrete_exact
    except ImportError:
        return None
    # Counted in packs, these have an S of 5 to 100, as the synthetic pairs have lattice points.
    cases = [(mean, order) for mean in (0.1, 0.5, 2.0, 10.0) for order in (100.0, 400.0)]
    started = time.process_time()
    for mean, order in cases:
        s_s_discrete_exact(1.0, 200.0, order, True, mean)
    return (time.process_time() - started) / len(cases)


def time_fast_mover(lines_a_day: int, settings: Settings) -> float:
    """A store of one item that sells a million units a day, in lines with no common divisor."""
    items, (known,) = known_division(1, 1, 1.0, 220)
    items = replace(items, pack_size=np.array([BASE_UNITS]))
    random = np.random.default_rng(0)
    day = np.repeat(np.arange(220, dtype=np.int32), random.poisson(lines_a_day, 220))
    quantity = random.integers(1, 2 * 10**6 * BASE_UNITS // lines_a_day, len(day))
    history = replace(known.history(220), lines=Lines(np.zeros_like(day), day, quantity))
    priors = learn_division([history], items, settings)
    return best_seconds(partial(plan_store, history, items, priors, None, settings))


def main() -> None:
    settings, paper = Settings(), load_settings(method="paper")
    items, histories = synthetic_division(stores=8)
    priors = learn_division(histories, items, settings)

    def plan(chosen: Settings) -> int:
        return sum(len(plan_store(each, items, priors, None, chosen).has_row) for each in histories)

    pairs = plan(settings)
    planned = [(plan_store(each, items, priors, None, settings), each) for each in histories]
    baseline = np.mean([seconds_a_pair(each, items, settings, every=10) for each in histories])
    steps = {
        "paper in Numba, with the rules and expected figures": partial(plan, paper),
        "expected, with the rules and expected figures": partial(plan, settings),
        "learning the division": partial(learn_division, histories, items, settings),
        "unpacking": lambda: [evaluate_store(*each, items, settings) for each in planned],
    }
    seconds = {
        "paper in plain Python (the baseline)": baseline,
        "stockpyl's exact (s, S)": time_stockpyl(),
        **{name: best_seconds(work) / pairs for name, work in steps.items()},
    }
    print(f"{pairs:,} synthetic pairs")
    for name, each in seconds.items():
        figures = (
            f"{each * 1e6:10,.1f} µs a pair {baseline / each:8.2f} x" if each else "not installed"
        )
        print(f"{name:<52} {figures}")
    for lines_a_day in (10, 1000):
        spent = time_fast_mover(lines_a_day, settings)
        print(f"a million units a day in {lines_a_day:,} lines: {spent * 1e3:.1f} ms")


if __name__ == "__main__":
    main()
