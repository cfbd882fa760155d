"""Stage 7, score: what the published weeks promised, against what followed."""

from dataclasses import dataclass, field
from datetime import date, timedelta

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.load import Settings
from invopt.domain.settings.operations import WatchSettings
from invopt.evaluation.scoring.actuals import Actuals
from invopt.evaluation.scoring.demand import NAIVE_DAYS
from invopt.evaluation.scoring.division import Scoring, score_division
from invopt.evaluation.scoring.periods import ScoredPeriod, by_week
from invopt.evaluation.scoring.weeks import WEEK, Exported, InForce, weeks_in_force
from invopt.ingest.partition.verdicts import OutOfDate
from invopt.ingest.source import Source
from invopt.pipeline.stages.split import Week, split_week
from invopt.publishing.checks.drift import Drift, find_drift
from invopt.publishing.exports.exports import export_ledger
from invopt.publishing.output import Output
from invopt.publishing.run import Run
from invopt.publishing.scorecards import Scorecard
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Failure, Workers

REVISITED = timedelta(weeks=6)  # by a weekly run. Heuristic: late data have arrived by then


@dataclass
class ScoringResult:
    weeks: dict[str, list[date]] = field(default_factory=dict)  # scored just now, by division
    faults: list[Finding] = field(default_factory=list)
    waiting: list[date] = field(default_factory=list)  # weeks that some division has no score for
    kept: list[date] = field(default_factory=list)  # weeks whose earlier score stands
    latest: ScoredPeriod | None = None  # the last week of those scored just now
    drifts: dict[str, Drift] = field(default_factory=dict)  # of those divisions


def score_weeks(week: Week, workers: Workers) -> ScoringResult:
    """Score the last weeks, if they are new or have changed. A fault is told, not raised.

    Args:
        week, workers: The input of a later week, and what runs a job for each division.
    """
    try:
        scoring = Scoring(week.run, _actuals(week), week.run.as_of - REVISITED, again=False)
        return _score(scoring, _in_force(Output(week.run.out)), workers, week.settings.watch)
    except Exception as error:  # the policies are out by now, and the run must still say so
        cause = f"{type(error).__name__}: {error}".rstrip(".")
        return ScoringResult(faults=[Finding("scoring_failed", error=cause)])


def score_published(
    source: Source,
    run: Run,
    settings: Settings,
    workers: Workers,
    from_date: date | None = None,
) -> ScoringResult:
    """Score again the published weeks that the data cover.

    Args:
        source, settings: The input with the sales of those weeks, and how to read it.
        run, workers: Gives the results and scratch folders; runs a job for each division.
        from_date: Leave the weeks that ended by this day as they are.
    """
    output = Output(run.out)
    in_force = _in_force(output)
    wanted = [w for weeks in in_force.values() for w in weeks if w.end > (from_date or date.min)]
    if not wanted:
        since = f" from {from_date} on" if from_date else ""
        raise InvoptError(f"{output.out}: no week is published{since}. See `invopt status`.")
    first, last = min(w.week for w in wanted), max(w.end for w in wanted)
    end = last + WEEK  # which shows whether quiet last days were the end of the data
    days = (end - first).days + NAIVE_DAYS
    span = {"history_days": days, "older_days": 0, "max_data_age_days": days}
    reading = settings.model_copy(update={"input": settings.input.model_copy(update=span)})
    divisions, scratch = source.chain.divisions, run.scratch / "split"
    try:
        week = split_week(source, Run.new(run.out, end), divisions, reading, workers, scratch)
    except OutOfDate:
        raise InvoptError(
            f"The transactions cover none of the published weeks, which run from {first} to "
            f"{last - timedelta(days=1)}. Give the --data that has the sales of those days."
        ) from None
    result = _score(
        Scoring(run, _actuals(week), first, again=True), in_force, workers, settings.watch
    )
    result.faults += [
        Finding("division_scoring_refused", division=division, cause=reason)
        for division, reason in week.split.refused.items()
        if division in in_force
    ]
    return result


def _in_force(output: Output) -> dict[str, list[InForce]]:
    records = output.records("divisions")
    return weeks_in_force(records, {division: _exported(output, division) for division in records})


def _exported(output: Output, division: str) -> Exported:
    last = {export.run_id: export for export in export_ledger(output, division).read().exports}
    return {run_id: export.stores for run_id, export in last.items() if not export.restores}


def _actuals(week: Week) -> Actuals:
    return Actuals(week.split, week.chain, set(week.readable_divisions), week.settings.guards)


def _score(
    scoring: Scoring, in_force: dict[str, list[InForce]], workers: Workers, watch: WatchSettings
) -> ScoringResult:
    unread = set(scoring.actuals.chain.divisions) - set(scoring.actuals.divisions)
    jobs = [(name, weeks) for name, weeks in in_force.items() if weeks and name not in unread]
    found = workers.attempt("Scoring divisions", score_division, scoring, jobs)
    result, fresh, waiting, kept = ScoringResult(), {}, set(), set()
    for (division, weeks), done in zip(jobs, found, strict=True):
        if isinstance(done, Failure):
            cause = done.reason.rstrip(".")
            result.faults.append(Finding("division_scoring_failed", division=division, error=cause))
            continue
        scored = Scorecard(scoring.run.out, division).read()
        undone = {w.week for w in weeks if w.end > scoring.since} - set(done)
        waiting |= undone - {w.week for w in scored}
        kept |= undone & {w.week for w in scored}
        if done:
            result.weeks[division] = done
            fresh[division] = [week for week in scored if week.week in done]
            if drift := find_drift(scored, watch.max_forecast_bias):
                result.drifts[division] = drift
    result.waiting, result.kept = sorted(waiting), sorted(kept)
    result.latest = next(iter(by_week(fresh, 1)), None)
    return result
