"""The input as a whole: stores and items in memory, and the places of the other tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd
import pyarrow as pa

from invopt.chain.days import to_day
from invopt.chain.stores import Chain
from invopt.files.storage import Location
from invopt.reading.files import find_table, pass_over
from invopt.reading.findings import Findings
from invopt.reading.headers import NoTableError
from invopt.reading.table import Origin, load_table
from invopt.reading.tables.item_columns import ITEMS
from invopt.reading.tables.items import build_items, load_items
from invopt.reading.tables.optional import RECORD_TABLES
from invopt.reading.tables.store_items import STORE_ITEMS
from invopt.reading.tables.stores import STORES, build_stores
from invopt.reading.tables.transactions import TRANSACTIONS
from invopt.reading.tables.unread import name_unread, warn_of_unread
from invopt.runtime.errors import InvoptError, suggest
from invopt.settings.load import Settings

_REQUIRED = (TRANSACTIONS.name, STORES.name, ITEMS.name)
_TABLES = (*_REQUIRED, STORE_ITEMS.name, *(spec.name for spec in RECORD_TABLES))


@dataclass(frozen=True)
class Source:
    chain: Chain
    table_warnings: list[str]
    item_warnings: list[str]  # these depend on the date
    transactions: Origin
    store_items: Origin | None
    records: dict[str, Origin]  # those of stock, open_orders, stockouts and events that exist
    files: dict[str, str]  # the fingerprint of each file of stores and items
    detected: dict[str, str]  # how each of those was read, in words
    unread: list[str]  # a line for each of their columns that was not
    item_rows: pd.DataFrame  # of all dates

    @property
    def warnings(self) -> list[str]:
        return [*self.item_warnings, *self.table_warnings]

    def on(self, as_of: date, settings: Settings) -> "Source":
        """The same input, with each item's row that is in force on that date."""
        findings = Findings()
        items = build_items(self.item_rows, to_day(as_of), settings, findings)
        chain = Chain(self.chain.stores, items)
        return replace(self, chain=chain, item_warnings=findings.messages())


def open_source(
    data: Location | Mapping[str, pd.DataFrame | pa.Table],
    settings: Settings,
    as_of: date | None = None,
) -> Source:
    """Read the stores and items, and find the other tables without reading them.

    The items are those of `as_of`, by default today.
    """
    findings, dated = Findings(), Findings()
    tables = (
        _find_tables(data, settings, findings)
        if isinstance(data, Location)
        else _given_tables(data)
    )
    faults = []
    try:
        store_table = load_table(tables[STORES.name], STORES, settings.input, findings)
        stores = build_stores(store_table.frame, findings)
    except InvoptError as error:
        faults.append(str(error))
    try:
        item_table = load_items(tables[ITEMS.name], settings.input, findings)
        items = build_items(item_table.frame, to_day(as_of or date.today()), settings, dated)
    except InvoptError as error:
        faults.append(str(error))
    if faults:
        raise InvoptError("\n".join(faults))
    warn_of_unread(store_table.headers, STORES, findings)
    warn_of_unread(item_table.headers, ITEMS, findings)
    return Source(
        chain=Chain(stores, items),
        table_warnings=findings.messages(),
        item_warnings=dated.messages(),
        transactions=tables[TRANSACTIONS.name],
        store_items=tables.get(STORE_ITEMS.name),
        records={spec.name: tables[spec.name] for spec in RECORD_TABLES if spec.name in tables},
        files=store_table.fingerprints | item_table.fingerprints,
        detected=store_table.detected | item_table.detected,
        unread=name_unread(store_table.headers, STORES) + name_unread(item_table.headers, ITEMS),
        item_rows=item_table.frame,
    )


def _find_tables(data: Location, settings: Settings, findings: Findings) -> dict[str, Origin]:
    if not data.is_folder():
        raise InvoptError(f"{data}: no such folder. Give the folder that holds the input tables.")
    tables: dict[str, Origin] = {}
    for name in _TABLES:
        try:
            if place := find_table(data, name, findings, _TABLES):
                tables[name] = place
        except NoTableError as error:
            if name in (*_REQUIRED, STORE_ITEMS.name):
                raise
            pass_over(name, error, settings.input, findings)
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
