"""The weekly run's promised saving beside the replayed one.

    python -m benchmarks.unpacking_replay [FOLDER]

FOLDER holds the public sets, each as a `--data` folder; without it only synthetic chains are run.
A set without case sizes is given 6, 12 or 24 packs at random. Each way of shipping is replayed
under the policy that the stores would be given, with handling added: on lines drawn from the
forecast, and on the lines of the weeks that followed. `paper` is the paper's model on a flat mean,
with its own costs and its own decisions.
"""

import sys
import tempfile
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from invopt.dc.unpacking.pair_costs import evaluate_ways, store_rows
from invopt.dc.unpacking.replay import gain_on_path, gains_on_forecast
from invopt.dc.unpacking.schema import with_column
from invopt.dc.unpacking.study.observed import with_observed_days
from invopt.dc.unpacking.ways import store_model
from invopt.domain.days import DAYS_A_YEAR
from invopt.domain.settings.load import load_settings
from invopt.domain.stores import Store
from invopt.domain.supply import SupplySchedule
from invopt.evaluation.backtest.trial import Trial, split_trial, timetable_of
from invopt.ingest.source import open_source
from invopt.papers.unpacking.evaluation import evaluate_pairs
from invopt.planning.division import Pooled, pool_stores
from invopt.runtime.workers import InProcess
from invopt.simulation.simulator import Path
from invopt.storage.location import Location
from invopt.synthetic.chain import generate
from invopt.synthetic.features import Features

# The as-of date, and the weeks after it that are replayed.
PUBLIC = {
    "kroger-grocery": (date(2017, 8, 14), 20),
    "nhs-pharmacy": (date(2016, 1, 4), 52),
    "online-retail": (date(2011, 7, 11), 20),
    "vn2-retail": (date(2023, 4, 10), 52),
}
SYNTHETIC = {"synthetic": Features(), "synthetic, seasons": Features(seasons=True, promotions=True)}
PAIRS = 3000  # of a set, at most, that are replayed; the decisions rest on all


def store_gains(trial: Trial, pooled: Pooled, store: Store, share: float) -> pd.DataFrame:
    """For each pair, what unpacking saves a day by each measure; NaN if it is not replayed."""
    day, end, items = trial.timetable.first_fit_day, trial.timetable.end_day, trial.items
    history = pooled.corrected(trial.history(store, day))
    plan = pooled.plan(history, items, None, trial.settings)
    model = store_model(plan.forecast, plan.levels, history, items, trial.settings)
    ways = evaluate_ways(model, plan)
    ours = store_rows(model, ways)
    flat = with_observed_days(ours, history, items)
    flat = with_column(flat, "daily_frequencies", pa.nulls(len(flat), pa.string()))
    paper = evaluate_pairs(flat, trial.settings.unpacking)
    gains = pd.DataFrame({"item": ours["item_id"], "forecast": np.nan, "later": np.nan})
    gains["in_packs"] = ours["ships_as"].to_numpy() == "pack"
    for name, rows in (("stores", ours), ("paper", paper)):
        gains[name] = rows["case_cost"].to_numpy() - rows["unpacked_cost"].to_numpy()

    drawn = np.random.default_rng(list(store.store_id.encode())).random(len(gains)) < share
    rows, later = np.flatnonzero(model.advised)[drawn], []
    lines = trial.split.history(store, items, end, end - history.first_day).lines
    schedule = SupplySchedule(store).usual_days(history.first_day)
    days = (day - history.first_day, end - history.first_day)  # the history is the warm-up
    for row, (first, last) in zip(rows, lines.bounds(model.forecast.item[rows]), strict=True):
        path = Path(lines.day[first:last] - np.int32(history.first_day), lines.quantity[first:last])
        later.append(gain_on_path(model, ways, row, path, schedule, days))
    gains.loc[drawn, ["forecast", "later"]] = np.column_stack(
        [gains_on_forecast(model, rows, int(np.clip(share, 1, 20))), later]
    )
    return gains


def measure(name: str, data: Location, as_of: date, weeks: int) -> None:
    settings = load_settings(None, data)
    timetable = timetable_of(as_of, 2, weeks // 2, settings)
    with tempfile.TemporaryDirectory() as scratch:
        source = open_source(data, settings)
        trial = split_trial(source, timetable, None, settings, InProcess(), Location.of(scratch))
        if not trial.items.case_size.any():
            sizes = np.random.default_rng(0).choice([6, 12, 24], len(trial.items))
            trial = replace(trial, items=replace(trial.items, case_size=sizes))
        day = timetable.first_fit_day
        stores = [store for store in trial.stores if day not in trial.unplanned(store)]
        pooled = pool_stores(stores, partial(trial.history, day=day), trial.items, settings)
        pairs = sum(len(trial.history(store, day).lines.runs()[0]) for store in stores)
        gains = pd.concat(store_gains(trial, pooled, store, PAIRS / pairs) for store in stores)
    replayed = gains["later"].notna().to_numpy()
    print(f"{name}: {replayed.sum():,} of {len(gains):,} pairs replayed, from {as_of}")
    for model, year in (("paper", settings.unpacking.days_per_year), ("stores", DAYS_A_YEAR)):
        unpacked = (gains.groupby("item")[model].transform("sum") > 0).to_numpy().astype(float)
        for base, counts in (("cases", unpacked), ("today", unpacked - gains["in_packs"])):
            sums = gains[["paper", "stores", "forecast", "later"]].mul(np.asarray(counts), axis=0)[
                replayed
            ]
            if promised := sums[model].sum() * year:
                sums *= DAYS_A_YEAR / promised
                noise = 1.96 * sums.sub(sums["stores"], axis=0).std() * len(sums) ** 0.5
                ratios = [
                    f"{sums[lines].sum():.2f} ± {noise[lines]:.2f}"
                    for lines in ("forecast", "later")
                ]
                print(
                    f"  {model:6} on {base}: promised {promised:9,.0f}; replayed over that: "
                    f"{ratios[0]} on the forecast, {ratios[1]} on later lines",
                    flush=True,
                )


def main(folder: str | None = None) -> None:
    for name, features in SYNTHETIC.items():
        with tempfile.TemporaryDirectory() as scratch:
            data = Location.of(scratch) / "data"
            generate(
                data, stores=6, items=500, as_of=date(2026, 1, 5), days=1100, features=features
            )
            measure(name, data, date(2025, 1, 6), 52)
    for name, (as_of, weeks) in PUBLIC.items() if folder else ():
        measure(name, Location.of(str(folder)) / name, as_of, weeks)


if __name__ == "__main__":
    main(*sys.argv[1:])
