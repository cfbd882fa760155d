"""The backtest: refit on the past, replay what followed, and compare the methods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial, reduce
from operator import add

import numpy as np

from invopt.backtest.replaying import MEASURES, METHODS, Timetable, fit_store, replay_store
from invopt.backtest.result import BacktestResult, Totals, summarise
from invopt.chain.days import to_date, to_day
from invopt.chain.divisions import choose_divisions
from invopt.chain.history import StoreHistory
from invopt.chain.items import Items
from invopt.chain.stores import Store
from invopt.demand.evidence import Evidence, learn_division
from invopt.files.storage import Location
from invopt.reading.source import Source
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Workers
from invopt.settings.load import Settings
from invopt.splitting.split import Split, split_by_store
from invopt.splitting.verdicts import OutOfDate

MAX_JOBS = 128  # a job returns totals by item, which would be bulky store by store
MAX_DAYS = 3660


@dataclass(frozen=True)
class Trial:
    """All that a worker needs."""

    split: Split
    stores: tuple[Store, ...]
    items: Items
    timetable: Timetable
    settings: Settings

    def history(self, store: Store, day: int) -> StoreHistory:
        return self.split.history(store, self.items, day, self.timetable.history_days)


def backtest(
    source: Source,
    start: date,
    fits: int,
    every_weeks: int,
    settings: Settings,
    workers: Workers,
    scratch: Location,
    divisions: Iterable[str] | None = None,
) -> BacktestResult:
    """Fit on `start` and every `every_weeks` after it. The caller removes `scratch` afterwards."""
    timetable = timetable_of(start, fits, every_weeks, settings)
    trial = split_trial(source, timetable, divisions, settings, workers, scratch)
    return compare(trial, learn_fits(trial, workers), workers, source.warnings)


def timetable_of(start: date, fits: int, every_weeks: int, settings: Settings) -> Timetable:
    if fits < 2:
        raise InvoptError(f"--fits is {fits}. Give 2 or more: the first period is not counted.")
    if every_weeks < 1:
        raise InvoptError(f"--every-weeks is {every_weeks}. Give 1 or more.")
    if fits * every_weeks * 7 > MAX_DAYS or not 1900 < start.year < 9000:
        raise InvoptError(
            f"{fits} fits from {start}, every {every_weeks} weeks, is out of range: a backtest "
            "covers at most ten years. Check --from, --fits and --every-weeks."
        )
    return Timetable(to_day(start), fits, 7 * every_weeks, settings.input.history_days)


def split_trial(
    source: Source,
    timetable: Timetable,
    divisions: Iterable[str] | None,
    settings: Settings,
    workers: Workers,
    scratch: Location,
) -> Trial:
    chosen = choose_divisions(divisions, source.chain.divisions)
    start, end = timetable.first_fit_day, timetable.end_day
    try:
        split = split_by_store(
            source, start - timetable.history_days, end, chosen, scratch, workers, settings
        )
    except OutOfDate as error:
        raise InvoptError(
            f"The backtest would replay {to_date(start)} to {to_date(end - 1)}, which the "
            f"transactions do not cover: they stop on {to_date(error.last_day)}. "
            "Change --from, or give fewer --fits."
        ) from None
    if split.refused:
        raise InvoptError("\n".join(split.refused.values()))
    if split.first_day + 7 > start:
        raise InvoptError(
            f"The data start on {to_date(split.first_day)}, which leaves the fit of "
            f"{to_date(start)} less than a week of history. Give a later --from."
        )
    stores = tuple(store for store in source.chain.stores if store.division in chosen)
    return Trial(split, stores, source.chain.items, timetable, settings)


def learn_fits(trial: Trial, workers: Workers) -> dict[str, list[Evidence]]:
    """Each division's evidence as of each fit."""
    divisions = sorted({store.division for store in trial.stores})
    jobs = [(division, day) for division in divisions for day in trial.timetable.fit_days]
    learnt, fits = workers.map("Learning divisions", _learn, trial, jobs), trial.timetable.fits
    return {division: learnt[at * fits : (at + 1) * fits] for at, division in enumerate(divisions)}


def compare(
    trial: Trial, evidence: dict[str, list[Evidence]], workers: Workers, warnings: Sequence[str]
) -> BacktestResult:
    size = -(-len(trial.stores) // MAX_JOBS)
    stores = sorted(trial.stores, key=lambda store: store.division)
    jobs = [stores[at : at + size] for at in range(0, len(stores), size)]
    totals = reduce(add, workers.map("Replaying stores", _replay, (trial, evidence), jobs))
    if not totals.by_period[..., MEASURES.index("lines")].any():
        raise InvoptError("The counted periods have no lines. Check --from and --division.")
    return summarise(totals, trial.timetable, len(trial.stores), [*warnings, *trial.split.warnings])


def _learn(trial: Trial, job: tuple[str, int]) -> Evidence:
    division, day = job
    histories = (trial.history(store, day) for store in trial.stores if store.division == division)
    return learn_division(histories, trial.items, trial.settings)


def _replay(shared: tuple[Trial, dict[str, list[Evidence]]], stores: list[Store]) -> Totals:
    trial, evidence = shared
    items, timetable, settings = trial.items, trial.timetable, trial.settings
    totals = Totals(
        np.zeros((len(METHODS), timetable.fits - 1, len(MEASURES))),
        np.zeros((len(METHODS), len(items), len(MEASURES))),
        np.zeros((len(items), len(MEASURES))),
    )
    for store in stores:
        history_on = partial(trial.history, store)
        fitted = fit_store(history_on, items, evidence[store.division], timetable, settings)
        days = timetable.end_day - timetable.first_fit_day
        future = trial.split.history(store, items, timetable.end_day, days)
        item, sums, has_today = replay_store(fitted, future, items, timetable, settings)
        by_pair = sums[:, 1:].sum(axis=1)
        totals.by_period[:] += sums[:, 1:].sum(axis=2)
        totals.by_item[:, item] += by_pair
        totals.expected_beside_today[item] += by_pair[0] * has_today[:, None]
    return totals
