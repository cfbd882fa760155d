"""The watch: is each division fresh, published, exported and loaded?"""

from datetime import UTC, date, datetime, time, timedelta
from functools import reduce
from typing import Literal

from pydantic import BaseModel

from invopt.domain.findings.finding import Finding
from invopt.domain.findings.models import ModelWithFindings
from invopt.domain.settings.operations import WatchSettings
from invopt.publishing.checks.drift import Drift, drift_note, find_drift
from invopt.publishing.exports.exports import Exports, export_folder, export_ledger
from invopt.publishing.exports.live import live_stores
from invopt.publishing.exports.rollout import Rollout, rollout_ledger
from invopt.publishing.jumps import describe_jumps
from invopt.publishing.output import Output
from invopt.publishing.publish import out_of_date
from invopt.publishing.record import Publication
from invopt.publishing.scorecards import Scorecard
from invopt.runtime.errors import InvoptError

_SCORED_WITHIN = timedelta(weeks=2)  # of the as-of date; one week may just wait for late data


class Alarm(ModelWithFindings):
    kind: Literal["stale", "held", "unexported", "unacknowledged"]
    message: Finding


class DivisionHealth(BaseModel):
    division: str
    live: bool
    wave: int | None
    live_stores: list[str] = []  # of a division in shadow: those that came to it live
    as_of: date | None = None
    run_id: str | None = None
    stores_not_planned: list[str] = []  # carried over, or without policies
    export_id: str | None = None
    export_folder: str | None = None
    acknowledged: bool = False
    problems: list[Alarm] = []
    scored_until: date | None = None  # the last day of its last scored week
    drift: Drift | None = None


class ChainHealth(ModelWithFindings):
    healthy: bool  # there are no alarms
    alarms: list[Finding]
    notes: list[Finding]
    divisions: list[DivisionHealth]


def chain_status(output: Output, now: datetime, watch: WatchSettings) -> ChainHealth:
    """Return each division's state, and the alarms and notes of the whole chain.

    Args:
        output, now, watch: The results, the time to judge them at, with its zone, and the limits.
    """
    rollout = rollout_ledger(output).read()
    divisions = [
        division_health(output, division, rollout, now, watch) for division in output.divisions()
    ]
    alarms = [] if divisions else [Finding("no_run_finished")]
    for health in divisions:
        name = health.division
        alarms += [
            Finding("division_alarm", division=name, kind=problem.kind, cause=problem.message)
            for problem in health.problems
            if health.live or health.live_stores or problem.kind == "unacknowledged"
        ]
        if rollout.is_unplaced(name):
            alarms.append(Finding("division_in_no_wave", division=name))
    newest = output.newest.read().as_of or date.min
    alarms += describe_jumps([jump for jump in output.jumps.read().waiting if jump.as_of >= newest])
    notes = [Finding("division_returned_to_shadow", division=name) for name in rollout.returned]
    for health in divisions:
        notes += _add_scores(output, health, watch)
    for dc, plan in output.visible("dcs").items():
        warehouse = output.manifest(plan.run_id).dcs[dc].warehouse
        if warehouse and not warehouse.feasible:
            notes.append(
                Finding(
                    "dc_without_warehouse_plan", dc=dc, as_of=plan.as_of, cause=warehouse.message
                )
            )
    return ChainHealth(healthy=not alarms, alarms=alarms, notes=notes, divisions=divisions)


def division_health(
    output: Output, division: str, rollout: Rollout, now: datetime, watch: WatchSettings
) -> DivisionHealth:
    health = DivisionHealth(
        division=division, live=rollout.is_live(division), wave=rollout.wave_number(division)
    )
    health.live_stores = live_stores(output, rollout, division)
    record = output.ledger("divisions", division).read()
    if hold := record.blocking_hold:
        message = Finding("week_held", as_of=hold.as_of, cause=hold.reason)
        health.problems.append(Alarm(kind="held", message=message))
    current = record.visible()
    if current is None:
        if not hold:
            health.problems.append(Alarm(kind="stale", message=Finding("never_published")))
        return health

    stores = output.manifest(current.run_id).divisions[division].stores
    health.as_of, health.run_id = current.as_of, current.run_id
    health.stores_not_planned = [store_id for store_id, store in stores.items() if store.fault]
    oldest = now.date() - timedelta(days=watch.stale_after_days)
    if stale := _staleness(output, division, current, health.stores_not_planned, oldest):
        health.problems.append(Alarm(kind="stale", message=stale))

    exports = export_ledger(output, division).read()
    if exports.latest:
        health.export_id = exports.latest.export_id
        health.export_folder = export_folder(output, division, health.export_id).url
        health.acknowledged = not exports.waiting
    if health.live or health.live_stores:
        health.problems += _export_problems(exports, current, now, watch)
    elif exports.latest and exports.latest.restores:
        found = _export_problems(exports, current, now, watch)
        health.problems += [problem for problem in found if problem.kind == "unacknowledged"]
    return health


def _add_scores(output: Output, health: DivisionHealth, watch: WatchSettings) -> list[Finding]:
    """Return notes. Scores raise no alarm, and keep no wave in shadow."""
    record = output.ledger("divisions", health.division).read()
    try:
        weeks = Scorecard(output.out, health.division).standing(record)
    except InvoptError as error:
        return [Finding("scores_unreadable", error=str(error))]
    if not weeks or not health.as_of:
        return []
    health.scored_until = weeks[-1].end - timedelta(days=1)
    if weeks[-1].end < health.as_of - _SCORED_WITHIN:
        return [Finding("scores_behind", division=health.division, until=health.scored_until)]
    health.drift = find_drift(weeks, watch.max_forecast_bias)
    return [drift_note(health.division, health.drift)] if health.drift else []


def _staleness(
    output: Output, division: str, current: Publication, not_planned: list[str], oldest: date
) -> Finding | None:
    if current.as_of < oldest:
        return Finding("policies_stale", as_of=current.as_of)
    old = [
        store_id
        for store_id in not_planned
        if store_id not in current.sources or output.run(current.sources[store_id]).as_of < oldest
    ]
    if old:
        return Finding(
            "stores_stale", stores=", ".join(old), report=output.run(current.run_id).report
        )
    if out_of_date(output, "divisions", division):
        return Finding("current_files_behind")
    return None


def _export_problems(
    exports: Exports, current: Publication, now: datetime, watch: WatchSettings
) -> list[Alarm]:
    problems = []
    if exports.latest is None or exports.latest.run_id != current.run_id:
        message = Finding("policies_unexported", as_of=current.as_of)
        problems.append(Alarm(kind="unexported", message=message))
    # The oldest waiting export counts, or each week's export would restart the clock.
    waiting = exports.waiting
    if waiting and now - waiting[0].exported_at > timedelta(days=watch.acknowledge_within_days):
        since = waiting[0].exported_at.date()
        message = Finding("exports_unacknowledged", since=since, export=waiting[-1].export_id)
        problems.append(Alarm(kind="unacknowledged", message=message))
    return problems


def obstacles(output: Output, rollout: Rollout, as_of: date, watch: WatchSettings) -> list[Finding]:
    """What keeps the next wave from going live, its date apart.

    Args:
        output, rollout: The results, and their rollout.
        as_of, watch: The day on which to judge the live divisions, and the limits.
    """
    found = [Finding("obstacle_paused")] if rollout.paused else []
    now = datetime.combine(as_of, time(), UTC)
    for division in sorted(set(rollout.live_divisions) & set(output.divisions())):
        health = division_health(output, division, rollout, now, watch)
        # This week's policies are exported only after the gate, so they cannot count against it.
        kinds = {problem.kind for problem in health.problems} - {"unexported"}
        kinds |= set() if health.acknowledged else {"unacknowledged"}
        found += [Finding(f"obstacle_{kind}", division=division) for kind in sorted(kinds)]
    return found


def blocked_wave(
    output: Output, rollout: Rollout, as_of: date, watch: WatchSettings
) -> Finding | None:
    """Say why a wave that is due cannot go live, if it cannot.

    Args:
        output, rollout, as_of, watch: As for `obstacles`.
    """
    wave = rollout.due_wave(as_of)
    if not wave or not (found := obstacles(output, rollout, as_of, watch)):
        return None
    listed = reduce(lambda a, b: Finding("several_obstacles", first=a, second=b), found)
    return Finding("wave_blocked", wave=wave, obstacles=listed)
