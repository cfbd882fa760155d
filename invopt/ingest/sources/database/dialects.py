"""A read-only transaction on a database, and the SQL in which the two kinds differ.

Names are quoted, and every value is bound. A user's query is only ever a subquery.
"""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

_BATCH_BYTES = 8 << 20
_BATCH_ROWS = 1 << 17
_SQLITE_OPENING = ("PRAGMA busy_timeout = 60000", "BEGIN")
_POSTGRES_OPENING = (
    "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY",
    "SET LOCAL synchronize_seqscans = off",  # or a scan may start in the middle of its table
)
_POSTGRES_RELATIONS = """
SELECT CAST(relname AS text) AS name,
    CASE WHEN pg_table_is_visible(c.oid) THEN '' ELSE CAST(nspname AS text) END AS schema,
    row_security_active(c.oid) AS hides_rows, shown, hidden
FROM pg_class AS c JOIN pg_namespace AS n ON n.oid = relnamespace LEFT JOIN LATERAL (
    SELECT array_agg(name ORDER BY attnum) FILTER (WHERE may) AS shown,
        array_agg(name) FILTER (WHERE NOT may) AS hidden
    FROM pg_attribute, CAST(attname AS text) AS name,
        has_column_privilege(attrelid, attnum, 'SELECT') AS may
    WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped
        AND NOT has_table_privilege(c.oid, 'SELECT')
) AS columns ON true
WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT relispartition
    AND nspname NOT IN ('pg_catalog', 'information_schema')
"""


def quoted_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


class Relation(NamedTuple):
    """A table or a view."""

    name: str
    schema: str = ""  # only if its name alone does not reach it
    hides_rows: bool = False  # from this user
    columns: tuple[str, ...] = ()  # those that this user may read, if not all
    hidden_columns: tuple[str, ...] = ()


class Database(ABC):
    def __init__(self, connection: Any) -> None:
        self._connection = connection
        self._values: list[str] = []  # bound for the next statement

    @contextmanager
    def rows(self, sql: str) -> Iterator[pa.RecordBatchReader]:
        """Stream a statement's result."""
        values, self._values = self._values, []
        with closing(self._connection.cursor()) as cursor:
            self._prepare(cursor)
            cursor.execute(sql, values or None)
            yield cursor.fetch_record_batch()

    def table(self, sql: str) -> pa.Table:
        with self.rows(sql) as reader:
            return reader.read_all()

    @abstractmethod
    def _prepare(self, cursor: Any) -> None: ...

    @abstractmethod
    def relations(self) -> list[Relation]: ...

    @abstractmethod
    def value(self, column: str, field: pa.Field, kind: str) -> str:
        """The column as a type that the reader takes. `kind` is that of our own column."""

    @abstractmethod
    def summary(self, columns: Sequence[str]) -> str:
        """One text that differs where any of the columns does."""

    @abstractmethod
    def between(self, column: str, field: pa.Field, first: date, end: date) -> str:
        """A test that passes the rows of these days, and those whose day it cannot tell."""

    @abstractmethod
    def among(self, column: str, texts: Sequence[str]) -> str:
        """A test of the column as text."""


class Sqlite(Database):
    """A column may hold values of any type, so all are read as text."""

    def _prepare(self, cursor: Any) -> None:
        cursor.adbc_statement.set_options(**{"adbc.sqlite.query.batch_rows": str(_BATCH_ROWS)})

    def _bound(self, value: str) -> str:
        self._values.append(value)
        return f"?{len(self._values)}"

    def relations(self) -> list[Relation]:
        sql = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
        return list(map(Relation, self.table(sql)["name"].to_pylist()))

    def value(self, column: str, field: pa.Field, kind: str) -> str:
        # With an exponent, 1.234 cannot be taken for thousands.
        exact = (
            f"CASE typeof({column}) WHEN 'real' THEN printf('%.14e', {column}) ELSE {column} END"
        )
        return f"coalesce(CAST({exact if kind in ('number', 'whole') else column} AS TEXT), '')"

    def summary(self, columns: Sequence[str]) -> str:
        return " || ',' || ".join(f"quote({column})" for column in columns)

    def between(self, column: str, field: pa.Field, first: date, end: date) -> str:
        low, high = self._bound(first.isoformat()), self._bound(end.isoformat())
        is_iso = f"{column} GLOB '[12][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9]*'"
        return f"{column} >= {low} AND {column} < {high} OR ({is_iso}) IS NOT TRUE"

    def among(self, column: str, texts: Sequence[str]) -> str:
        listed = f"SELECT value FROM json_each({self._bound(json.dumps(texts))})"
        return f"CAST({column} AS TEXT) IN ({listed})"


class Postgres(Database):
    """The driver streams only a statement without parameters. So each value is bound to a setting
    of the transaction, which the statement then reads."""

    def __init__(self, connection: Any) -> None:
        super().__init__(connection)
        self._settings = 0

    def _prepare(self, cursor: Any) -> None:
        size = {"adbc.postgresql.batch_size_hint_bytes": str(_BATCH_BYTES)}
        cursor.adbc_statement.set_options(**size)

    def _bound(self, value: str, kind: str) -> str:
        self._settings += 1
        name = f"invopt.value_{self._settings}"
        self._values = [name, value]
        self.table("SELECT set_config($1, $2, true)")
        return f"CAST(current_setting('{name}') AS {kind})"

    def relations(self) -> list[Relation]:
        return [
            Relation(name, schema, hides_rows, tuple(shown or ()), tuple(hidden or ()))
            for row in self.table(_POSTGRES_RELATIONS).to_pylist()
            for name, schema, hides_rows, shown, hidden in [row.values()]
        ]

    def value(self, column: str, field: pa.Field, kind: str) -> str:
        if pa.types.is_date(field.type) or pa.types.is_timestamp(field.type):
            return f"CASE WHEN isfinite({column}) THEN {column} END"
        # The driver gives money as a whole number of cents.
        is_exact = field.type == pa.int64() or getattr(field.type, "type_name", "") == "numeric"
        if is_exact and kind in ("number", "whole"):
            return f"CAST(CAST({column} AS numeric) AS double precision)"
        is_plain = pa.types.is_primitive(field.type) and not pa.types.is_temporal(field.type)
        return column if is_plain else f"CAST({column} AS text)"

    def summary(self, columns: Sequence[str]) -> str:
        return f"md5(CAST(ROW({', '.join(columns)}) AS text))"

    def between(self, column: str, field: pa.Field, first: date, end: date) -> str:
        if not (pa.types.is_date(field.type) or pa.types.is_timestamp(field.type)):
            return "true"
        low, high = (f"(SELECT {self._bound(day.isoformat(), 'date')})" for day in (first, end))
        return f"{column} >= {low} AND {column} < {high} OR isfinite({column}) IS NOT TRUE"

    def among(self, column: str, texts: Sequence[str]) -> str:
        listed = f"SELECT json_array_elements_text({self._bound(json.dumps(texts), 'json')})"
        return f"CAST({column} AS text) IN ({listed})"


@contextmanager
def snapshot(place: Location) -> Iterator[Database]:
    """All that is read within the block shows the database as it was at one moment."""
    try:
        from adbc_driver_manager import Error
        from adbc_driver_postgresql import dbapi as postgres
        from adbc_driver_sqlite import dbapi as sqlite
    except ImportError:
        raise InvoptError(
            f"{place}: to read a database, install invopt's `sql` extra: pip install '.[sql]' in "
            "its folder."
        ) from None
    file = Path(place.url.removeprefix("sqlite:///")) if place.url.startswith("sqlite:") else None
    if file and not file.is_file():
        raise InvoptError(
            f"{file}: no such file. Write sqlite:///chain.db for a file in this folder, and "
            "sqlite:////data/chain.db for an absolute path."
        )
    try:
        driver, url = (sqlite, f"{file.as_uri()}?mode=ro") if file else (postgres, place.url)
        with closing(driver.connect(url, autocommit=True)) as connection:
            with closing(connection.cursor()) as cursor:
                for sql in _SQLITE_OPENING if file else _POSTGRES_OPENING:
                    cursor.adbc_statement.set_sql_query(sql)
                    cursor.adbc_statement.execute_update()
            yield Sqlite(connection) if file else Postgres(connection)
    except Error as error:
        cure = "that it is a SQLite file" if file else "the URL, the server, and PGPASSWORD"
        raise InvoptError(
            f"{place}: cannot read the database: {cause_of(error)}. Check {cure}."
        ) from None


def cause_of(error: BaseException) -> str:
    """The server's own words, without the statement that the driver adds."""
    text = re.split(r"\n(LINE \d|query:)|Query was:", str(error))[0]
    return " ".join(re.sub(r"^[A-Z_]+: |\[\w+\] ", "", text).split()).rstrip(".")
