"""Deletes old runs, scores and exports, and dead runs' scratch files, but nothing in use."""

from contextlib import nullcontext
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial

from invopt.publishing.activity import is_active, runs_in
from invopt.publishing.exports.earlier import earlier_file
from invopt.publishing.exports.exports import export_folder, export_ledger
from invopt.publishing.output import Output
from invopt.publishing.record import Record, Scope
from invopt.publishing.scorecards import Scorecard
from invopt.storage.location import Location

_SCOPES: tuple[Scope, ...] = ("divisions", "dcs")
_LONGEST_WRITE = timedelta(hours=1)


@dataclass
class Pruned:
    folders: list[Location] = field(default_factory=list)
    active_runs: list[str] = field(default_factory=list)


def prune(output: Output, keep_weeks: int, dry_run: bool = False) -> Pruned:
    """Delete what no ledger needs any more, and return what that was.

    Args:
        output, dry_run: The results, and whether only to list what would go.
        keep_weeks: Weeks to keep of each division and dc, counted back from its current one.
    """
    # Listed first: a run that starts later is in neither list, so is never touched.
    runs = runs_in(output, output.out / "runs")
    pruned = Pruned()
    for run in runs_in(output, output.out / "scratch"):
        if is_active(run):
            pruned.active_runs.append(run.run_id)
        else:
            pruned.folders.append(run.scratch)
    # An active run may be reading any published week.
    if not pruned.active_runs:
        keep = timedelta(weeks=keep_weeks)
        needed = _forget_old_weeks(output, keep, dry_run)
        pruned.folders += _old_scores(output, keep, dry_run)
        pruned.folders += [run.folder for run in runs if run.run_id not in needed]
        pruned.folders += _old_exports(output, keep)
    pruned.folders += [
        draft
        for draft in (output.out / "scratch").children()
        if draft.name.endswith(".tmp")
        and datetime.now(UTC) - draft.fs.modified(draft.path) > _LONGEST_WRITE
    ]
    for folder in () if dry_run else pruned.folders:
        folder.remove()
    return pruned


def _forget_old_weeks(output: Output, keep: timedelta, dry_run: bool) -> set[str | None]:
    """Take old weeks out of the ledgers, and return the runs that are still needed."""
    needed = {output.newest.read().run_id}
    for scope in _SCOPES:
        for part, record in output.records(scope).items():
            if dry_run:
                _forget(keep, record)
            else:
                record = output.ledger(scope, part).update(partial(_forget, keep))
            held = [hold.publication for hold in record.holds if hold.publication]
            needed |= {hold.run_id for hold in record.holds}
            for publication in record.publications + held:
                needed |= publication.runs_needed
    for division in output.records("divisions"):
        # Under format 1, only the first export's run has the settings from before the go-live.
        if not earlier_file(output, division).exists():
            needed.add(export_ledger(output, division).read().first_run_id)
    return needed


def _forget(keep: timedelta, record: Record) -> None:
    standing = [known.as_of for known in record.publications if not known.withdrawn]
    if standing:
        record.forget_before(standing[-1] - keep)


def _old_scores(output: Output, keep: timedelta, dry_run: bool) -> list[Location]:
    """The rows of forgotten weeks. Their sums stay, since the rollout's effect rests on them."""
    files = []
    for division, record in output.records("divisions").items():
        _forget(keep, record)
        card = Scorecard(output.out, division)
        with nullcontext() if dry_run else output.lock("scores", division):
            weeks = card.standing(record)
            files += card.files_beyond(weeks)
            if not dry_run:
                card.write(weeks)
    return files


def _old_exports(output: Output, keep: timedelta) -> list[Location]:
    folders = []
    for division in output.records("divisions"):
        known = export_ledger(output, division).read()
        folders += [
            export_folder(output, division, export.export_id)
            for export in known.exports
            if export.number < known.acknowledged_number
            and export.as_of < known.exports[-1].as_of - keep
        ]
    return [folder for folder in folders if folder.exists()]
