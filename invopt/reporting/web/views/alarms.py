"""What `invopt status` finds, in words for those who do not run invopt."""

from typing import NamedTuple

from invopt.domain.findings.finding import Finding
from invopt.publishing.checks.drift import drift_note
from invopt.publishing.exports.health import Alarm, ChainHealth, DivisionHealth, chain_status
from invopt.reporting.web.navigation import Link, Navigation, url
from invopt.reporting.web.rendering import render
from invopt.reporting.web.snapshot import NotFound, Snapshot


class Trouble(NamedTuple):
    subject: Link
    finding: Finding


class Troubles(NamedTuple):
    alarms: list[Trouble]
    lesser: list[Trouble]  # they do not make `invopt status` fail
    health: ChainHealth


def plain_alarms(snapshot: Snapshot) -> Troubles:
    health = chain_status(snapshot, snapshot.now, snapshot.newest_settings.watch)
    alarms: list[Trouble] = []
    lesser: list[Trouble] = []
    for division in health.divisions:
        subject = Link(f"Division {division.division}", url("division", id=division.division))
        for problem in division.problems:
            counts = division.live or division.live_stores or problem.kind == "unacknowledged"
            (alarms if counts else lesser).append(Trouble(subject, _shown(division, problem)))
        if snapshot.rollout.is_unplaced(division.division):
            alarms.append(Trouble(subject, Finding("shown_alarm_in_no_wave")))
        if division.drift:
            drift = drift_note(division.division, division.drift).parameters
            lesser.append(Trouble(subject, Finding("shown_alarm_drift", **drift)))
        if stores := ", ".join(division.stores_not_planned):
            unplanned = Finding("shown_alarm_stores_not_planned", stores=stores)
            lesser.append(Trouble(subject, unplanned))
    newest = snapshot.newest.read().as_of
    for jump in snapshot.jumps.read().waiting:
        if newest is None or jump.as_of >= newest:
            subject = Link(
                jump.name or f"{jump.subject.title()} {jump.id}", url(jump.subject, id=jump.id)
            )
            alarms.append(Trouble(subject, Finding("shown_alarm_jump", cause=jump.finding)))
    return Troubles(alarms, lesser, health)


def alarms_page(snapshot: Snapshot) -> str:
    run_id = snapshot.newest.read().run_id
    return render(
        "alarms.html",
        Navigation("Alarms"),
        troubles=plain_alarms(snapshot),
        manifest=snapshot.manifest(run_id) if run_id else None,
        has_report=bool(run_id and snapshot.run(run_id).report.exists()),
    )


def newest_report(snapshot: Snapshot) -> str:
    run_id = snapshot.newest.read().run_id
    if not run_id or not snapshot.run(run_id).report.exists():
        raise NotFound("The latest run has not written a report.")
    return snapshot.run(run_id).report.read_bytes().decode()


def _shown(health: DivisionHealth, alarm: Alarm) -> Finding:
    if alarm.kind == "unacknowledged":
        return Finding("shown_alarm_unacknowledged")
    if health.as_of is None:
        is_held = alarm.kind == "held"
        return Finding("shown_alarm_held_without_plan" if is_held else "shown_alarm_never_planned")
    if alarm.kind == "held":
        return Finding("shown_alarm_held", as_of=health.as_of)
    if alarm.kind == "unexported":
        return Finding("shown_alarm_unexported", as_of=health.as_of)
    is_old = alarm.message.code == "policies_stale"
    return Finding("shown_alarm_stale" if is_old else "shown_alarm_lagging", as_of=health.as_of)
