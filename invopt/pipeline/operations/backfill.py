"""Which weeks and divisions a backfill has to compute."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

from invopt.domain.settings.load import Settings
from invopt.ingest.source import Source
from invopt.pipeline.stages.split import Week, split_week
from invopt.publishing.output import Output
from invopt.publishing.record import Publication
from invopt.publishing.run import Run
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location


def weeks_between(first: date, last: date) -> list[date]:
    """Return every seventh day of a range.

    Args:
        first, last: The first as-of date, and the latest that is allowed.
    """
    if last < first:
        raise InvoptError(f"--to {last} lies before --from {first}. Swap them.")
    return [first + timedelta(days=days) for days in range(0, (last - first).days + 1, 7)]


def without_settled(week: Week) -> Week:
    """Drop the divisions that are published for this date from the same input and settings.

    Args:
        week: The split input, with all the divisions that were asked for.
    """
    output = Output(week.run.out)
    changed = [
        division
        for division in week.divisions
        if (known := _published_on(output, division, week.run.as_of)) is None
        or known.fingerprint != week.fingerprint(division)
    ]
    return replace(week, divisions=tuple(changed))


def foresee(
    source: Source,
    out: Location,
    weeks: Sequence[date],
    divisions: Sequence[str],
    settings: Settings,
) -> Iterator[tuple[date, list[str]]]:
    """Yield each week with the divisions that it would compute. Nothing is written to `out`.

    Policies depend on the week before, so once a division is redone, so are its later weeks.

    Args:
        source, out, settings: The opened input, the results folder, and how to plan.
        weeks, divisions: The as-of dates in order, and the ids of the divisions asked for.
    """
    output = Output(out)
    settled = list(divisions)
    for as_of in weeks:
        settled = [division for division in settled if _published_on(output, division, as_of)]
        if settled:
            with tempfile.TemporaryDirectory(prefix="invopt-") as scratch:
                run = Run.new(out, as_of)
                week = split_week(source, run, settled, settings, InProcess(), Location.of(scratch))
                changed = without_settled(week).divisions
            settled = [division for division in settled if division not in changed]
        yield as_of, [division for division in divisions if division not in settled]


def _published_on(output: Output, division: str, as_of: date) -> Publication | None:
    # A withdrawn week counts: redoing it unchanged would undo the rollback.
    publications = output.ledger("divisions", division).read().publications
    same_week = [publication for publication in publications if publication.as_of == as_of]
    return max(reversed(same_week), key=lambda known: not known.withdrawn, default=None)
