"""The published tables, and the Parquet files that hold them.

A file's footer names its run and, where it has a row group for each store, those stores.
"""

import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from typing import IO, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invopt.dc.unpacking.schema import UNPACKING, UNPACKING_STORES
from invopt.dc.warehouse.schema import WAREHOUSE_LEVELS, WAREHOUSE_ORDERS, WAREHOUSE_PLAN
from invopt.ingest.partition.schema import REJECTS
from invopt.planning.counts.schema import COUNTS
from invopt.planning.orders.schema import ORDERS
from invopt.planning.perishables.schema import DAILY_POLICIES
from invopt.planning.policies.schema import POLICIES
from invopt.publishing.record import Scope
from invopt.publishing.run import FORMAT_VERSION, Run
from invopt.storage.location import Location


class Published(NamedTuple):
    scope: Scope
    schema: pa.Schema


TABLES = {
    "policies": Published("divisions", POLICIES),
    "daily_policies": Published("divisions", DAILY_POLICIES),
    "orders": Published("divisions", ORDERS),
    "counts": Published("divisions", COUNTS),
    "unpacking_stores": Published("divisions", UNPACKING_STORES),
    "rejects": Published("divisions", REJECTS),
    "unpacking": Published("dcs", UNPACKING),
    "warehouse_plan": Published("dcs", WAREHOUSE_PLAN),
    "warehouse_levels": Published("dcs", WAREHOUSE_LEVELS),
    "warehouse_orders": Published("dcs", WAREHOUSE_ORDERS),
}
# A division has a file of these only in a week with rows for them.
OPTIONAL_TABLES = ("daily_policies", "orders", "counts")
_ASCENDING = ("item", "day")  # in basis/ alone: not every reader of Parquet knows their encoding


class TableWriter:
    """Refuses rows that are not of the declared schema."""

    def __init__(self, writer: pq.ParquetWriter) -> None:
        self._writer = writer
        self.stores: list[str] = []

    def add(self, rows: pa.Table) -> None:
        """Write one row group.

        Args:
            rows: Of any stores, or of none.
        """
        self._writer.write_table(rows, row_group_size=max(len(rows), 1))

    def add_store(self, store_id: str, rows: pa.Table) -> None:
        """Write a row group that `TableReader.store` can find.

        Args:
            store_id, rows: The store, and all its rows. Without any, nothing is written.
        """
        if len(rows):
            self.add(rows)
            self.stores.append(store_id)


def writing_table(
    run: Run, table: str, part: str, schema: pa.Schema
) -> AbstractContextManager[TableWriter]:
    """As `writing_file`, for a file in the run's own folder.

    Args:
        run, table, part, schema: As for `write_table`, and the schema that all rows must have.
    """
    return writing_file(run, run.table(table, part), schema)


@contextmanager
def writing_file(run: Run, target: Location, schema: pa.Schema) -> Iterator[TableWriter]:
    """Yield a writer whose file appears, whole, when the block ends.

    Args:
        run: Is named in the footer, and holds the draft in its scratch folder.
        target, schema: The file, and the schema that all rows must have.
    """
    with target.writing(staging=run.scratch) as file, parquet_writer(file, schema) as parquet:
        writer = TableWriter(parquet)
        yield writer
        parquet.add_key_value_metadata(
            {
                "invopt.format_version": str(FORMAT_VERSION),
                "invopt.run_id": run.run_id,
                "invopt.stores": json.dumps(writer.stores),
            }
        )


def parquet_writer(file: IO[bytes], schema: pa.Schema) -> pq.ParquetWriter:
    """Snappy's files are a seventh larger than Zstandard's, and take half the time to write."""
    # Dictionaries and statistics for measurements cost more time than they save space.
    labels = [f.name for f in schema if pa.types.is_string(f.type) or pa.types.is_date(f.type)]
    ascending = [name for name in schema.names if name in _ASCENDING]
    counted = [f.name for f in schema if pa.types.is_integer(f.type) and f.name not in ascending]
    return pq.ParquetWriter(
        file,
        schema,
        compression="snappy",
        # A store has each item once, so its ids would only be spelt in the dictionary instead.
        use_dictionary=[name for name in labels + counted if name != "item_id"],
        column_encoding=dict.fromkeys(ascending, "DELTA_BINARY_PACKED"),
        write_statistics=labels,
    )


def write_table(run: Run, table: str, part: str, rows: pa.Table) -> None:
    """Write a whole file of a run.

    Args:
        run, table, part: The run, the table's name, and a division's or dc's id.
        rows: Those of a published table must have its declared schema.
    """
    schema = TABLES[table].schema if table in TABLES else rows.schema
    with writing_table(run, table, part, schema) as writer:
        writer.add(rows)


class TableReader:
    def __init__(self, parquet: pq.ParquetFile) -> None:
        self._parquet = parquet
        self.footer = parquet.metadata
        footer = self.footer.metadata or {}
        self.run_id = footer.get(b"invopt.run_id", b"").decode()
        self.stores: list[str] = json.loads(footer.get(b"invopt.stores", b"[]"))
        self.left_out: set[str] = set(json.loads(footer.get(b"invopt.left_out", b"[]")))

    def all(self, columns: Sequence[str] | None = None) -> pa.Table:
        """Read every row.

        Args:
            columns: Their names; by default all.
        """
        return self._parquet.read(columns, use_threads=False).replace_schema_metadata()

    def store(self, store_id: str, columns: Sequence[str] | None = None) -> pa.Table:
        """Read one store's row group, or no rows if it has none.

        Args:
            store_id, columns: The store, and by default all columns.
        """
        groups = [self.stores.index(store_id)] if store_id in self.stores else []
        rows = self._parquet.read_row_groups(groups, columns, use_threads=False)
        return rows.replace_schema_metadata()


@contextmanager
def reading_table(file: Location, footer: pq.FileMetaData | None = None) -> Iterator[TableReader]:
    """Yield a reader of one Parquet file.

    Args:
        file, footer: The file, and its footer if that has been read before.
    """
    # Read-ahead would fetch a whole division from an object store for each of its stores.
    with file.open() if file.is_local else file.fs.open(file.path, cache_type="none") as stream:
        yield TableReader(pq.ParquetFile(stream, metadata=footer, pre_buffer=not file.is_local))


def read_table(file: Location, columns: Sequence[str] | None = None) -> pa.Table:
    """Read a whole file.

    Args:
        file, columns: A Parquet file, and by default all its columns.
    """
    with reading_table(file) as reader:
        return reader.all(columns)


def read_store(file: Location, store_id: str) -> pa.Table:
    """Read one store's rows, or none if it has none.

    Args:
        file, store_id: A file with a row group for each store, and the store.
    """
    with reading_table(file) as reader:
        return reader.store(store_id)


def read_optional(run: Run, table: str, part: str, store_id: str | None = None) -> pa.Table:
    """Read a published table that is empty if the run has no file of it.

    Args:
        run, table, part: As for `write_table`.
        store_id: Read only this store's rows.
    """
    if not (file := run.table(table, part)).exists():
        return TABLES[table].schema.empty_table()
    return read_table(file) if store_id is None else read_store(file, store_id)


def read_published_store(
    file: Location, store_id: str, columns: Sequence[str] | None = None
) -> pa.Table:
    """As `read_store`, from a file that never changes. Its footer takes longer than a store.

    Args:
        file, store_id, columns: A file of a finished run, the store, and by default all columns.
    """
    with reading_table(file, _footer(file)) as reader:
        return reader.store(store_id, columns)


@lru_cache(maxsize=4)
def _footer(file: Location) -> pq.FileMetaData:
    with reading_table(file) as reader:
        return reader.footer


def without_stores(rows: pa.Table, stores: Collection[str]) -> pa.Table:
    if not stores or "store_id" not in rows.column_names:
        return rows
    return rows.filter(~pc.field("store_id").isin(list(stores)))


def copy_without(original: Location, copy: IO[bytes], stores: Collection[str]) -> None:
    """Copy a file but for some stores, which the footer then names."""
    with reading_table(original) as reader:
        rows = without_stores(reader.all(), stores)
        footer = {
            "invopt.format_version": str(FORMAT_VERSION),
            "invopt.run_id": reader.run_id,
            "invopt.left_out": json.dumps(sorted(stores)),
        }
    with parquet_writer(copy, rows.schema) as parquet:
        parquet.write_table(rows)
        parquet.add_key_value_metadata(footer)
