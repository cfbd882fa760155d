"""CPU time of the unpacking model: `python -m benchmarks.unpacking_speed`."""

import tempfile
import time
from collections.abc import Callable
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa

from benchmarks.unpacking_retailer import retailer
from invopt.dc.unpacking.decision import COLUMNS_NEEDED, decide
from invopt.dc.unpacking.limits import choose_items
from invopt.dc.unpacking.pair_costs import evaluate_store
from invopt.dc.unpacking.replay import replay_dc
from invopt.dc.unpacking.schema import with_column
from invopt.dc.unpacking.ways import store_model
from invopt.domain.days import to_day
from invopt.domain.settings.load import Settings
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.forecast.pooling import learn_division
from invopt.ingest.partition.split import split_by_store
from invopt.ingest.source import open_source
from invopt.papers.unpacking.evaluation import evaluate_pairs
from invopt.planning.store_plan import StorePlan, plan_store
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from invopt.synthetic.chain import generate

PAPER_SECONDS = 0.240  # one pair: 150 minimum orders at 1.6 ms each
AS_OF = date(2026, 1, 5)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median CPU time, after one call that may compile."""
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def table_3() -> None:
    pairs = retailer()
    for name, changes in (
        ("cost model", {}),
        ("fill-rate model", {"model": "fill_rate"}),
        ("multiples", {"unpacked_policy": "multiples"}),
        ("3 refills", {"refills_per_review": 3}),
    ):
        each = seconds(partial(evaluate_pairs, pairs, UnpackingSettings(**changes))) / len(pairs)
        print(
            f"Table 3, {name}: {each * 1e6:.1f} µs a pair, 1/{PAPER_SECONDS / each:,.0f} of 240 ms"
        )


def pharmacy_chain() -> None:
    settings, end = Settings(), to_day(AS_OF)
    with tempfile.TemporaryDirectory() as name:
        folder = Location.of(name)
        generate(folder / "data", stores=18, items=2000, as_of=AS_OF)
        source = open_source(folder / "data", settings)
        chain = source.chain
        split = split_by_store(
            source, end - 220, end, chain.divisions, folder / "scratch", InProcess(), settings
        )
        histories = [split.history(store, chain.items, end, 220) for store in chain.stores]

    items, priors = chain.items, learn_division(histories, chain.items, settings)

    def plan() -> list[StorePlan]:
        return [plan_store(history, items, priors, None, settings) for history in histories]

    planned = list(zip(plan(), histories, strict=True))

    def evaluate() -> list[pa.Table]:
        return [evaluate_store(*each, items, settings) for each in planned]

    tables = evaluate()
    pairs, stores = sum(map(len, tables)), [table.select(COLUMNS_NEEDED) for table in tables]
    print(f"Pharmacy chain, forecast and policies: {seconds(plan, 3) / pairs * 1e6:.1f} µs a pair")
    print(f"Pharmacy chain, evaluate_store: {seconds(evaluate, 3) / pairs * 1e6:.1f} µs a pair")
    each = seconds(lambda: decide("main", AS_OF, stores * 20, settings.unpacking)) / (20 * pairs)
    print(f"Pharmacy chain, decide: {each * 1e6:.2f} µs a pair")
    models = {}
    for (one, history), rows in zip(planned, tables, strict=True):
        model = store_model(one.forecast, one.levels, history, items, settings)
        models[history.store.store_id] = (model, rows)
    decisions = decide("main", AS_OF, stores, settings.unpacking)
    replay = partial(replay_dc, decisions, models, models.__getitem__, 360)
    print(f"Pharmacy chain, a dc's replay: {seconds(replay, 3):.2f} s; {replay()}")


def fast_movers() -> None:
    for mean, deviation in ((1e6, 1e3), (1e6, 5e5), (1e6, 1.5e7), (1e9, 5e8)):
        pair = retailer().slice(0, 1)
        for name, value in (("daily_mean", mean), ("daily_variance", deviation**2)):
            pair = with_column(pair, name, [value])
        each = seconds(partial(evaluate_pairs, pair, UnpackingSettings()))
        print(f"{mean:,.0f} ± {deviation:,.0f} packs a day: {each * 1e3:.1f} ms")


def limited_picks() -> None:
    random = np.random.default_rng(0)
    picks = random.lognormal(0, 1, 13_000)
    gain = picks * random.lognormal(0, 1, len(picks))
    order = np.argsort(-gain)
    limits = UnpackingSettings(slots=3000, picks_per_day=picks.sum() / 4)
    each = seconds(partial(choose_items, gain[order], picks[order], limits), repeats=1)
    print(f"Choosing among 13,000 items under both limits: {each:.1f} s")


if __name__ == "__main__":
    table_3()
    fast_movers()
    limited_picks()
    pharmacy_chain()
