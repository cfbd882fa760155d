"""A trial split that keeps nothing but its findings."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pyarrow.parquet as pq

from invopt.domain.days import to_date, to_day
from invopt.domain.history import StoreHistory
from invopt.domain.settings.load import Settings
from invopt.domain.stores import Chain, Store, choose_divisions
from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.split import Split, split_by_store
from invopt.ingest.partition.verdicts import OutOfDate
from invopt.ingest.source import Source, open_source
from invopt.ingest.table import headers_of, survey_table
from invopt.ingest.tables.optional import BENEFITS
from invopt.ingest.tables.store_items import STORE_ITEMS
from invopt.ingest.tables.unread import name_unread
from invopt.planning.review.notices import Notice, pair_warnings
from invopt.planning.review.pairs import review_division
from invopt.publishing.checks.screening import Feed
from invopt.publishing.checks.targets import target_warnings
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location

_REJECTS_SHOWN = 20


@dataclass(frozen=True)
class Inspection:
    chain: Chain
    as_of: date
    split: Split  # its partitions are gone
    warnings: list[str]
    rejects: list[str]  # the first few
    unread: list[str]  # a line for each column that was not read, but for the transactions'
    missing: dict[str, str]  # the optional tables that are not there, and what each would bring


def inspect_input(
    data: Location, as_of: date | None, divisions: Sequence[str] | None, settings: Settings
) -> Inspection:
    """Read as a run would. With no date, take today or, for old data, the day after their last."""
    source = open_source(data, settings, as_of)
    chosen = choose_divisions(divisions, source.chain.divisions)
    end_day = to_day(as_of or settings.input.today())
    warnings = []
    with tempfile.TemporaryDirectory(prefix="invopt-check-") as folder:

        def split_before(day: int) -> Split:
            first_day, scratch = day - settings.input.history_days, Location.of(folder)
            dated = source.on(to_date(day), settings)
            return split_by_store(dated, first_day, day, chosen, scratch, InProcess(), settings)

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
        as_of = to_date(split.end_day)
        source = source.on(as_of, settings)
        of_pairs = _review(source.chain, split, set(chosen) - split.refused.keys(), settings)
    warnings = [*of_pairs, *source.warnings, *warnings, *split.warnings]
    warnings += target_warnings(settings.targets, source.chain)
    present = [*source.records, *[STORE_ITEMS.name] * (source.store_items is not None)]
    missing = {table: benefit for table, benefit in BENEFITS.items() if table not in present}
    unread = _unread(source, settings) + split.unread
    return Inspection(source.chain, as_of, split, warnings, rejects, unread, missing)


def _review(chain: Chain, split: Split, divisions: set[str], settings: Settings) -> list[str]:
    def history(store: Store) -> StoreHistory:
        daily_lines = split.daily_lines[store.store_id]
        feed = Feed(store, to_date(split.end_day), daily_lines, settings.guards)
        days = settings.input.history_days
        return feed.without_gaps(split.history(store, chain.items, split.end_day, days))

    notices: dict[str, dict[str, Notice]] = {}
    for division in sorted(divisions):
        stores = (store for store in chain.stores if store.division == division)
        notices |= review_division(map(history, stores), chain.items, settings).notices
    return pair_warnings(notices)


def _unread(source: Source, settings: Settings) -> list[str]:
    if source.store_items is None:
        return source.unread
    surveys = survey_table(source.store_items, STORE_ITEMS, settings.input, ReadNotes())
    return source.unread + name_unread(headers_of(surveys), STORE_ITEMS)


def _first_rejects(split: Split) -> list[str]:
    shown: list[str] = []
    for part, _ in split.rejects.parts:
        if len(shown) < _REJECTS_SHOWN:
            rows = pq.ParquetFile(part.path).read().slice(0, _REJECTS_SHOWN - len(shown))
            shown += [f"{r['file']}, row {r['row']}: {r['reason']}" for r in rows.to_pylist()]
    more = sum(pq.read_metadata(part.path).num_rows for part, _ in split.rejects.parts) - len(shown)
    return shown + [f"and {more:,} more; a run lists them all in its rejects table"] * (more > 0)
