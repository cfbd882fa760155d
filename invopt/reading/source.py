"""The input as a whole: stores and items in memory, and the places of the two large tables."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from invopt.chain.stores import Chain
from invopt.files.storage import Location
from invopt.reading.files import find_table
from invopt.reading.findings import Findings
from invopt.reading.table import Origin, load_table
from invopt.reading.tables.items import ITEMS, build_items
from invopt.reading.tables.store_items import STORE_ITEMS
from invopt.reading.tables.stores import STORES, build_stores
from invopt.reading.tables.transactions import TRANSACTIONS
from invopt.runtime.errors import InvoptError, suggest
from invopt.settings.load import Settings

_REQUIRED = (TRANSACTIONS.name, STORES.name, ITEMS.name)
_TABLES = (*_REQUIRED, STORE_ITEMS.name)


@dataclass(frozen=True)
class Source:
    chain: Chain
    warnings: list[str]
    transactions: Origin
    store_items: Origin | None
    files: dict[str, str]  # the fingerprint of each file of stores and items
    detected: dict[str, str]  # how each of those was read, in words


def open_source(
    data: Location | Mapping[str, pd.DataFrame | pa.Table], settings: Settings
) -> Source:
    """Read the stores and items, and find the other tables without reading them."""
    findings = Findings()
    tables = _find_tables(data, findings) if isinstance(data, Location) else _given_tables(data)
    faults = []
    try:
        store_table = load_table(tables[STORES.name], STORES, settings.input, findings)
        stores = build_stores(store_table.frame, findings)
    except InvoptError as error:
        faults.append(str(error))
    try:
        item_table = load_table(tables[ITEMS.name], ITEMS, settings.input, findings)
        items = build_items(item_table.frame, settings.input, findings)
    except InvoptError as error:
        faults.append(str(error))
    if faults:
        raise InvoptError("\n".join(faults))
    return Source(
        chain=Chain(stores, items),
        warnings=findings.messages(),
        transactions=tables[TRANSACTIONS.name],
        store_items=tables.get(STORE_ITEMS.name),
        files=store_table.fingerprints | item_table.fingerprints,
        detected=store_table.detected | item_table.detected,
    )


def _find_tables(data: Location, findings: Findings) -> dict[str, Origin]:
    if not data.is_folder():
        raise InvoptError(f"{data}: no such folder. Give the folder that holds the input tables.")
    tables = {name: place for name in _TABLES if (place := find_table(data, name, findings))}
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
