"""Which of a database's rows and columns are fetched, and where they go."""

import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.parquet as pq

from invopt.domain.days import to_date
from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import PERSONAL, Header, kinds_of, plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.words import words_of
from invopt.ingest.sources.database.dialects import Database, Relation, cause_of, quoted_name
from invopt.ingest.sources.files import InputFile
from invopt.ingest.sources.layouts.detection import OF_THE_EXPORT, locate_header, no_header
from invopt.ingest.sources.parquet import SOURCE_KEY
from invopt.ingest.sources.records import as_utf8
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

# Totals are dated at either end of their month, and the sales just after the as-of date show that
# it lies in the past. Zones move a time by less.
_DAYS_BEFORE, _DAYS_AFTER = 31, 7
_ENDING = re.compile(r";(\s|;|--[^\n']*(\n|$)|/\*[^*]*\*/)*\Z")  # with any comments after it


@dataclass(frozen=True)
class Query:
    """Gives all rows of one input table."""

    table: str
    sql: str
    is_own: bool  # the user wrote it

    @property
    def name(self) -> str:
        return f"{self.table} ({'query' if self.is_own else 'database'})"

    @property
    def rows(self) -> str:
        """For a FROM clause. The line break ends any comment."""
        return f"({_ENDING.sub('', self.sql)}\n) AS given"


@dataclass(frozen=True)
class Wanted:
    """What the database itself is to leave out."""

    days: range | None = None  # other days than these
    other_stores: Sequence[str] = ()  # an id that is in no list comes, so that it is rejected


def queries_by_name(
    database: Database, tables: Sequence[str], notes: ReadNotes
) -> dict[str, Query]:
    """One for each of these tables whose name a table or view has. Warn of what it may miss."""
    queries = {}
    relations = database.relations()
    for table in tables:
        alike = [r for r in relations if _stem(r.name) == _stem(table)]
        found = [r for r in alike if plain(r.name) == plain(table) and not r.schema]
        if len(found) > 1:
            raise InvoptError(
                f"Both {found[0].name!r} and {found[1].name!r} could be the {table} table. Choose "
                "one by a query under [database.queries]."
            )
        if found:
            queries[table] = _query_of(table, found[0], notes)
        for other in () if found else alike:
            name = ".".join(filter(None, (other.schema, other.name)))
            notes.warn(f"near {table}", Finding("database_table_unread", name=name, table=table))
    return queries


def _stem(name: str) -> str:
    return re.sub("(ies|y|s)$", "", plain(name))


def _query_of(table: str, relation: Relation, notes: ReadNotes) -> Query:
    if relation.hides_rows:
        notes.warn(f"rows {table}", Finding("database_rows_hidden", table=table))
    if hidden := [name for name in relation.hidden_columns if not PERSONAL.search(words_of(name))]:
        finding = Finding("database_columns_hidden", table=table, columns=", ".join(hidden))
        notes.warn(f"columns {table}", finding)
    columns = ", ".join(map(quoted_name, relation.columns)) or "*"
    return Query(table, f"SELECT {columns} FROM {quoted_name(relation.name)}", False)


class Extract:
    """One table's rows. Columns that nothing reads are not fetched, but keep their titles."""

    def __init__(
        self, database: Database, query: Query, spec: TableSpec, settings: InputSettings
    ) -> None:
        self._database = database
        self._query = query
        self._spec = spec
        self._encoding = settings.encoding
        with self._explained():
            self._schema = database.table(f"SELECT * FROM {query.rows} LIMIT 0").schema
        titles, file = [self._schema.names], InputFile(Location(""), query.name, 0)
        for title in (title for title in titles[0] if titles[0].count(title) > 1):
            raise InvoptError(
                f"{query.name}: two columns are called {title!r}. Rename one with AS."
            )
        if not (found := locate_header(titles, file, spec, settings)):
            raise no_header(titles, file, spec, settings)
        self._header = found[1]

    def whole(self) -> pa.Table:
        with self._explained():
            rows = self._with_titles(self._database.table(self._select("true")))
        return rows.replace_schema_metadata({SOURCE_KEY: self._query.name})

    def to_file(self, file: Location, wanted: Wanted) -> InputFile:
        with self._explained():
            if not self._write(file, self._select(self._test(wanted))) and wanted.days:
                # The latest row then lets the run say where the data end.
                day = self._column("date")
                latest = f" ORDER BY {day} DESC LIMIT 1" if day else ""
                self._write(file, self._select(f"{day} IS NOT NULL" if day else "false") + latest)
        return InputFile(file, self._query.name, file.size(), form="SQL")

    def _write(self, file: Location, sql: str) -> int:
        rows = 0
        with self._database.rows(sql) as reader, file.writing(durable=False) as stream:
            schema = self._with_titles(reader.schema.empty_table()).schema
            options = {
                "write_statistics": self._titles("date"),
                "use_dictionary": self._titles("date", "store_id", "item_id", "quantity"),
            }
            with (
                pq.ParquetWriter(stream, schema, **options) as writer,
                ThreadPoolExecutor(1) as thread,  # it encodes one batch while the next arrives
            ):
                writing = thread.submit(int)
                for batch in reader:
                    writing.result()
                    table = self._with_titles(pa.Table.from_batches([batch]))
                    writing = thread.submit(writer.write_table, table)
                    rows += len(batch)
                writing.result()
        return rows

    def _titles(self, *names: str) -> list[str]:
        positions = self._header.positions
        return [self._header.titles[positions[name]] for name in names if name in positions]

    def _column(self, name: str) -> str:
        at = self._header.positions.get(name)
        return "" if at is None else quoted_name(self._schema.names[at])

    def _test(self, wanted: Wanted) -> str:
        tests = ["true"]
        for name in ("date", "received_on"):
            if wanted.days and (column := self._column(name)):
                days = (wanted.days.start - _DAYS_BEFORE, wanted.days.stop + _DAYS_AFTER)
                field = self._schema.field(self._header.positions[name])
                tests.append(self._database.between(column, field, *map(to_date, days)))
        if wanted.other_stores and (column := self._column("store_id")):
            tests.append(f"({self._database.among(column, wanted.other_stores)}) IS NOT TRUE")
        return " AND ".join(f"({test})" for test in tests)

    def _select(self, test: str) -> str:
        header, kinds = self._header, kinds_of(self._header, self._spec)
        values = {
            at: self._database.value(
                quoted_name(self._schema.names[at]),
                self._schema.field(at),
                kinds.get(name.partition(" ")[0], kinds[name]),
            )
            for name, at in header.positions.items()
        }
        if others := _told_apart_by(header):
            values[others[0]] = self._database.summary(
                [quoted_name(header.titles[at]) for at in others]
            )
        listed = ", ".join(
            f"{sql} AS {quoted_name(header.titles[at])}" for at, sql in values.items()
        )
        return f"SELECT {listed} FROM {self._query.rows} WHERE {test}"

    def _with_titles(self, rows: pa.Table) -> pa.Table:
        blank = pa.nulls(len(rows), pa.string())
        fetched = rows.column_names
        return pa.table(
            {
                name: _readable(rows[name], self._encoding) if name in fetched else blank
                for name in self._schema.names
            }
        )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from adbc_driver_manager import Error

        try:
            yield
        except (Error, pa.ArrowException, OSError) as error:
            if isinstance(error, MemoryError) or getattr(error, "errno", None):
                raise  # of this machine, not of the database
            cure = (
                "its query under [database.queries]" if self._query.is_own else "the rights to it"
            )
            raise InvoptError(
                f"{self._query.name} could not be read: {cause_of(error)}. Nothing is planned on a "
                f"part of it. Check the connection and {cure}, and run again."
            ) from None


def _readable(column: pa.ChunkedArray, encoding: str | None) -> pa.ChunkedArray:
    """SQLite keeps any bytes as text. Those that are not UTF-8 are read as they are in a file."""
    try:
        column.validate(full=True)
    except pa.ArrowInvalid:
        cells = column.cast(pa.binary()).to_pylist()
        return pa.chunked_array(
            [[cell and as_utf8(cell, encoding)[0] for cell in cells]], column.type
        )
    return column


def _told_apart_by(header: Header) -> list[int]:
    """The other columns in which the parts of one transaction may differ, but for people's."""
    if "transaction_id" not in header.positions:
        return []
    return [
        at
        for at, title in header.unread()
        if not OF_THE_EXPORT.fullmatch(plain(title)) and not PERSONAL.search(words_of(title))
    ]
