"""The backtest: refit on the past, replay what followed, and compare the methods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial, reduce
from itertools import groupby
from operator import add

from invopt.domain.days import to_date
from invopt.domain.findings.finding import Finding
from invopt.domain.history import StoreHistory
from invopt.domain.settings.load import Settings
from invopt.domain.stores import Store
from invopt.evaluation.backtest.replay import StoreTrial
from invopt.evaluation.backtest.result import BacktestResult, BacktestSums, summarise
from invopt.evaluation.backtest.trial import Trial, split_trial, timetable_of
from invopt.evaluation.frontier.target import price_for
from invopt.ingest.source import Source
from invopt.planning.division import Pooled, pool_stores
from invopt.planning.problem import StoreProblem
from invopt.planning.replaying import MEASURES
from invopt.runtime.errors import InvoptError
from invopt.runtime.stages import DirectStages, StageRunner
from invopt.runtime.workers import Workers
from invopt.storage.location import Location

MAX_JOBS = 128  # a job returns totals by item, which would be bulky store by store


@dataclass(frozen=True)
class Learnt:
    pooled: dict[str, dict[int, Pooled]]  # by division and day of the fit
    unplanned: dict[Store, dict[int, Finding | None]]  # see `Trial.unplanned`


def backtest(
    source: Source,
    start: date,
    fits: int,
    every_weeks: int,
    settings: Settings,
    workers: Workers,
    scratch: Location,
    divisions: Iterable[str] | None = None,
    replay: str = "policies",
    own_sales: bool = False,
    stage: StageRunner | None = None,
) -> BacktestResult:
    """Fit at regular dates, and replay the lines that followed each fit.

    Args:
        source, settings: The opened input, which must cover all periods, and how to plan it.
        start, fits, every_weeks: As for `timetable_of`.
        workers, stage: What runs the jobs, and what runs the stages; by default a plain call.
        scratch: A folder that all workers reach. The caller removes it afterwards.
        divisions: The ids of those to replay; by default all.
        replay, own_sales: "policies" or "orders", and whether fits see only the replay's sales.
    """
    stage = stage or DirectStages()
    timetable = timetable_of(start, fits, every_weeks, settings)
    trial = stage(
        split_trial, source, timetable, divisions, settings, workers, scratch, replay, own_sales
    )
    learnt = stage(learn_fits, trial, workers)
    return stage(compare, trial, learnt, workers, source.warnings)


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
    for (division, day), pooled in zip(
        sound, workers.map("Learning divisions", _learn, trial, jobs), strict=True
    ):
        learnt.pooled[division][day] = pooled
    return learnt


def compare(
    trial: Trial, learnt: Learnt, workers: Workers, warnings: Sequence[str]
) -> BacktestResult:
    size = -(-len(trial.stores) // MAX_JOBS)
    stores = sorted(trial.stores, key=lambda store: store.division)
    jobs = [stores[at : at + size] for at in range(0, len(stores), size)]
    if trial.by_division:
        jobs = [list(group) for _, group in groupby(stores, key=lambda store: store.division)]
    totals = reduce(add, workers.map("Replaying stores", _replay, (trial, learnt), jobs))
    if not totals.by_period[..., MEASURES.index("lines")].any():
        raise InvoptError("The counted periods have no lines. Check --from and --division.")
    of_input = map(Finding.stored, [*warnings, *trial.split.warnings])
    return summarise(totals, trial, [*of_input, *_unplanned_warnings(learnt)])


def _unplanned_warnings(learnt: Learnt) -> list[Finding]:
    skipped = [
        (day, store.store_id, reason)
        for store, reasons in learnt.unplanned.items()
        for day, reason in reasons.items()
        if reason
    ]
    if not skipped:
        return []
    day, store_id, cause = min(skipped)
    return [
        Finding(
            "store_skipped_in_backtest",
            fits=len(skipped),
            store=store_id,
            day=to_date(day),
            cause=cause,
        )
    ]


def _learn(trial: Trial, job: tuple[int, list[Store]]) -> Pooled:
    day, stores = job
    return pool_stores(stores, partial(trial.history, day=day), trial.items, trial.settings)


def _replay(shared: tuple[Trial, Learnt], stores: list[Store]) -> BacktestSums:
    trial, learnt = shared
    sums = BacktestSums.zero(trial.timetable.fits - 1, len(trial.items))
    for group in [stores] if trial.by_division else ([store] for store in stores):
        trials = {store: StoreTrial(trial, store, learnt.unplanned[store], sums) for store in group}
        for fit, day in enumerate(trial.timetable.fit_days):
            pooled, seen = learnt.pooled[group[0].division].get(day), None
            sound = [store for store in group if day not in learnt.unplanned[store]]
            if pooled and trial.own_sales:
                seen = pool_stores(sound, partial(_seen, trials, day), trial.items, trial.settings)
            if pooled and (target := trial.settings.targets.of(group[0].division)):
                problems = partial(_problem, trials, day, pooled, seen)
                price = price_for(target, sound, problems, trial.items, trial.settings)
                pooled = replace(pooled, stockout_price=price)
                seen = seen and replace(seen, stockout_price=price)
            for store, each in trials.items():
                if not store.is_closed(to_date(day)):
                    each.step(fit, pooled, seen)
        for each in trials.values():
            each.finish()
    return sums


def _problem(
    trials: dict[Store, StoreTrial], day: int, pooled: Pooled, seen: Pooled | None, store: Store
) -> StoreProblem:
    return trials[store].problem(day, pooled, seen)


def _seen(
    trials: dict[Store, StoreTrial], day: int, store: Store, *, older: bool = False
) -> StoreHistory:
    return trials[store].seen_history(day, older=older)
