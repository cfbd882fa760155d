"""The sales before the window: whether they are of use, and a pass over those not yet seen."""

from collections import Counter
from dataclasses import dataclass, field, replace

from invopt.ingest.clean.counts import RowCounts
from invopt.ingest.clean.intake import Intake, take_in
from invopt.ingest.clean.transactions import sift_transactions
from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.grouping.older import OlderSpills, group_older
from invopt.ingest.partition.passes import LinesRead, lines_spec
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Workers

SEASON_DAYS = 54 * 7  # the forecast learns no season from less


@dataclass(frozen=True)
class OlderRead:
    first_day: int | None = None  # of any sales, older or not; None if no older ones may be used
    fingerprints: dict[str, str] = field(default_factory=dict)  # by store
    files: dict[str, str] = field(default_factory=dict)  # those that were read for this alone
    detected: dict[str, str] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)


def read_older(lines: LinesRead, has_events: bool, workers: Workers, notes: ReadNotes) -> OlderRead:
    """Write each store's older totals, unless neither seasons nor events could be learnt."""
    scope, intake = lines.scope, lines.intake
    days = scope.older
    unseen = [
        file
        for file, survey in enumerate(intake.surveys)
        if days and survey.skipped_days
        if survey.skipped_from < days.stop and max(survey.skipped_days) >= days.start
    ]
    seen = {day for day in intake.tally.days if day >= days.start}
    bound = min([*seen, *(intake.surveys[f].skipped_from for f in unseen)], default=days.stop)
    if not has_events and scope.window.stop - max(bound, days.start) < SEASON_DAYS:
        return OlderRead()
    try:
        apart = _read_apart(lines, unseen, workers)
    except InvoptError as error:
        # With a part of them missing, the rest would show a season that never was.
        notes.warn(
            "older",
            "The sales before the history are not used, so seasons are not learnt, and events "
            f"only from the history. {error} With input.older_days = 0 they are not read.",
        )
        return OlderRead()
    for message in apart.tally.notes.warnings.get("copy", ()):
        notes.warn("copy", message)
    seen |= {day for day in apart.tally.days if day >= days.start}
    spills = OlderSpills(intake.older_spills, unseen, apart.older_spills)
    totals: Counter[str] = Counter()
    for tally, read_again in ((intake.tally, set(unseen)), (apart.tally, set())):
        for (file, fate), rows in tally.older_rows.items():
            totals[fate] += rows * (file not in read_again)
    opened = {intake.surveys[f].file.name for f in unseen if not intake.surveys[f].pieces}
    return OlderRead(
        min(seen, default=days.stop),
        group_older(scope, spills, workers) if totals["older_sales"] else {},
        {s.file.name: s.fingerprint for s in apart.surveys if s.file.name in opened},
        {name: form for name, form in apart.detected.items() if name in opened},
        totals,
    )


def _read_apart(lines: LinesRead, files: list[int], workers: Workers) -> Intake:
    """Read the files of which the window's pass skipped older parts, in the notation it found."""
    scope, settings = lines.scope, lines.intake.settled
    if not files:
        return Intake([], RowCounts(), [], 0, {})
    spec = lines_spec(scope)
    if "transaction_id" not in settings.columns.get(spec.name, {}):  # the dearest column to read
        spec = replace(spec, columns=tuple(c for c in spec.columns if c.name != "transaction_id"))
    scope = replace(
        scope,
        window=range(scope.window.start, scope.window.start),
        scratch=scope.scratch / "spills" / "apart",
        settings=scope.settings.model_copy(update={"input": settings}),
    )
    chosen = [lines.intake.surveys[file].file for file in files]
    return take_in(chosen, spec, sift_transactions, scope, workers, scope.older)
