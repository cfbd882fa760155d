"""A trial split that keeps nothing but its findings."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pyarrow.parquet as pq

from invopt.domain.days import to_date
from invopt.domain.findings.finding import Finding
from invopt.domain.settings.load import Settings
from invopt.domain.stores import Chain, choose_divisions
from invopt.ingest.partition.split import Split
from invopt.ingest.partition.verdicts import OutOfDate
from invopt.ingest.source import open_source
from invopt.ingest.tables.optional import BENEFITS
from invopt.pipeline.stages.split import Week, split_week
from invopt.planning.review.pairs import review_division
from invopt.publishing.run import Run
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location

_REJECTS_SHOWN = 20


@dataclass(frozen=True)
class Inspection:
    chain: Chain
    as_of: date
    split: Split  # its partitions are gone
    warnings: list[Finding]
    rejects: list[str]  # the first few
    unread: list[str]  # a line for each column that was not read, but for the transactions'
    missing: dict[str, str]  # the optional tables that are not there, and what each would bring


def inspect_input(
    data: Location, as_of: date | None, divisions: Sequence[str] | None, settings: Settings
) -> Inspection:
    """Read and screen the input as a first run would.

    Args:
        data, settings: The input's folder, and how to read it.
        as_of: None takes today or, for old data, the day after their last.
        divisions: The ids of those to read; None for all.
    """
    source = open_source(data, settings, as_of)
    chosen = choose_divisions(divisions, source.chain.divisions)
    with tempfile.TemporaryDirectory(prefix="invopt-check-") as folder:

        def split_before(day: date) -> Week:
            run = Run.new(Location.of(folder), day)
            return split_week(source, run, chosen, settings, InProcess())

        warnings = []
        try:
            week = split_before(as_of or settings.input.today())
        except OutOfDate as error:
            if as_of:
                raise
            week = split_before(to_date(error.last_day + 1))
            last_day = to_date(error.last_day)
            warnings = [Finding("checked_as_of_last_sale", last_day=last_day, as_of=week.run.as_of)]
        rejects = _first_rejects(week.split)
        warnings += _review(week)
    present = [*source.origins, *source.queries]
    missing = {table: benefit for table, benefit in BENEFITS.items() if table not in present}
    unread = source.unread + week.split.unread
    return Inspection(week.chain, week.run.as_of, week.split, warnings, rejects, unread, missing)


def _review(week: Week) -> list[Finding]:
    """Screen and review the stores, as a run does before it forecasts."""
    screened = week.screen()
    for stores in week.sound_stores(screened).values():
        review = review_division(map(week.history, stores), week.chain.items, week.settings)
        for store_id, notices in review.notices.items():
            screened[store_id].notices = notices
    return week.warnings_with(screened) + [
        Finding("store_would_not_be_planned", store=store_id, cause=store.fault)
        for store_id, store in screened.items()
        if store.fault
    ]


def _first_rejects(split: Split) -> list[str]:
    shown: list[str] = []
    for part, _ in split.rejects.parts:
        if len(shown) < _REJECTS_SHOWN:
            rows = pq.ParquetFile(part.path).read().slice(0, _REJECTS_SHOWN - len(shown))
            shown += [f"{r['file']}, row {r['row']}: {r['reason']}" for r in rows.to_pylist()]
    more = sum(pq.read_metadata(part.path).num_rows for part, _ in split.rejects.parts) - len(shown)
    return shown + [f"and {more:,} more; a run lists them all in its rejects table"] * (more > 0)
