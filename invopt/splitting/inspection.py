"""A trial split that keeps nothing but its findings."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pyarrow.parquet as pq

from invopt.chain.days import to_date, to_day
from invopt.chain.divisions import choose_divisions
from invopt.chain.stores import Chain
from invopt.files.storage import Location
from invopt.reading.source import open_source
from invopt.runtime.workers import InProcess
from invopt.settings.load import Settings
from invopt.splitting.split import Split, split_by_store
from invopt.splitting.verdicts import OutOfDate

_REJECTS_SHOWN = 20


@dataclass(frozen=True)
class Inspection:
    chain: Chain
    as_of: date
    split: Split  # its partitions are gone
    warnings: list[str]
    rejects: list[str]  # the first few


def inspect_input(
    data: Location, as_of: date | None, divisions: Sequence[str] | None, settings: Settings
) -> Inspection:
    """Read as a run would. With no date, take today or, for old data, the day after their last."""
    source = open_source(data, settings)
    chosen = choose_divisions(divisions, source.chain.divisions)
    zone = settings.input.time_zone
    end_day = to_day(as_of or datetime.now(ZoneInfo(zone) if zone else None).date())
    warnings = list(source.warnings)
    with tempfile.TemporaryDirectory(prefix="invopt-check-") as folder:

        def split_before(day: int) -> Split:
            first_day, scratch = day - settings.input.history_days, Location.of(folder)
            return split_by_store(source, first_day, day, chosen, scratch, InProcess(), settings)

        try:
            split = split_before(end_day)
        except OutOfDate as error:
            if as_of:
                raise
            split = split_before(error.last_day + 1)
            warnings.append(
                f"The transactions end on {to_date(error.last_day)}, so a run as of today would "
                f"be refused. They were checked as for --as-of {to_date(error.last_day + 1)}."
            )
        rejects = _first_rejects(split)
    return Inspection(
        source.chain, to_date(split.end_day), split, warnings + split.warnings, rejects
    )


def _first_rejects(split: Split) -> list[str]:
    shown: list[str] = []
    for part, _ in split.rejects.parts:
        if len(shown) < _REJECTS_SHOWN:
            rows = pq.ParquetFile(part.path).read().slice(0, _REJECTS_SHOWN - len(shown))
            shown += [f"{r['file']}, row {r['row']}: {r['reason']}" for r in rows.to_pylist()]
    more = split.counts["rejected"] + split.counts["store_items_rejected"] - len(shown)
    return shown + [f"and {more:,} more; a run lists them all in its rejects table"] * (more > 0)
