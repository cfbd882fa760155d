"""From the input tables to one partition a store, with an account of every row."""

import uuid
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import month_start, to_date
from invopt.domain.findings.finding import Finding
from invopt.domain.history import StoreHistory, StoreItems
from invopt.domain.items import Items
from invopt.domain.settings.input import InputSettings
from invopt.domain.settings.load import Settings
from invopt.domain.stores import Store
from invopt.ingest.clean.intake import Intake, take_in
from invopt.ingest.clean.ledgers import describe_exclusions
from invopt.ingest.clean.rejects import Rejects
from invopt.ingest.clean.store_items import clean_store_items
from invopt.ingest.partition import totals
from invopt.ingest.partition.grouping.partition import (
    Partition,
    lines_between,
    read_tables,
    store_file,
)
from invopt.ingest.partition.older import SEASON_DAYS, older_between, read_older
from invopt.ingest.partition.passes import group_lines, read_lines
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.verdicts import (
    check_dates,
    day_of_export,
    refusals,
    rejected_shares,
    warn_of_rows,
)
from invopt.ingest.records.gathering import read_records
from invopt.ingest.records.stored import with_records
from invopt.ingest.source import Source
from invopt.ingest.table import headers_of
from invopt.ingest.tables.store_items import STORE_ITEMS
from invopt.ingest.tables.transactions import TRANSACTIONS
from invopt.ingest.tables.unread import name_unread
from invopt.runtime.workers import Workers
from invopt.storage.location import Location

FATES = ("used", "outside", "netted", "duplicate", "excluded", "rejected")  # sum to "read"
_MANY_DUPLICATES = 0.05  # of the rows in use. Heuristic: enough to pass for a season
_EXCLUSIONS = [
    f"excluded_{by}" for by in ("types", "statuses", "receipts", "zero_quantity", "remarks")
]
_DETAILS = ("returns", "unmatched_returns", "joined_parts", *_EXCLUSIONS)


@dataclass(frozen=True)
class Split:
    """Where the partitions are, and what was found on the way. It holds no lines."""

    scratch: Location
    first_day: int  # of the window, or of the data if they start later
    end_day: int
    counts: dict[str, int]
    warnings: list[Finding]
    files: dict[str, str]  # each input file's fingerprint
    detected: dict[str, str]  # how each input file was read, in words
    store_fingerprints: dict[str, str]
    daily_lines: dict[str, NDArray[np.int32]]  # each store's sales lines on each day of the window
    rejected_share: dict[str, float]  # by division
    refused: dict[str, Finding]  # divisions that must not be published, and why
    unlisted: dict[tuple[str, str], set[str]]  # unknown ids that still sell, by column and division
    rejects: Rejects
    rows_are: str = "lines"  # as set, or as the layout of the files shows
    unread: list[str] = field(
        default_factory=list
    )  # a line for each of the optional tables' columns
    with_records: frozenset[str] = frozenset()  # stores with optional tables or holidays
    sales_from: int | None = None  # the first day of any sales; None if older ones are not used
    older_days: int = 0
    has_events: bool = False
    dc_fingerprints: dict[str, str] = field(default_factory=dict)  # of planned dcs with records

    def history(
        self, store: Store, items: Items, as_of_day: int, history_days: int, *, older: bool = False
    ) -> StoreHistory:
        """Read one store's history. Of the days from `as_of_day` on, only the events show in it.

        On the split's last day so do the open orders, and the stock-outs that are foreseen.

        Args:
            store: One of the divisions that were split.
            items: The item table that the split was made with.
            as_of_day: The day after the history's last, in days since 1970; at most `end_day`.
            history_days: The history's length, as far as the split reaches back.
            older: Add the sales before the history, and the records of their days.
        """
        store_id = store.store_id
        file = store_file(self.scratch, "stores", store_id)
        partition, store_items = read_tables(file, Partition, StoreItems)
        first_day = min(max(as_of_day - history_days, self.first_day), as_of_day)
        total_days = totals.TOTAL_DAYS[self.rows_are]
        end = int(month_start(as_of_day)) if total_days > 7 else as_of_day - max(total_days - 1, 0)
        lines = lines_between(partition, items, first_day, end)
        if total_days >= 7:
            whole = totals.whole_periods(lines.day, first_day, as_of_day, total_days)
            lines = totals.lines_of_periods(lines, items, store_id, whole, as_of_day, total_days)
            first_day = whole.start
        elif total_days:
            lines = totals.lines_of_totals(lines, items, store_id, range(first_day, as_of_day), 1)
        history = StoreHistory(store, first_day, as_of_day, lines, store_items, total_days)
        if older and self.sales_from is not None:
            days = range(max(as_of_day - self.older_days, self.sales_from), first_day)
            if days and (self.has_events or as_of_day - days.start >= SEASON_DAYS):
                sales = older_between(self.scratch, store_id, partition, items, days)
                history = replace(history, older=sales)
                first_day = int(sales.day.min(initial=first_day))
        if store_id in self.with_records:
            return with_records(history, self.scratch, items, first_day, self.end_day)
        return history

    def write_rejects(self, division: str, file: Location) -> int:
        """Write a division's rejects, and return how many there are.

        Args:
            division: Its name, or "" for the rows of no known store.
            file: Where the Parquet file goes.
        """
        return self.rejects.write(division, to_date(self.end_day), file)


def split_by_store(
    source: Source,
    first_day: int,
    end_day: int,
    divisions: Sequence[str],
    scratch: Location,
    workers: Workers,
    settings: Settings,
) -> Split:
    """Read the large tables, and write one partition for each store of these divisions.

    Args:
        source: The opened input, with files in place of any queries.
        first_day, end_day: The window's first day and the day after its last, in days since 1970.
        divisions: The names of those to split. Rows of the others count as outside.
        scratch: A folder that all workers reach. The caller removes it afterwards.
        workers: They run the jobs of each pass.
        settings: Chiefly `input`, which says how rows are read.
    """
    folder = scratch / f"split-{uuid.uuid4().hex[:12]}"
    scope = Scope.of(source.chain, range(first_day, end_day), divisions, folder, settings)
    read = read_lines(source.origins[TRANSACTIONS.name], scope, workers)
    scope = read.scope
    lines = read.intake
    notes = lines.tally.notes
    days = lines.tally.days.union(*(survey.skipped_days for survey in lines.surveys))
    check_dates(scope, days, lines.tally.rejects, notes)
    listed = Intake()
    if (origin := source.origins.get(STORE_ITEMS.name)) is not None:
        listed = take_in(origin, STORE_ITEMS, clean_store_items, scope, workers)
    stores = group_lines(read, listed, workers)
    records = read_records(source.records, lines, day_of_export(scope, days), scope, workers)
    has_events = bool(records.counts["events_read"] or settings.calendar.country)
    older = read_older(read, has_events, workers)
    (folder / "spills").remove()
    for marks in (records.fingerprints, older.fingerprints):
        stores.fingerprints |= {s: f"{stores.fingerprints[s]} {mark}" for s, mark in marks.items()}
    if older.fingerprints and stores.counts["duplicate"] > _MANY_DUPLICATES * stores.counts["used"]:
        finding = Finding("older_sales_may_repeat", duplicates=stores.counts["duplicate"])
        notes.warn("older duplicates", finding)

    listed.tally.rejects.add(stores.clashes)
    notes.add(records.notes)
    notes.add(listed.tally.notes)
    warn_of_rows(lines.tally, listed.tally.rejects)
    layout = _with_layout(scope.settings.input, lines, stores.patterns.clashes)
    stores.patterns.warn(stores.daily_lines, first_day, layout, notes)
    if (period := totals.TOTAL_DAYS[layout.rows_are]) >= 7:
        for store_id, rows in stores.daily_lines.items():
            stores.daily_lines[store_id] = totals.rows_by_day(rows, first_day, period)
    if layout.rows_are != settings.input.rows_are:  # the settings' digest would not show it
        stores.fingerprints = {s: f"{mark} totals" for s, mark in stores.fingerprints.items()}
    said = ["sales are negative"] * (scope.settings.input.sales_are == "negative")
    said += [f"cells are {layout.rows_are.replace('_', ' ')}"] * (
        layout.rows_are != settings.input.rows_are
    )
    said += describe_exclusions(lines.tally.meanings)
    detected = {name: "; ".join([form, *said]) for name, form in lines.detected.items()}
    shares = rejected_shares(scope, lines.tally)
    refused = refusals(scope, shares, lines.tally.rejects, listed.tally.rejects, stores.daily_lines)
    return Split(
        scratch=folder,
        first_day=max(first_day, min(days)),
        end_day=end_day,
        counts=_account(lines, listed, stores.counts) | older.counts | records.counts,
        warnings=notes.messages(),
        files=source.files | lines.fingerprints | listed.fingerprints | older.files | records.files,
        detected=source.detected | detected | older.detected | listed.detected | records.detected,
        store_fingerprints=stores.fingerprints,
        daily_lines=stores.daily_lines,
        rejected_share=shares,
        refused=refused,
        unlisted=lines.tally.unlisted,
        rejects=Rejects(
            lines.tally.rejects.parts + listed.tally.rejects.parts + records.rejects.parts
        ),
        rows_are=layout.rows_are,
        unread=name_unread(headers_of(listed.surveys), STORE_ITEMS) + records.unread,
        with_records=frozenset(records.fingerprints),
        sales_from=older.first_day,
        older_days=settings.input.older_days,
        has_events=has_events,
        dc_fingerprints=records.dc_fingerprints,
    )


def _with_layout(settings: InputSettings, lines: Intake, clashes: int) -> InputSettings:
    """With days or items across, a pair's only cell of a day is a total by construction."""
    layouts = [survey.header.across for survey in lines.surveys if survey.header]
    if not layouts or not all(layouts):
        return settings
    if clashes and all(across and across.column == "date" for across in layouts):
        lines.tally.notes.warn("rows across", Finding("cells_share_a_day", cells=clashes))
    if settings.states("rows_are") or clashes:
        return settings
    return settings.model_copy(update={"rows_are": "day_totals"})


def _account(lines: Intake, listed: Intake, by_store: Counter[str]) -> dict[str, int]:
    counts = lines.tally.counts + by_store
    counts["excluded"] = sum(counts[name] for name in _EXCLUSIONS)
    return {name: int(counts[name]) for name in ("read", *FATES, *_DETAILS)} | {
        "store_items_read": listed.tally.counts["read"],
        "store_items_rejected": listed.tally.rejects.counts.total(),
    }
