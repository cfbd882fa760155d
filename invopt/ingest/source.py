"""The input as a whole: stores and items in memory, and the places of the other tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd
import pyarrow as pa

from invopt.domain.days import to_day
from invopt.domain.findings.finding import Finding
from invopt.domain.settings.load import Settings
from invopt.domain.stores import Chain
from invopt.ingest.headers import NoTableError
from invopt.ingest.notes import ReadNotes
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
_TABLES = (*_REQUIRED, STORE_ITEMS.name, *(spec.name for spec in RECORD_TABLES))


@dataclass(frozen=True)
class Source:
    chain: Chain
    table_warnings: list[Finding]
    item_warnings: list[Finding]  # these depend on the date
    transactions: Origin
    store_items: Origin | None
    records: dict[str, Origin]  # those of stock, open_orders, stockouts and events that exist
    files: dict[str, str]  # the fingerprint of each file of stores and items
    detected: dict[str, str]  # how each of those was read, in words
    unread: list[str]  # a line for each of their columns that was not
    item_rows: pd.DataFrame  # of all dates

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
        data: The folder that holds the tables, or the tables in memory, by name.
        settings: `input` says how they are read, and `policy` whether a 0 means blank.
        as_of: The date that picks each item's row and tells if it is carried; by default today.
    """
    notes = ReadNotes()
    dated = ReadNotes()
    tables = (
        _find_tables(data, settings, notes) if isinstance(data, Location) else _given_tables(data)
    )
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
        transactions=tables[TRANSACTIONS.name],
        store_items=tables.get(STORE_ITEMS.name),
        records={spec.name: tables[spec.name] for spec in RECORD_TABLES if spec.name in tables},
        files=store_table.fingerprints | item_table.fingerprints,
        detected=store_table.detected | item_table.detected,
        unread=name_unread(store_table.headers, STORES) + name_unread(item_table.headers, ITEMS),
        item_rows=item_table.frame,
    )


def _find_tables(data: Location, settings: Settings, notes: ReadNotes) -> dict[str, Origin]:
    if not data.is_folder():
        raise InvoptError(f"{data}: no such folder. Give the folder that holds the input tables.")
    tables: dict[str, Origin] = {}
    for name in _TABLES:
        try:
            if place := find_table(data, name, notes, _TABLES):
                tables[name] = place
        except NoTableError as error:
            if name in (*_REQUIRED, STORE_ITEMS.name):
                raise
            skip_optional_table(name, error, settings.input, notes)
    for name in _REQUIRED:
        if name not in tables:
            held = ", ".join(child.name for child in data.children()[:12]) or "nothing"
            raise InvoptError(
                f"{data}: no {name} table. Add {name}.csv, {name}.parquet, {name}.xlsx, or a "
                f"folder {name}/ of such files. It holds {held}."
            )
    return tables


def _given_tables(data: Mapping[str, pd.DataFrame | pa.Table]) -> dict[str, Origin]:
    for name in data:
        if name not in _TABLES:
            raise InvoptError(f"data: unknown table {name!r}.{suggest(name, _TABLES)}")
    for name in _REQUIRED:
        if data.get(name) is None:
            raise InvoptError(f"data: no {name} table. Give {', '.join(_REQUIRED)}.")
    return {name: table for name, table in data.items() if table is not None}
