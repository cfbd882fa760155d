"""What `invopt status` finds, in words for those who do not run invopt."""

from typing import NamedTuple

from invopt.publishing.exports.health import ChainHealth, DivisionHealth, chain_status
from invopt.reporting.pages.wording import count, day, percent, units
from invopt.reporting.web.navigation import Link, Navigation, url
from invopt.reporting.web.rendering import render
from invopt.reporting.web.snapshot import NotFound, Snapshot

_TERMS = {"unit_cost": "cost", "pack_size": "pack size", "lead_time_days": "delivery time in days"}


class Trouble(NamedTuple):
    subject: Link
    text: str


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
            text = _explain(snapshot, division, problem.kind) or problem.message
            (alarms if counts else lesser).append(Trouble(subject, text))
        if snapshot.rollout.is_unplaced(division.division):
            alarms.append(Trouble(subject, "It is in no wave of the rollout, so never goes live."))
        if drift := division.drift:
            text = (
                f"Demand ran {percent(abs(drift.excess), 0)} "
                f"{'above' if drift.excess > 0 else 'below'} the forecast from {day(drift.since)} "
                f"to {day(drift.until)}."
            )
            lesser.append(Trouble(subject, text))
        if stores := division.stores_not_planned:
            text = f"{count(len(stores), 'store')} could not be planned: {', '.join(stores)}."
            lesser.append(Trouble(subject, text))
    newest = snapshot.newest.read().as_of
    for jump in snapshot.jumps.read().waiting:
        if newest is None or jump.as_of >= newest:
            subject = Link(
                jump.name or f"{jump.subject.title()} {jump.id}", url(jump.subject, id=jump.id)
            )
            text = (
                f"Its {_TERMS[jump.term]} jumped from {units(jump.old)} to {units(jump.new)}. It "
                "keeps its last levels until someone confirms or corrects that."
            )
            alarms.append(Trouble(subject, text))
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


def _explain(snapshot: Snapshot, health: DivisionHealth, kind: str) -> str | None:
    dated = f"plan of {day(health.as_of)}" if health.as_of else ""
    if kind == "held":
        still = f"Its stores keep the {dated}." if dated else "It has no plan yet."
        return f"Its newest plan failed a check, and is held back. {still}"
    if kind == "stale":
        if not health.as_of:
            return "It has never had a plan."
        if (
            snapshot.now.date() - health.as_of
        ).days > snapshot.newest_settings.watch.stale_after_days:
            return f"It is out of date: nothing has followed the {dated}."
        return f"Some of its stores or files lag behind the {dated}."
    return {
        "unexported": f"Its {dated} has not been sent to the ordering system.",
        "unacknowledged": "The ordering system has not confirmed that it loaded what was sent.",
    }.get(kind)
