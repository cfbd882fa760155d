"""Parquet files, and tables that are already in memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import ACROSS, COMPARED, Header, HeaderFinder, kinds_of
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Cells, Survey, spell
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.parse.dates import day_of_statistic, read_date
from invopt.ingest.sources.files import InputFile
from invopt.ingest.sources.layouts.detection import locate_header, no_header
from invopt.ingest.sources.layouts.two_rows import joined_titles
from invopt.ingest.sources.records import damaged
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

PIECE_ROWS = 1 << 19
SOURCE_KEY = b"invopt.source"  # in a table's metadata: the name of the query that gave it
_BUFFER_BYTES = 8 << 20
_BATCH_COLUMNS = 16  # a wider table is read in fewer rows at a time, to bound memory


def survey_parquet(
    file: InputFile, spec: TableSpec, settings: InputSettings, window: range | None
) -> Survey:
    """Read the footer, and leave out the row groups that it shows to lie outside the window."""
    with _opened(file) as reader:
        metadata, schema = reader.metadata, reader.schema_arrow
    header = _without_nested(_header(schema.names, file, spec, settings), schema, spec)
    for name, position in header.positions.items():
        _refuse_nested(schema.types[position], name, file)
    survey = Survey(file, file.form or "Parquet", header)
    typed = not header.across and all(
        pa.types.is_primitive(kind := schema.types[at]) or pa.types.is_decimal(kind)
        for column in spec.columns
        if column.kind in ("number", "whole", "date") and column.name != "date"
        if (at := header.positions.get(column.name)) is not None
    )
    groups: list[int] = []
    row = first_row = 1
    for index in range(metadata.num_row_groups):
        group = metadata.row_group(index)
        days = _days(group, header) if window and not header.across else None
        skipped = window and days and (days[1] < window.start or days[0] >= window.stop)
        if groups and (skipped or row + group.num_rows - first_row > PIECE_ROWS):
            survey.pieces.append(
                ParquetPiece(file, header, groups, first_row, row - first_row, typed)
            )
            groups = []
        if days and skipped:
            survey.skipped_rows += group.num_rows
            is_first = not survey.skipped_days
            survey.skipped_from = days[0] if is_first else min(survey.skipped_from, days[0])
            survey.skipped_days.append(days[2])
        else:
            first_row = first_row if groups else row
            groups.append(index)
        row += group.num_rows
    if groups:
        survey.pieces.append(ParquetPiece(file, header, groups, first_row, row - first_row, typed))
    return survey


def _days(group: pq.RowGroupMetaData, header: Header) -> tuple[int, int, int] | None:
    """Return bounds on a row group's first and last day, and the last day as it is written."""
    if "date" in header.constants:
        written = read_date(header.constants["date"])
        if written.clue or written.is_utc or written.ymd is None:
            return None
        return (written.ymd // DAY_MS,) * 3
    title = header.titles[header.positions["date"]]
    for index in range(group.num_columns):
        if (column := group.column(index)).path_in_schema == title:
            found = column.statistics
            if found is None or not found.has_min_max or found.null_count:
                return None
            try:
                first, last = day_of_statistic(found.min), day_of_statistic(found.max)
            except (ValueError, OverflowError):
                return None
            return (first[0], last[1], sum(last) // 2) if first and last else None
    return None


@dataclass(frozen=True)
class ParquetPiece:
    file: InputFile
    header: Header
    row_groups: list[int]
    first_row: int
    lines: int
    is_typed: bool  # no number or further date is text, whose notation others might rest on

    def only(self, *columns: str) -> "ParquetPiece":
        positions = {name: at for name, at in self.header.positions.items() if name in columns}
        return replace(self, header=replace(self.header, positions=positions))

    def read(self, spec: TableSpec, settings: InputSettings, notes: ReadNotes) -> Iterator[Cells]:
        titles = {name: self.header.titles[at] for name, at in self.header.positions.items()}
        varied = ("transaction_id", "date", ACROSS, COMPARED)
        repeating = [title for name, title in titles.items() if not name.startswith(varied)]
        size = max(PIECE_ROWS * _BATCH_COLUMNS // max(len(titles), _BATCH_COLUMNS), 1)
        row = self.first_row
        with _opened(self.file, repeating) as reader:
            # Spark's times are instants, which Arrow hands over without their zone.
            in_utc = {column.path for column in reader.schema if column.physical_type == "INT96"}
            for batch in reader.iter_batches(
                size, self.row_groups, list(titles.values()), use_threads=False
            ):
                batch.validate(full=True)
                columns = {name: batch[title] for name, title in titles.items()}
                for name in (name for name, title in titles.items() if title in in_utc):
                    columns[name] = columns[name].cast(pa.timestamp("ms", "UTC"))
                yield Cells(self.file.name, self.header, np.arange(row, row + len(batch)), columns)
                row += len(batch)
        if row != self.first_row + self.lines:
            raise damaged(self.file, "it does not hold the rows that its footer promises")


@contextmanager
def _opened(file: InputFile, dictionaries: list[str] | None = None) -> Iterator[pq.ParquetFile]:
    place = file.location
    with (
        pa.OSFile(place.path)
        if place.is_local
        else place.fs.open(place.path, "rb", cache_type="none") as stream
    ):
        try:
            yield pq.ParquetFile(
                stream,
                read_dictionary=dictionaries,
                buffer_size=_BUFFER_BYTES,  # or a huge row group would be loaded whole
                pre_buffer=False,
                coerce_int96_timestamp_unit="ms",  # in nanoseconds, 9999-12-31 would wrap round
                page_checksum_verification=True,
            )
        except (pa.ArrowException, OSError, UnicodeDecodeError, KeyError) as error:
            if isinstance(error, MemoryError) or getattr(error, "errno", None):
                raise  # the machine's fault, not the file's
            raise damaged(file, str(error).strip().partition("\n")[0].rstrip(".")) from None


def survey_memory(
    table: pd.DataFrame | pa.Table, spec: TableSpec, settings: InputSettings
) -> Survey:
    source = (table.schema.metadata or {}).get(SOURCE_KEY) if isinstance(table, pa.Table) else None
    file = InputFile(Location(f"memory://{spec.name}"), source.decode() if source else spec.name, 0)
    if isinstance(table, pd.DataFrame):
        if named := [n for n in table.index.names if n is not None and n not in table]:
            # A copy is in one block, where a wide table in many would draw pandas' warning.
            table = table.copy().reset_index(named, allow_duplicates=True)
    elif hasattr(table, "__arrow_c_stream__"):
        table = pa.table(table)
    else:
        raise InvoptError(f"{spec.name}: give a DataFrame or an Arrow table, not {type(table)}.")
    titles = table.column_names if isinstance(table, pa.Table) else list(map(str, table.columns))
    if isinstance(table, pd.DataFrame) and table.columns.nlevels == 2:
        top, bottom = (list(map(str, table.columns.get_level_values(at))) for at in (0, 1))
        titles = joined_titles(top, bottom, HeaderFinder(spec, settings, file.name, {}).knows)
    header = _header(titles, file, spec, settings)
    kinds = kinds_of(header, spec)
    columns = {
        name: table[at] if isinstance(table, pa.Table) else _arrow(table.iloc[:, at], kinds[name])
        for name, at in header.positions.items()
    }
    used = pa.table(columns)
    for column in used.schema:
        _refuse_nested(column.type, column.name, file)
    survey = Survey(
        file, "SQL" if source else "a table in memory", header, fingerprint=f"rows:{len(used)}"
    )
    for start in range(0, len(used), PIECE_ROWS):
        survey.pieces.append(MemoryPiece(file, header, used.slice(start, PIECE_ROWS), start + 1))
    return survey


def _arrow(series: pd.Series, kind: str) -> pa.Array:
    try:
        # Arrow would give all times the zone of the first, or cut them down to a first date.
        if series.dtype != object or pd.api.types.infer_dtype(series) == "string":
            return pa.array(series)
    except (pa.ArrowException, OverflowError):
        pass
    missing = series.isna().tolist()
    values = (None if gap else value for value, gap in zip(series, missing, strict=True))
    return pa.array([spell(value, kind) for value in values], pa.string())


@dataclass(frozen=True)
class MemoryPiece:
    file: InputFile
    header: Header
    table: pa.Table
    first_row: int

    @property
    def lines(self) -> int:
        return len(self.table)

    def read(self, spec: TableSpec, settings: InputSettings, notes: ReadNotes) -> Iterator[Cells]:
        columns = {name: self.table[name].combine_chunks() for name in self.table.column_names}
        rows = np.arange(self.first_row, self.first_row + self.lines)
        yield Cells(self.file.name, self.header, rows, columns)


def _header(titles: list[str], file: InputFile, spec: TableSpec, settings: InputSettings) -> Header:
    found = locate_header([titles], file, spec, settings)
    if found is None:
        raise no_header([titles], file, spec, settings)
    return found[1]


def _without_nested(header: Header, schema: pa.Schema, spec: TableSpec) -> Header:
    """A list of categories or a record of statuses is not the optional text of that name."""
    optional = {c.name for c in spec.columns if c.kind == "text" and not c.required}
    positions = {
        name: at
        for name, at in header.positions.items()
        if not (name in optional and pa.types.is_nested(schema.types[at]))
    }
    rivals = tuple(rival for rival in header.rivals if rival[0] in positions)
    return replace(header, positions=positions, rivals=rivals)


def _refuse_nested(kind: pa.DataType, column: str, file: InputFile) -> None:
    if pa.types.is_nested(kind) and not column.startswith(COMPARED):
        raise InvoptError(f"{file.name}: {column} holds {kind}. Give it one plain value a row.")
