"""From the input tables to one partition a store, with an account of every row."""

import uuid
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import to_date
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.settings.input import InputSettings
from invopt.domain.settings.load import Settings
from invopt.domain.stores import Store
from invopt.ingest.clean.counts import RowCounts
from invopt.ingest.clean.intake import Intake, take_in
from invopt.ingest.clean.ledgers import describe_exclusions
from invopt.ingest.clean.store_items import sift_store_items
from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.grouping.older import older_between
from invopt.ingest.partition.grouping.partition import lines_between, partition_file, read_partition
from invopt.ingest.partition.grouping.regroup import Regrouped
from invopt.ingest.partition.grouping.totals import (
    lines_of_totals,
    lines_of_weeks,
    rows_by_day,
    whole_weeks,
)
from invopt.ingest.partition.older_pass import SEASON_DAYS, read_older
from invopt.ingest.partition.passes import group_lines, read_lines
from invopt.ingest.partition.rejects import Rejects, write_rejects
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.verdicts import check_dates, refusals, rejected_shares, warn_of_rows
from invopt.ingest.records.gathering import read_records
from invopt.ingest.records.stored import with_records
from invopt.ingest.source import Source
from invopt.ingest.tables.store_items import STORE_ITEMS
from invopt.runtime.workers import Workers
from invopt.storage.location import Location

FATES = ("used", "outside", "netted", "duplicate", "excluded", "rejected")  # sum to "read"
_TOTAL_DAYS = {"lines": 0, "day_totals": 1, "week_totals": 7}
_MANY_DUPLICATES = 0.05  # of the rows in use; by judgement, enough to pass for a season
_EXCLUSIONS = (
    "excluded_types",
    "excluded_statuses",
    "excluded_receipts",
    "excluded_zero_quantity",
    "excluded_remarks",
)
_DETAILS = (
    "returns",
    "unmatched_returns",
    "joined_parts",
    *_EXCLUSIONS,
    "store_items_read",
    "store_items_rejected",
)


@dataclass(frozen=True)
class Split:
    """Where the partitions are, and what was found on the way. It holds no lines."""

    scratch: Location
    first_day: int  # of the window, or of the data if they start later
    end_day: int
    counts: dict[str, int]
    warnings: list[str]
    files: dict[str, str]  # each input file's fingerprint
    detected: dict[str, str]  # how each input file was read, in words
    store_fingerprints: dict[str, str]
    daily_lines: dict[str, NDArray[np.int32]]  # each store's sales lines on each day of the window
    rejected_share: dict[str, float]  # by division
    refused: dict[str, str]  # divisions that must not be published, and why
    unlisted: dict[tuple[str, str], set[str]]  # unknown ids that still sell, by column and division
    rejects: Rejects
    rows_are: str = "lines"  # as set, or as the layout of the files shows
    unread: list[str] = field(default_factory=list)  # a line for each unread column of the records
    with_records: frozenset[str] = (
        frozenset()
    )  # stores that the optional tables or holidays bear on
    sales_from: int | None = None  # the first day of any sales; None if older ones are not used
    older_days: int = 0
    has_events: bool = False
    dc_fingerprints: dict[str, str] = field(default_factory=dict)  # of planned dcs with records

    def history(
        self, store: Store, items: Items, as_of_day: int, history_days: int, *, older: bool = False
    ) -> StoreHistory:
        """Read one store's history. Of the days from `as_of_day` on, only the events show in it.

        On the split's last day so do the open orders, and the stock-outs that are foreseen.
        `older` adds the sales before the history, and the records of their days.
        """
        store_id = store.store_id
        partition, store_items = read_partition(partition_file(self.scratch, store_id))
        first_day = min(max(as_of_day - history_days, self.first_day), as_of_day)
        total_days = _TOTAL_DAYS[self.rows_are]
        if total_days == 7:
            totals = lines_between(partition, items, first_day, as_of_day - 6)
            weeks = whole_weeks(totals.day, first_day, as_of_day)
            lines, first_day = (
                lines_of_weeks(totals, items, store_id, weeks, as_of_day),
                weeks.start,
            )
        else:
            lines = lines_between(partition, items, first_day, as_of_day)
            if total_days:
                lines = lines_of_totals(lines, items, store_id, range(first_day, as_of_day), 1)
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
        """Write a division's rejects, or for "" those of no known store, and count them."""
        return write_rejects(self.rejects, division, to_date(self.end_day), file)


def split_by_store(
    source: Source,
    first_day: int,
    end_day: int,
    divisions: Sequence[str],
    scratch: Location,
    workers: Workers,
    settings: Settings,
) -> Split:
    """Split the days from `first_day` up to `end_day`. The caller removes `scratch` afterwards."""
    folder = scratch / f"split-{uuid.uuid4().hex[:12]}"
    # Counted from the first as-of date that has a whole history, which in a run is the only one.
    reach_days = max(settings.input.older_days - settings.input.history_days, 0)
    window, before = range(first_day, end_day), range(first_day - reach_days, first_day)
    scope = Scope(source.chain, window, tuple(divisions), folder, settings, before)

    read = read_lines(source.transactions, scope, workers)
    lines = read.intake
    notes = lines.tally.notes
    days = lines.tally.days.union(*(survey.skipped_days for survey in lines.surveys))
    check_dates(scope, days, lines.tally.rejects, notes)
    listed = Intake([], RowCounts(), [], 0, {})
    if source.store_items is not None:
        listed = take_in(source.store_items, STORE_ITEMS, sift_store_items, scope, workers)
    stores = group_lines(read, listed, workers)
    for spill in lines.spills:  # at once, to leave room for those of the stock
        spill.location.remove()
    records = read_records(source.records, scope, workers, notes)
    has_events = bool(records.counts.get("events_read") or settings.calendar.country)
    older = read_older(read, has_events, workers, notes)
    (folder / "spills").remove()
    for marks in (records.fingerprints, older.fingerprints):
        stores.fingerprints |= {s: f"{stores.fingerprints[s]} {mark}" for s, mark in marks.items()}
    if older.fingerprints and stores.counts["duplicate"] > _MANY_DUPLICATES * stores.counts["used"]:
        notes.warn(
            "older duplicates",
            f"The history has {stores.counts['duplicate']:,} duplicate rows. Older rows are not "
            "searched for those, so any among them distort the seasons and the effects of events. "
            "Export each day once, or set input.older_days = 0.",
        )

    listed.tally.rejects.add(stores.clashes)
    notes.add(listed.tally.notes)
    warn_of_rows(scope, lines.tally, listed.tally.rejects, notes)
    for kind, message in stores.twins.warnings(_names(lines), lines.tally.file_days, first_day):
        notes.warn(kind, message)
    layout = _with_layout(settings.input, lines, stores, notes)
    stores.patterns.warn(stores.daily_lines, first_day, layout, notes)
    if layout.rows_are == "week_totals":
        stores.daily_lines = {name: rows_by_day(rows) for name, rows in stores.daily_lines.items()}
    if layout.rows_are != settings.input.rows_are:  # the settings' digest would not show it
        stores.fingerprints = {s: f"{mark} totals" for s, mark in stores.fingerprints.items()}
    said = ["sales are negative"] * (read.scope.settings.input.sales_are == "negative")
    said += ["cells are day totals"] * (layout.rows_are != settings.input.rows_are)
    said += describe_exclusions(lines.tally.meanings)
    detected = {name: "; ".join([form, *said]) for name, form in lines.detected.items()}
    shares = rejected_shares(scope, lines.tally)
    refused = refusals(scope, shares, lines.tally.rejects, listed.tally.rejects, stores.daily_lines)
    files = {survey.file.name: survey.fingerprint for survey in lines.surveys + listed.surveys}
    return Split(
        scratch=folder,
        first_day=max(first_day, min(days)),
        end_day=end_day,
        counts=_account(lines, listed, stores.counts) | older.counts | records.counts,
        warnings=notes.messages(),
        files=source.files | files | older.files | records.files,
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
        unread=records.unread,
        with_records=frozenset(records.fingerprints),
        sales_from=older.first_day,
        older_days=settings.input.older_days,
        has_events=has_events,
        dc_fingerprints=records.dc_fingerprints,
    )


def _with_layout(
    settings: InputSettings, lines: Intake, stores: Regrouped, notes: ReadNotes
) -> InputSettings:
    """With days or items across, a pair's only cell of a day is a total by construction."""
    layouts = [survey.header.across for survey in lines.surveys if survey.header]
    if not layouts or not all(layouts):
        return settings
    if (clashes := stores.patterns.clashes) and all(a and a.column == "date" for a in layouts):
        notes.warn(
            "rows across",
            f"{clashes:,} cells of the transactions are for a store, item and day that another "
            "cell has too. They were added up. If some rows hold money or stock, remove them.",
        )
    if settings.states("rows_are") or clashes:
        return settings
    return settings.model_copy(update={"rows_are": "day_totals"})


def _names(intake: Intake) -> list[str]:
    return [survey.file.name for survey in intake.surveys]


def _account(lines: Intake, listed: Intake, by_store: Counter[str]) -> dict[str, int]:
    skipped = sum(survey.skipped_rows for survey in lines.surveys)
    counts = lines.tally.counts + by_store
    counts.update(
        read=skipped + lines.copied_rows,
        outside=skipped,
        duplicate=lines.copied_rows,
        excluded=sum(counts[name] for name in _EXCLUSIONS),
        store_items_read=listed.tally.counts["read"] + listed.copied_rows,
        store_items_rejected=listed.tally.rejects.counts.total(),
    )
    return {name: int(counts[name]) for name in ("read", *FATES, *_DETAILS)}
