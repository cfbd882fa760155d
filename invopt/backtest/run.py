"""The backtest: refit on the past, replay what followed, and compare the methods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial, reduce
from operator import add

import numpy as np

from invopt.backtest.fitting import fit_store
from invopt.backtest.methods import METHODS
from invopt.backtest.replaying import MEASURES, replay_store
from invopt.backtest.result import BacktestResult, BacktestSums, summarise
from invopt.backtest.trial import Trial, split_trial, timetable_of
from invopt.chain.days import to_date
from invopt.chain.history import Histories
from invopt.chain.stores import Store
from invopt.demand.evidence import Evidence
from invopt.demand.pooling import learn_division
from invopt.files.storage import Location
from invopt.reading.source import Source
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Workers
from invopt.settings.load import Settings

MAX_JOBS = 128  # a job returns totals by item, which would be bulky store by store


@dataclass(frozen=True)
class Learnt:
    evidence: dict[str, dict[int, Evidence]]  # by division and day of the fit
    unplanned: dict[Store, dict[int, str]]  # see `Trial.unplanned`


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


def learn_fits(trial: Trial, workers: Workers) -> Learnt:
    """Screen the feeds as of each fit, and pool each division's sound stores."""
    unplanned = {store: trial.unplanned(store) for store in trial.stores}
    sound: dict[tuple[str, int], list[Store]] = {}
    for store in trial.stores:
        for day in trial.timetable.fit_days:
            if day not in unplanned[store]:
                sound.setdefault((store.division, day), []).append(store)
    jobs = [(day, stores) for (_, day), stores in sound.items()]
    learnt = Learnt({store.division: {} for store in trial.stores}, unplanned)
    for (division, day), evidence in zip(
        sound, workers.map("Learning divisions", _learn, trial, jobs), strict=True
    ):
        learnt.evidence[division][day] = evidence
    return learnt


def compare(
    trial: Trial, learnt: Learnt, workers: Workers, warnings: Sequence[str]
) -> BacktestResult:
    size = -(-len(trial.stores) // MAX_JOBS)
    stores = sorted(trial.stores, key=lambda store: store.division)
    jobs = [stores[at : at + size] for at in range(0, len(stores), size)]
    totals = reduce(add, workers.map("Replaying stores", _replay, (trial, learnt), jobs))
    if not totals.by_period[..., MEASURES.index("lines")].any():
        raise InvoptError("The counted periods have no lines. Check --from and --division.")
    warnings = [*warnings, *trial.split.warnings, *_unplanned_warnings(learnt)]
    return summarise(totals, trial.timetable, len(trial.stores), warnings)


def _unplanned_warnings(learnt: Learnt) -> list[str]:
    skipped = [
        (day, store.store_id, reason)
        for store, reasons in learnt.unplanned.items()
        for day, reason in reasons.items()
    ]
    if not skipped:
        return []
    day, store_id, reason = min(skipped)
    return [
        f"Fits of a store that a run would have skipped: {len(skipped):,}. Every method kept its "
        f"last policies there. The first is of store {store_id} on {to_date(day)}: {reason}"
    ]


def _learn(trial: Trial, job: tuple[int, list[Store]]) -> Evidence:
    day, stores = job
    histories = Histories(stores, partial(trial.history, day=day, older=True))
    return learn_division(histories, trial.items, trial.settings)


def _replay(shared: tuple[Trial, Learnt], stores: list[Store]) -> BacktestSums:
    trial, learnt = shared
    items, timetable = trial.items, trial.timetable
    totals = BacktestSums(
        np.zeros((len(METHODS), timetable.fits - 1, len(MEASURES))),
        np.zeros((len(METHODS), len(items), len(MEASURES))),
        np.zeros((len(items), len(MEASURES))),
    )
    for store in stores:
        fitted = fit_store(trial, store, learnt.evidence[store.division], learnt.unplanned[store])
        item, sums, has_today = replay_store(
            fitted, trial.future(store), items, timetable, trial.settings
        )
        by_pair = sums[:, 1:].sum(axis=1)
        totals.by_period[:] += sums[:, 1:].sum(axis=2)
        totals.by_item[:, item] += by_pair
        totals.expected_beside_today[item] += by_pair[0] * has_today[:, None]
    return totals
