"""The two passes over the optional tables, with an account of every row.

A table needs an entry in `_TABLES` for its first pass. `_gather` then has each store's rows of it,
and makes them a field of `StoreRecords`.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from invopt.domain.days import DAYS_A_YEAR, to_date
from invopt.domain.events import Events
from invopt.domain.findings.finding import Finding
from invopt.domain.records import NEVER, Spells
from invopt.domain.supply import SupplySchedule
from invopt.ingest.clean.intake import Filter, Intake, store_jobs, take_in
from invopt.ingest.clean.rejects import Rejects
from invopt.ingest.clean.stock_moves import MOVE_COLUMNS
from invopt.ingest.clean.unread_values import may_matter
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import STORE_LIKE, NoTableError, plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.additive import Additive
from invopt.ingest.partition.rows import Rows, fingerprint, sums_by
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.spill import Spills
from invopt.ingest.records import stock
from invopt.ingest.records.events import EVENT_COLUMNS, clean_events, gather_events
from invopt.ingest.records.filters import clean_stockouts
from invopt.ingest.records.holidays import holiday_events
from invopt.ingest.records.order_rows import (
    DELIVERY_COLUMNS,
    ORDER_COLUMNS,
    clean_deliveries,
    clean_open_orders,
)
from invopt.ingest.records.position import LEDGER, position_of
from invopt.ingest.records.recounts import last_counts, with_usual_status
from invopt.ingest.records.repeats import once_for_each_id, without_resent
from invopt.ingest.records.stock_rows import STOCK_COLUMNS, clean_stock
from invopt.ingest.records.stored import StoreRecords, write_dc_records, write_records
from invopt.ingest.sources.files import skip_optional_table
from invopt.ingest.sources.layouts.detection import OpenSpec
from invopt.ingest.table import Origin, headers_of
from invopt.ingest.tables.optional import EVENTS, RECORD_TABLES, STOCK
from invopt.ingest.tables.unread import name_unread
from invopt.runtime.workers import Workers
from invopt.storage.location import Location


class _Table(NamedTuple):
    clean: Filter
    columns: tuple[str, ...]  # of the rows that it gives, besides `store` and `item`
    label: str = ""  # if its rows are quantities: the column that tells two of a pair and day apart
    keys: tuple[str, ...] = ("label",)  # those of `columns` in which such rows may differ
    measure: str = ""  # the column whose values may be laid out with days or items across


_TABLES = {
    "stock": _Table(clean_stock, STOCK_COLUMNS, "lot", ("expiry", "label"), "on_hand"),
    "open_orders": _Table(clean_open_orders, ORDER_COLUMNS, "order_id", ("ordered_day", "label")),
    "deliveries": _Table(clean_deliveries, DELIVERY_COLUMNS, "order_id", ("time", "label")),
    "stockouts": _Table(clean_stockouts, ("first_day", "end_day")),
    "events": _Table(clean_events, EVENT_COLUMNS),
}
RECORD_FATES = ("used", "outside", "at_dcs", "replaced", "duplicate", "rejected")  # sum to "read"
_ANY_EARLIER_DAY = -(10**6)  # a pair's latest count may be of any age
# Unread headers that would narrow a row down, were they read as the column.
_NARROWING = {
    "store_id": STORE_LIKE,
    "item_id": re.compile("item|sku|produ|arti[ck]|drug"),
    "division": re.compile("region|district|area|zone"),
}


@dataclass
class RecordsRead(Additive):
    """What was found in the optional tables. It holds no rows."""

    counts: Counter[str] = field(default_factory=Counter)  # such as stock_read
    notes: ReadNotes = field(default_factory=ReadNotes)
    files: dict[str, str] = field(default_factory=dict)
    detected: dict[str, str] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)
    rejects: Rejects = field(default_factory=Rejects)
    fingerprints: dict[str, str] = field(default_factory=dict)  # of the stores that have records
    dc_fingerprints: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Gathering:
    scope: Scope
    spills: dict[str, Spills]  # by table
    files: dict[str, list[str]]
    event_names: dict[int, set[str]]
    holidays: Events


def read_records(
    origins: Mapping[str, Origin], lines: Intake, export_day: int, scope: Scope, workers: Workers
) -> RecordsRead:
    """Write the records of each store and each planned dc that has some.

    `lines` has the transactions' other movements, and `export_day` dates a count without a date.
    """
    read = RecordsRead()
    ahead = range(scope.older.start, scope.window.stop + DAYS_A_YEAR + 1)
    holidays = holiday_events(scope.settings.calendar, ahead, read.notes)
    if not origins and not len(holidays.name):
        return read
    scope = replace(scope, usual_date_order=lines.settled.date_order)
    specs = [spec for spec in RECORD_TABLES if spec.name in origins]
    intakes = dict.fromkeys(_TABLES, Intake())
    for spec in specs:
        intakes[spec.name] = _take_in(
            origins[spec.name], spec, export_day, scope, workers, read.notes
        )
    spills = {table: intake.tally.spills for table, intake in intakes.items()}
    files = {table: intake.names for table, intake in intakes.items()}
    spills[LEDGER] = lines.tally.move_spills if STOCK.name in origins else Spills()
    files[LEDGER] = lines.names
    shared = _Gathering(scope, spills, files, intakes["events"].tally.names, holidays)
    jobs = store_jobs(scope, *spills.values())
    results = workers.map("Gathering stock and events", _gather, shared, jobs)
    places = {place for table in spills.values() for place in table.rows}
    if dc_jobs := [[dc] for dc in range(scope.store_count, scope.every_store) if dc in places]:
        results += workers.map("Gathering the dcs' stock", _gather, shared, dc_jobs)
    spills["stock"].remove()
    gathered: Counter[str] = Counter()
    for result in results:
        gathered.update(result.counts)
        result.counts.clear()
        read.add(result)
    for spec in specs:
        read.add(_account(spec, intakes[spec.name], gathered, scope))
    return read


def _take_in(
    origin: Origin,
    spec: TableSpec,
    export_day: int,
    scope: Scope,
    workers: Workers,
    notes: ReadNotes,
) -> Intake:
    days = range(_ANY_EARLIER_DAY, scope.window.stop) if spec is STOCK else None
    try:
        return take_in(
            origin,
            open_spec(spec, scope, export_day),
            _TABLES[spec.name].clean,
            scope,
            workers,
            days,
        )
    except NoTableError as error:
        if not isinstance(origin, Location):
            raise
        skip_optional_table(spec.name, error, scope.settings.input, notes)
        return Intake()


def open_spec(spec: TableSpec, scope: Scope, export_day: int) -> TableSpec:
    """The table with all the layouts that it may have in this chain."""
    table = _TABLES.get(spec.name)
    if not (table and table.label):
        return spec
    # With one store, a column such as Warehouse more likely names a place within it.
    columns = (replace(c, fallbacks="") if c.name in scope.only_store else c for c in spec.columns)
    return OpenSpec(
        spec.name,
        tuple(columns),
        implied=scope.only_store,
        measure=table.measure,
        compared=partial(may_matter, scope.settings.input),
        usual_date=to_date(export_day).isoformat() if spec is STOCK else "",
    )


def _account(spec: TableSpec, intake: Intake, gathered: Counter[str], scope: Scope) -> RecordsRead:
    """Count one table's rows by fate, and warn of what was not used."""
    counts = intake.tally.counts.copy()
    counts.update({fate: gathered[f"{spec.name}_{fate}"] for fate in RECORD_FATES})
    counts["used"] = counts["read"] - sum(counts[fate] for fate in RECORD_FATES)
    notes = ReadNotes(intake.tally.notes.warnings)
    rules = [Finding("count_needs_all_its_rows")] if spec is STOCK else []
    intake.tally.rejects.warn(spec.name, notes, *rules)
    if spec is STOCK and counts["late"] + counts["skipped"] and not counts["used"]:
        notes.warn("late stock", Finding("all_counts_too_late", as_of=to_date(scope.window.stop)))
    if spec is STOCK and intake.surveys and not counts["read"]:
        notes.warn("no stock", Finding("stock_without_rows"))
    headers = headers_of(intake.surveys)
    intake.tally.words.warn(spec.name, notes)
    if _TABLES[spec.name].label or spec is EVENTS:
        intake.tally.unread.warn(spec, headers, scope.settings.input, notes)
    for survey in intake.surveys:
        if survey.header and "date" in survey.header.implied:
            day = survey.header.constants["date"]
            notes.warn("undated", Finding("stock_undated", file=survey.file.name, day=day))
    optional = {column.name for column in spec.columns if not column.required}
    for file, header in headers.items():
        for column in optional & _NARROWING.keys() - {*header.positions, *header.constants}:
            about = {"table": spec.name, "column": column, "subject": column.removesuffix("_id")}
            for _, title in header.unread():
                if _NARROWING[column].search(plain(title)):
                    finding = Finding("narrowing_column_unread", file=file, title=title, **about)
                    notes.warn(f"header {spec.name} {column}", finding)
    named = {f"{spec.name}_{name}": counts[name] for name in ("read", *RECORD_FATES, "remarks")}
    unread = name_unread(headers, spec)
    return RecordsRead(
        Counter(named), notes, intake.fingerprints, intake.detected, unread, intake.tally.rejects
    )


def _gather(shared: _Gathering, places: list[int]) -> RecordsRead:
    scope = shared.scope
    items = scope.chain.items
    result = RecordsRead()
    readers = _readers(shared, places)
    for place in places:
        rows = {name: next(reader) for name, reader in readers.items()}
        counts = _without_repeats(rows, shared.files, result.notes)
        lots = stock.lots_of(rows["stock"])  # which may be millions
        latest = stock.latest_lots(lots, items, scope.window.stop)
        is_recent = rows["stock"].day >= latest.day.min(initial=NEVER)
        rows["stock"] = rows["stock"].where(is_recent)
        if place >= scope.store_count:  # of a dc only the latest count matters
            dc = scope.dcs[place - scope.store_count]
            of_dc = position_of(rows, latest, None, scope, shared.files, result.notes)
            write_dc_records(scope.scratch, dc, of_dc)
            result.dc_fingerprints[dc] = fingerprint(chain.from_iterable(of_dc))
            continue
        store = scope.chain.stores[place]
        events = gather_events(rows["events"], place, scope, shared.event_names, shared.holidays)
        supply = SupplySchedule(store, events)
        position = position_of(rows, latest, supply, scope, shared.files, result.notes)
        result.counts.update(counts)
        days = range(scope.older.start, scope.window.stop)
        records = StoreRecords(
            _spells(rows["stockouts"]),
            stock.counts_near_stockouts(stock.counts_of(lots, items), days),
            events=events,
            **position._asdict(),
        )
        if any(len(table.item) for table in (*records, lots)):
            store_id = store.store_id
            recent = stock.lots_since(lots, scope.window.start)
            write_records(scope.scratch, store_id, records, recent)
            result.fingerprints[store_id] = fingerprint(chain.from_iterable(records))
    return result


def _without_repeats(
    rows: dict[str, Rows], files: Mapping[str, list[str]], notes: ReadNotes
) -> Counter[str]:
    """Drop from one place's rows those that must not be added up. Return how many they were."""
    rows["stock"], lost = stock.whole_counts(rows["stock"])
    sent = {name: len(own) for name, own in rows.items()}
    rows["stock"] = last_counts(with_usual_status(rows["stock"]), files["stock"], notes)
    rows["deliveries"] = once_for_each_id(rows["deliveries"], files["deliveries"], notes)
    counts = Counter(stock_rejected=lost)
    for name, table in _TABLES.items():
        if table.label:
            rows[name] = without_resent(rows[name], table.keys, table.label, files[name], notes)
            counts[f"{name}_duplicate"] = sent[name] - len(rows[name])
    return counts


def _readers(shared: _Gathering, places: list[int]) -> dict[str, Iterator[Rows]]:
    """By table: each place's own rows, followed by those that hold for every store."""

    def read(name: str, columns: tuple[str, ...]) -> Iterator[Rows]:
        [common] = shared.spills[name].read([shared.scope.every_store], columns)
        own = shared.spills[name].read(places, columns)
        return (Rows.joined([rows, common], vars(rows)) for rows in own) if common else own

    columns = {name: table.columns for name, table in _TABLES.items()} | {LEDGER: MOVE_COLUMNS}
    return {name: read(name, names) for name, names in columns.items()}


def _spells(rows: Rows) -> Spells:
    at, _ = sums_by(columns := (rows.item, rows.first_day, rows.end_day))
    return Spells._make(column[at].astype(np.int32) for column in columns)
