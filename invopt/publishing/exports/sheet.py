"""A division's settings as the ordering system gets them, and what changed in which export."""

import hashlib
from collections.abc import Collection
from datetime import date
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.operations import ExportSettings
from invopt.domain.strictness import to_strict
from invopt.publishing.tables import without_stores
from invopt.storage.location import Location
from invopt.storage.spreadsheets import as_text

PAIR = ["store_id", "item_id"]
LEVELS = ["reorder_point", "order_up_to", "order_multiple"]
COLUMNS = ["as_of", "division", *PAIR, *LEVELS, "status"]
# Tables whose rows hold for one day. They are exported whole.
DATED_COLUMNS = {
    "daily_policies": ["as_of", "division", *PAIR, "date", *LEVELS],
    "orders": ["as_of", "division", *PAIR, "order_on", "due_on", "quantity"],
}


def make_sheet(
    policies: pa.Table,
    last: pa.Table | None,
    number: int,
    settings: ExportSettings,
    as_of: date | None = None,
    untouched: Collection[str] = (),
) -> pa.Table:
    """Return export `number`, where `changed_in` is the last export that changed each pair.

    A pair that `last` has and `policies` lack stays, with empty levels, to mark its removal.
    The `untouched` stores, such as those that have moved, drop out without such marks.
    """
    sheet = policies.select(COLUMNS)
    sheet = sheet.cast(pa.schema([field.with_nullable(True) for field in sheet.schema]))
    sheet = as_ordered(sheet, settings)
    if last is None:
        return sheet.append_column("changed_in", pa.repeat(number, len(sheet)))

    pairs, last_pairs = _pair_numbers(sheet, last)
    found = pc.index_in(pairs, last_pairs)
    before = last.select([*LEVELS, "changed_in"]).take(found)
    same = reduce(pc.and_, (pc.equal(sheet[name], before[name]) for name in LEVELS))
    kept = sheet.append_column("changed_in", pc.if_else(same, before["changed_in"], number))
    is_gone = np.ones(len(last), np.bool_)
    is_gone[found.drop_null().to_numpy()] = False
    kept = kept.append_column("pair", pairs)
    gone = last.append_column("pair", last_pairs).filter(is_gone)
    gone = without_stores(gone, set(untouched) - stores_in(sheet))
    removed_in = pc.if_else(pc.is_null(gone["order_up_to"]), gone["changed_in"], number)
    gone = gone.select(["division", *PAIR, "pair"]).append_column("changed_in", removed_in)
    sheet = pa.concat_tables([kept, gone], promote_options="default")
    for name, filler in (("as_of", as_of or pc.max(policies["as_of"])), ("changed_in", number)):
        sheet = sheet.set_column(
            sheet.schema.get_field_index(name), name, sheet[name].fill_null(filler)
        )
    in_order = (np.diff(sheet["pair"].to_numpy()) > 0).all()
    return (sheet if in_order else sheet.sort_by("pair")).drop_columns("pair")


def _pair_numbers(one: pa.Table, other: pa.Table) -> tuple[pa.Array, pa.Array]:
    """Numbers that sort as the pairs do. To join and sort the ids takes ten times as long."""
    numbers = np.zeros(len(one) + len(other), np.int64)
    for name in PAIR:
        ids = pa.chunked_array(one[name].chunks + other[name].chunks, one[name].type)
        encoded = ids.combine_chunks().dictionary_encode()
        ranks = np.argsort(pc.sort_indices(encoded.dictionary).to_numpy())
        numbers = numbers * len(ranks) + ranks.take(encoded.indices.to_numpy())
    return pa.array(numbers[: len(one)]), pa.array(numbers[len(one) :])


def stores_in(*tables: pa.Table) -> set[str]:
    """Return the ids of the stores that have rows.

    Args:
        tables: Each has a column `store_id`.
    """
    return {store_id for rows in tables for store_id in pc.unique(rows["store_id"]).to_pylist()}


def of_stores(rows: pa.Table, stores: Collection[str]) -> pa.Table:
    return without_stores(rows, stores_in(rows) - set(stores))


def as_ordered(rows: pa.Table, settings: ExportSettings) -> pa.Table:
    """Give any reorder points as the ordering system understands them."""
    if settings.orders_when != "below" or "reorder_point" not in rows.column_names:
        return rows
    levels = (np.rint(rows[name].to_numpy() * BASE_UNITS).astype(np.int64) for name in LEVELS)
    strict = pa.array(to_strict(*levels) / BASE_UNITS)
    return rows.set_column(rows.column_names.index("reorder_point"), "reorder_point", strict)


def write_csv_files(sheet: pa.Table, acknowledged: int, folder: Location, staging: Location) -> int:
    """Write the changes since export `acknowledged`, then all settings. Return the changes."""
    changes = sheet.select(COLUMNS).filter(pc.greater(sheet["changed_in"], acknowledged))
    action = pc.if_else(pc.is_null(changes["order_up_to"]), "remove", "set")
    write_csv(changes.append_column("action", action), folder / "changes.csv", staging)
    settings = sheet.select(COLUMNS).filter(sheet["order_up_to"].is_valid())
    write_csv(settings, folder / "settings.csv", staging)
    return len(changes)


def write_csv(table: pa.Table, file: Location, staging: Location) -> None:
    with file.writing(staging=staging) as stream:
        csv.write_csv(as_text(table), stream)


def digest_of(table: pa.Table) -> str:
    content = pa.BufferOutputStream()
    csv.write_csv(table, content)
    return hashlib.sha256(content.getvalue()).hexdigest()[:32]
