"""The input as a whole: stores and items in memory, and the places of the other tables."""

from collections.abc import Collection, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd
import pyarrow as pa

from invopt.domain.days import to_day
from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import DATA_TABLES
from invopt.domain.settings.load import Settings
from invopt.domain.stores import Chain
from invopt.ingest.headers import NoTableError
from invopt.ingest.notes import ReadNotes
from invopt.ingest.sources.database.dialects import Database, snapshot
from invopt.ingest.sources.database.extract import Extract, Query, queries_by_name
from invopt.ingest.sources.files import find_table, skip_optional_table
from invopt.ingest.table import Origin, load_table
from invopt.ingest.tables.item_columns import ITEMS
from invopt.ingest.tables.items import build_items, load_items
from invopt.ingest.tables.optional import RECORD_TABLES
from invopt.ingest.tables.store_items import STORE_ITEMS
from invopt.ingest.tables.stores import STORES, build_stores
from invopt.ingest.tables.transactions import TRANSACTIONS
from invopt.ingest.tables.unread import name_unread, warn_of_unread
from invopt.runtime.errors import InvoptError, suggest
from invopt.storage.location import Location

_REQUIRED = (TRANSACTIONS.name, STORES.name, ITEMS.name)


@dataclass(frozen=True)
class Source:
    chain: Chain
    table_warnings: list[Finding]
    item_warnings: list[Finding]  # these depend on the date
    origins: dict[str, Origin]  # of the tables that are files, or in memory
    database: Location | None
    queries: dict[str, Query]  # of those in the database
    files: dict[str, str]  # the fingerprint of each file of stores and items
    detected: dict[str, str]  # how each of those was read, in words
    unread: list[str]  # a line for each of their columns that was not
    item_rows: pd.DataFrame  # of all dates

    @property
    def records(self) -> dict[str, Origin]:
        return {t.name: self.origins[t.name] for t in RECORD_TABLES if t.name in self.origins}

    @property
    def warnings(self) -> list[Finding]:
        return [*self.item_warnings, *self.table_warnings]

    def on(self, as_of: date, settings: Settings) -> "Source":
        """The same input, with each item's row that is in force on another date.

        Args:
            as_of: That date.
            settings: Those with which the source was opened.
        """
        notes = ReadNotes()
        items = build_items(self.item_rows, to_day(as_of), settings, notes)
        chain = Chain(self.chain.stores, items)
        return replace(self, chain=chain, item_warnings=notes.messages())


def open_source(
    data: Location | Mapping[str, pd.DataFrame | pa.Table],
    settings: Settings,
    as_of: date | None = None,
) -> Source:
    """Read the stores and items, and find the other tables without reading them.

    Args:
        data: The folder or database that holds the tables, or the tables in memory, by name.
        settings: `input` says how they are read, and `policy` whether a 0 means blank.
        as_of: The date that picks each item's row and tells if it is carried; by default today.
    """
    notes = ReadNotes()
    own, url = settings.database.queries, settings.database.url
    place = Location.of(url) if url and own else None
    by_name = isinstance(data, Location) and data.is_database
    if not isinstance(data, Location):
        origins = _given_tables(data)
    elif by_name:
        if url and Location.of(url) != data:
            raise InvoptError(f"The data are {data}, but database.url is {url}. Keep one of them.")
        origins, place = {}, data
    else:
        origins = _find_tables(data, settings, notes)
    if own and not place:
        raise InvoptError("database.queries are set, but no database. Set database.url too.")
    for name in own.keys() & origins.keys():
        del origins[name]
        notes.warn(f"query {name}", Finding("query_replaces_file", table=name))
    with snapshot(place) if place else nullcontext() as database:
        queries = {table: Query(table, sql, True) for table, sql in own.items()}
        if database and by_name:
            queries |= queries_by_name(database, [t for t in DATA_TABLES if t not in own], notes)
        _require_tables(data, origins.keys() | queries.keys())
        return read_master_data(origins, place, queries, database, settings, as_of, notes)


def read_master_data(
    origins: dict[str, Origin],
    place: Location | None,
    queries: dict[str, Query],
    database: Database | None,
    settings: Settings,
    as_of: date | None,
    notes: ReadNotes,
) -> Source:
    """Read the stores and the items, from `origins` or through the open `database`."""
    dated = ReadNotes()
    tables = origins | {
        spec.name: Extract(database, queries[spec.name], spec, settings.input).whole()
        for spec in (STORES, ITEMS)
        if database and spec.name in queries
    }
    faults = []
    try:
        store_table = load_table(tables[STORES.name], STORES, settings.input, notes)
        stores = build_stores(store_table.frame, notes)
    except InvoptError as error:
        faults.append(str(error))
    try:
        item_table = load_items(tables[ITEMS.name], settings.input, notes)
        items = build_items(item_table.frame, to_day(as_of or date.today()), settings, dated)
    except InvoptError as error:
        faults.append(str(error))
    if faults:
        raise InvoptError("\n".join(faults))
    warn_of_unread(store_table.headers, STORES, notes)
    warn_of_unread(item_table.headers, ITEMS, notes)
    return Source(
        chain=Chain(stores, items),
        table_warnings=notes.messages(),
        item_warnings=dated.messages(),
        origins=origins,
        database=place,
        queries=queries,
        files=store_table.fingerprints | item_table.fingerprints,
        detected=store_table.detected | item_table.detected,
        unread=name_unread(store_table.headers, STORES) + name_unread(item_table.headers, ITEMS),
        item_rows=item_table.frame,
    )


def _find_tables(data: Location, settings: Settings, notes: ReadNotes) -> dict[str, Origin]:
    if data.name.lower().endswith((".db", ".sqlite", ".sqlite3")) and not data.is_folder():
        raise InvoptError(f"{data}: not a folder. For a SQLite file, write sqlite:///{data}")
    if not data.is_folder():
        raise InvoptError(f"{data}: no such folder. Give the folder that holds the input tables.")
    tables: dict[str, Origin] = {}
    for name in DATA_TABLES:
        try:
            if place := find_table(data, name, notes, DATA_TABLES):
                tables[name] = place
        except NoTableError as error:
            if name in (*_REQUIRED, STORE_ITEMS.name):
                raise
            skip_optional_table(name, error, settings.input, notes)
    return tables


def _require_tables(data: object, found: Collection[str]) -> None:
    for name in (name for name in _REQUIRED if name not in found):
        if not isinstance(data, Location):
            raise InvoptError(f"data: no {name} table. Give {', '.join(_REQUIRED)}.")
        if data.is_database:
            raise InvoptError(
                f"{data}: no table or view is called {name}. Put its schema on the search path, or "
                "give its query:"
                f'[database.queries] {name} = "SELECT ...".'
            )
        held = ", ".join(child.name for child in data.children()[:12]) or "nothing"
        raise InvoptError(
            f"{data}: no {name} table. Add {name}.csv, {name}.parquet, {name}.xlsx, or a "
            f"folder {name}/ of such files. It holds {held}."
        )


def _given_tables(data: Mapping[str, pd.DataFrame | pa.Table]) -> dict[str, Origin]:
    for name in data:
        if name not in DATA_TABLES:
            raise InvoptError(f"data: unknown table {name!r}.{suggest(name, DATA_TABLES)}")
    return {name: table for name, table in data.items() if table is not None}
