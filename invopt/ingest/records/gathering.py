"""The two passes over the optional tables, with an account of every row."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from invopt.domain.days import DAYS_A_YEAR, to_date
from invopt.domain.events import Events
from invopt.domain.records import DcRecords, OpenOrders, Spells
from invopt.ingest.clean.counts import RowCounts
from invopt.ingest.clean.intake import Intake, take_in
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import NoTableError, plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.grouping.regroup import store_batches
from invopt.ingest.partition.ordering import joint_key, sums_by
from invopt.ingest.partition.rejects import Rejects
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.spill import (
    Rows,
    Spill,
    for_workers,
    read_segments,
    read_stores,
    rows_of,
)
from invopt.ingest.records.events import EVENT_COLUMNS, gather_events, sift_events
from invopt.ingest.records.filters import sift_open_orders, sift_stock, sift_stockouts
from invopt.ingest.records.public_holidays import holiday_events
from invopt.ingest.records.repeats import LOT_COLUMNS, Sender, without_resent
from invopt.ingest.records.stock import (
    counts_of,
    latest_lots,
    lots_of,
    lots_since,
    telling_counts,
    whole_counts,
)
from invopt.ingest.records.stored import StoreRecords, write_dc_records, write_records
from invopt.ingest.records.thinning import thinned_stock
from invopt.ingest.sources.files import pass_over
from invopt.ingest.sources.layouts.detection import OpenSpec
from invopt.ingest.table import Origin, headers_of
from invopt.ingest.tables.optional import EVENTS, OPEN_ORDERS, RECORD_TABLES, STOCK, STOCKOUTS
from invopt.ingest.tables.unread import name_unread
from invopt.runtime.workers import Workers
from invopt.storage.location import Location

RECORD_FATES = ("used", "outside", "at_dcs", "replaced", "duplicate", "rejected")  # sum to "read"
_SIFTS = {
    STOCK.name: (sift_stock, LOT_COLUMNS),
    OPEN_ORDERS.name: (sift_open_orders, LOT_COLUMNS),
    STOCKOUTS.name: (sift_stockouts, 2),
    EVENTS.name: (sift_events, EVENT_COLUMNS),
}
_ANY_EARLIER_DAY = -(10**6)  # a pair's latest count may be of any age
# Unread headers that would narrow a row down, were they read as the column.
_NARROWING = {
    "store_id": re.compile("store|shop|branch|outlet|site|^loc|filia|magasin|tienda|winkel|loja"),
    "item_id": re.compile("item|sku|produ|arti[ck]|drug"),
    "division": re.compile("region|district|area|zone"),
}


@dataclass
class RecordsRead:
    """What was found in the optional tables. It holds no rows."""

    counts: dict[str, int] = field(default_factory=dict)  # such as stock_read
    files: dict[str, str] = field(default_factory=dict)
    detected: dict[str, str] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)
    rejects: Rejects = field(default_factory=Rejects)
    fingerprints: dict[str, str] = field(default_factory=dict)  # of the stores that have records
    dc_fingerprints: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Gathering:
    scope: Scope
    files: dict[str, list[str]]  # by table
    event_names: dict[int, str]
    holidays: Events
    spills: dict[str, list[Spill]]


@dataclass
class _Gathered:
    notes: ReadNotes = field(default_factory=ReadNotes)
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)  # by table and fate
    fingerprints: dict[str, str] = field(default_factory=dict)


def read_records(
    origins: Mapping[str, Origin], scope: Scope, workers: Workers, notes: ReadNotes
) -> RecordsRead:
    """Write the records of each store that has some."""
    read = RecordsRead()
    ahead = range(scope.older.start, scope.window.stop + DAYS_A_YEAR + 1)
    holidays = holiday_events(scope.settings.calendar, ahead)
    if not origins and not len(holidays.name):
        return read
    specs = [spec for spec in RECORD_TABLES if spec.name in origins]
    intakes = {
        spec.name: _take_in(origins[spec.name], spec, scope, workers, notes) for spec in specs
    }
    spills = {table: intakes[table].spills if table in intakes else [] for table in _SIFTS}
    shared = _Gathering(
        scope,
        {table: [s.file.name for s in intake.surveys] for table, intake in intakes.items()},
        intakes[EVENTS.name].tally.names if EVENTS.name in intakes else {},
        holidays,
        {table: for_workers(parts) for table, parts in spills.items()},
    )
    jobs = store_batches(scope, [part for parts in spills.values() for part in parts])
    by_store: Counter[tuple[str, str]] = Counter()
    for result in workers.map("Gathering stock and events", _gather, shared, jobs):
        notes.add(result.notes)
        by_store.update(result.counts)
        read.fingerprints |= result.fingerprints
    at_dcs = spills[STOCK.name] + spills[OPEN_ORDERS.name]
    if dc_jobs := [dc for dc in scope.planned_dcs if any(part.holds(dc) for part in at_dcs)]:
        for result in workers.map("Gathering the dcs' stock", _gather_dc, shared, dc_jobs):
            notes.add(result.notes)
            read.dc_fingerprints |= result.fingerprints
    for spill in spills[STOCK.name]:
        spill.location.remove()
    for spec in specs:
        intake = intakes[spec.name]
        read.counts |= _account(spec.name, intake, by_store)
        read.files |= {survey.file.name: survey.fingerprint for survey in intake.surveys}
        read.detected |= intake.detected
        read.unread += name_unread(headers_of(intake.surveys), spec)
        read.rejects.add(intake.tally.rejects)
        notes.add(ReadNotes(intake.tally.notes.warnings))
        _warn(spec, intake, read.counts, scope, notes)
    return read


def _take_in(
    origin: Origin, spec: TableSpec, scope: Scope, workers: Workers, notes: ReadNotes
) -> Intake:
    days = range(_ANY_EARLIER_DAY, scope.window.stop) if spec is STOCK else None
    if spec in (STOCK, OPEN_ORDERS):
        measure = "on_hand" if spec is STOCK else ""
        spec = OpenSpec(spec.name, spec.columns, implied=scope.only_store, measure=measure)
    try:
        return take_in(origin, spec, _SIFTS[spec.name][0], scope, workers, days)
    except NoTableError as error:
        if not isinstance(origin, Location):
            raise
        pass_over(spec.name, error, scope.settings.input, notes)
        return Intake([], RowCounts(), [], 0, {})


def _account(table: str, intake: Intake, by_store: Counter[tuple[str, str]]) -> dict[str, int]:
    counts = intake.tally.counts.copy()
    skipped = sum(survey.skipped_rows for survey in intake.surveys)
    counts.update(read=skipped + intake.copied_rows, outside=skipped, duplicate=intake.copied_rows)
    counts.update({fate: by_store[table, fate] for fate in RECORD_FATES})
    counts["used"] = counts["read"] - sum(counts[fate] for fate in RECORD_FATES)
    return {f"{table}_{name}": int(counts[name]) for name in ("read", *RECORD_FATES, "remarks")}


def _warn(
    spec: TableSpec, intake: Intake, counts: Mapping[str, int], scope: Scope, notes: ReadNotes
) -> None:
    rejects, everywhere = intake.tally.rejects, scope.division_names
    if count := rejects.count(everywhere):
        notes.warn(
            f"rejects {spec.name}",
            f"{count:,} {'row was' if count == 1 else 'rows were'} set aside from {spec.name}. "
            + rejects.explain(everywhere)
            + " A pair's count of a day is used only if all its rows are sound." * (spec is STOCK),
        )
    late = intake.tally.counts["late"] + sum(survey.skipped_rows for survey in intake.surveys)
    if spec is STOCK and late and not counts["stock_used"]:
        notes.warn(
            "late stock",
            f"No row of stock is used: its counts are dated {to_date(scope.window.stop)} or later, "
            "and a run knows only the days before its as-of date. Date a count by the day at "
            "whose close it holds.",
        )
    optional = {column.name for column in spec.columns if not column.required}
    for file, header in headers_of(intake.surveys).items():
        for column in optional & _NARROWING.keys() - {*header.positions, *header.constants}:
            for _, title in header.unread():
                if _NARROWING[column].search(plain(title)):
                    notes.warn(
                        f"header {spec.name} {column}",
                        f"{file}: the column {title!r} is not read, so each row holds for every "
                        f"{column.removesuffix('_id')}. If it is {column}, rename it or set "
                        f'[input.columns.{spec.name}] {column} = "{title}".',
                    )


def _gather(shared: _Gathering, stores: list[int]) -> _Gathered:
    scope, spills, result = shared.scope, shared.spills, _Gathered()
    items = scope.chain.items
    segments = {table: read_segments(spills[table], stores) for table in _SIFTS}
    for_all = {
        table: next(read_stores(spills[table], [scope.all_stores], _SIFTS[table][1]))
        for table in (STOCKOUTS.name, EVENTS.name)
    }

    def own(table: str) -> Rows:
        return rows_of(next(segments[table]), _SIFTS[table][1])

    def with_all_stores(table: str) -> Rows:
        parts: Iterable[Any] = zip(own(table), for_all[table], strict=True)
        return Rows._make(np.concatenate(both, axis=-1) for both in parts)

    def once(table: str, label: str, rows: Rows) -> Rows:
        sender = Sender(table, label, shared.files.get(table, ()))
        left = without_resent(rows, sender, result.notes)
        result.counts[table, "duplicate"] += len(rows.item) - len(left.item)
        return left

    for store in stores:
        rows, lost = whole_counts(thinned_stock(next(segments[STOCK.name]), items, scope.window))
        result.counts[STOCK.name, "rejected"] += lost
        lots = lots_of(once(STOCK.name, "lot", rows))
        events = with_all_stores(EVENTS.name)
        records = StoreRecords(
            _spells(with_all_stores(STOCKOUTS.name)),
            telling_counts(counts_of(lots, items), range(scope.older.start, scope.window.stop)),
            latest_lots(lots, items, scope.window.stop),
            _orders(once(OPEN_ORDERS.name, "order_id", own(OPEN_ORDERS.name)), scope),
            gather_events(events, store, scope, shared.event_names, shared.holidays),
        )
        if any(len(table.item) for table in (*records, lots)):
            store_id = scope.chain.stores[store].store_id
            write_records(scope.scratch, store_id, records, lots_since(lots, scope.window.start))
            result.fingerprints[store_id] = _fingerprint(records)
    return result


def _gather_dc(shared: _Gathering, place: int) -> _Gathered:
    """As for a store, but only the latest count matters."""
    scope, result = shared.scope, _Gathered()
    [counts], [orders] = (
        read_stores(shared.spills[spec.name], [place], LOT_COLUMNS) for spec in (STOCK, OPEN_ORDERS)
    )

    def once(table: str, label: str, rows: Rows) -> Rows:
        sender = Sender(table, label, shared.files.get(table, ()))
        return without_resent(rows, sender, result.notes)

    lots = lots_of(once(STOCK.name, "lot", whole_counts(counts)[0]))
    records = DcRecords(
        latest_lots(lots, scope.chain.items, scope.window.stop),
        _orders(once(OPEN_ORDERS.name, "order_id", orders), scope),
    )
    write_dc_records(scope.scratch, scope.planned_dcs[place], records)
    result.fingerprints[scope.planned_dcs[place]] = _fingerprint(records)
    return result


def _spells(rows: Rows) -> Spells:
    distinct = np.unique(np.vstack([rows.item, rows.columns]), axis=1)
    return Spells(*np.ascontiguousarray(distinct, np.int32))


def _orders(rows: Rows, scope: Scope) -> OpenOrders:
    day, quantity = rows.columns[:2]
    item = scope.chain.items.successor.take(rows.item)
    at, (total,) = sums_by(joint_key(item, day), quantity)
    at, total = at[total > 0], total[total > 0]
    return OpenOrders(item[at], day[at].astype(np.int32), total)


def _fingerprint(records: StoreRecords | DcRecords) -> str:
    digest = hashlib.sha256()
    for column in (column for table in records for column in table):
        content = "\0".join(column).encode() if column.dtype == object else column.tobytes()
        digest.update(len(content).to_bytes(8) + content)
    return digest.hexdigest()[:32]
