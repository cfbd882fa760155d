"""CSV and its kin."""

import csv
import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import ACROSS, COMPARED
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Cells, Survey, clipped, distinct, tidy
from invopt.ingest.remarks import is_remark
from invopt.ingest.sources import records
from invopt.ingest.sources.dialect import Dialect, detect_dialect
from invopt.ingest.sources.files import InputFile
from invopt.ingest.sources.records import Block, as_utf8, blocks, chunks, damaged

_LINE = re.compile(rb"[^\r\n]*(\r\n|\r|\n|$)")
_GZIP_RATIO = 5  # Heuristic: bytes of CSV in one gzipped byte; it only shares out the work
# Columns that may hold a patient's details, or whose values no message needs.
_UNQUOTED = (ACROSS, COMPARED, "transaction_", "status", "cancelled", "is_return")


def survey_text(file: InputFile, packed: bool, spec: TableSpec, settings: InputSettings) -> Survey:
    """Cut a large plain file into byte ranges.

    One pass from the start is the only sure way to tell a line break in quotes from a row's end.
    """
    dialect = detect_dialect(file, packed, spec, settings)
    survey = Survey(file, dialect.description, dialect.header)
    if packed or dialect.wide or file.size <= records.BLOCK_BYTES:
        survey.pieces.append(TextPiece(file, dialect, 0, file.size, 1))
        return survey
    digest = hashlib.sha256()

    def digested() -> Iterator[bytes]:
        for chunk in chunks(file, records.BLOCK_BYTES, packed=False, wide=None):
            digest.update(chunk)
            yield chunk

    start, row = 0, 1
    for block in blocks(digested(), dialect.delimiter, dialect.width):
        survey.pieces.append(TextPiece(file, dialect, start, start + len(block.data), row))
        start, row = start + len(block.data), row + block.records
    survey.fingerprint = f"sha256:{digest.hexdigest()}"
    return survey


@dataclass(frozen=True)
class TextPiece:
    file: InputFile
    dialect: Dialect
    start: int
    end: int
    first_row: int

    @property
    def lines(self) -> int:
        ratio = _GZIP_RATIO if self.dialect.packed else 1
        return int((self.end - self.start) * ratio / self.dialect.line_bytes)

    def read(self, spec: TableSpec, settings: InputSettings, notes: ReadNotes) -> Iterator[Cells]:
        file, dialect, row = self.file, self.dialect, self.first_row
        if file.location.size() != file.size:
            raise damaged(file, "its size changed while it was read")
        if dialect.packed or dialect.wide:
            source = chunks(file, records.BLOCK_BYTES, packed=dialect.packed, wide=dialect.wide)
        else:
            source = iter([file.location.read_range(self.start, self.end)])
        for block in blocks(source, dialect.delimiter, dialect.width):
            if block.swallowing >= 0:
                finding = Finding("quote_spans_rows", file=file.name, row=row + block.swallowing)
                notes.warn("swallowed rows", finding)
            if cells := self._read_block(block, row, spec, settings, notes):
                yield cells
            row += block.records

    def _read_block(
        self, block: Block, row: int, spec: TableSpec, settings: InputSettings, notes: ReadNotes
    ) -> Cells | None:
        data, dialect = block.data, self.dialect
        if b"\0" in data and b"\0" * 64 in data:
            raise damaged(self.file, "it holds a run of zero bytes")
        if block.ends_in_quote:
            raise damaged(self.file, f"it ends inside a quoted cell of row {row + block.records}")
        open_row = 0 if data.rstrip(b"\x1a \t").endswith((b"\n", b"\r")) else row + block.records
        if row == 1:
            start = 0
            for _, line in zip(range(dialect.header_lines), _LINE.finditer(data), strict=False):
                start = line.end()
            data, row = data[start:], dialect.header_row + 1
        if not data:
            return None
        data, assumed = as_utf8(data, settings.encoding)
        cells, misfits = self._parse(data, row)
        if misfits:
            self._mend(cells, misfits, open_row, spec, notes)
        if open_row and len(cells.rows) and cells.rows[-1] == open_row:
            self._check_last_row(cells, spec, notes)
        if assumed:
            _warn_of_code_page(cells, notes)
        return cells

    def _parse(self, data: bytes, first_row: int) -> tuple[Cells, dict[int, str]]:
        dialect, misfits = self.dialect, {}

        def set_aside(misfit: pyarrow.csv.InvalidRow) -> str:
            misfits[first_row + misfit.number - 1] = misfit.text
            return "skip"

        positions = dialect.header.positions
        mostly_distinct = {"transaction_id", "date"} if dialect.has_times else {"transaction_id"}
        encoded = pa.dictionary(pa.int32(), pa.string())
        types = {
            str(at): pa.string() if name in mostly_distinct else encoded
            for name, at in positions.items()
        }
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    use_threads=False,
                    block_size=len(data) + 1,
                    column_names=[str(at) for at in range(dialect.width)],
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=dialect.delimiter,
                    newlines_in_values=b'"' in data,
                    ignore_empty_lines=False,  # or the rows' numbers would be lost
                    invalid_row_handler=set_aside,
                ),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False, column_types=types, include_columns=list(types)
                ),
            )
        except pa.ArrowInvalid:
            raise damaged(self.file, f"the text from row {first_row} on is not CSV") from None
        rows = np.arange(first_row, first_row + len(table) + len(misfits))
        if misfits:
            rows = np.delete(rows, np.array(list(misfits)) - first_row)
        columns = {name: table[str(at)].combine_chunks() for name, at in positions.items()}
        cells = Cells(self.file.name, dialect.header, rows, columns, dialect.delimiter == ",")
        return cells, misfits

    def _mend(
        self,
        cells: Cells,
        misfits: dict[int, str],
        open_row: int,
        spec: TableSpec,
        notes: ReadNotes,
    ) -> None:
        """Take in the rows with too few or too many cells, where their meaning is plain."""
        header, width = cells.header, self.dialect.width
        named = max(at + 1 for at, title in enumerate(header.titles) if title.strip())
        required = [header.positions.get(c.name, 0) for c in spec.columns if c.required]
        # People leave out blank cells at the end of a row; the systems that export lines do not.
        fewest = max(required) + 1 if spec.key or header.across else named
        mended: dict[int, list[str]] = {}
        for row, text in misfits.items():
            reader = csv.reader([text], delimiter=self.dialect.delimiter, skipinitialspace=True)
            try:
                found = next(reader, [])
            except csv.Error:
                found = [text]
            filled = list(filter(None, map(tidy, found)))
            if not filled:
                continue
            if is_remark(filled):
                cells.remarks += 1
            elif row == open_row and len(found) < (fewest if mended else named):
                raise damaged(self.file, f"it ends within row {row}")
            # A blank extra cell is no proof of a stray delimiter if the last column may be blank.
            elif (
                len(found) < fewest
                or "".join(found[named:]).strip()
                or (len(found) > width and max(required) < named - 1)
            ):
                cure = "; quote cells that hold the delimiter" if len(found) > width else ""
                cells.broken.append((row, f"has {len(found)} cells, not {width}{cure}"))
            else:
                mended[row] = found + [""] * width
                if len(found) < named:
                    finding = Finding(
                        "short_row_padded", file=cells.file, row=row, cells=len(found), width=named
                    )
                    notes.warn(f"short {spec.name}", finding)
        if mended:
            rows = np.concatenate([cells.rows, list(mended)])
            order = np.argsort(rows, kind="stable")
            cells.rows = rows[order]
            for name, at in header.positions.items():
                more = pa.array([found[at] for found in mended.values()], pa.string())
                both = pa.concat_arrays([cells.columns[name].cast(pa.string()), more])
                cells.columns[name] = both.take(order)
            cells.fill_constants()

    def _check_last_row(self, cells: Cells, spec: TableSpec, notes: ReadNotes) -> None:
        """A last row without a line break may have lost the end of its last cell."""
        if spec.key:  # tables kept by hand often end so
            return
        row = [str(column[-1]).strip() for column in cells.columns.values()]
        if not any(row) or any(is_remark([text]) for text in row):
            return
        for column in spec.columns:
            is_last = cells.header.positions.get(column.name) == self.dialect.width - 1
            if is_last and column.required and not str(cells.columns[column.name][-1]):
                raise damaged(self.file, f"it ends within row {cells.rows[-1]}")
        notes.warn("open end", Finding("last_line_break_missing", file=cells.file))


def _warn_of_code_page(cells: Cells, notes: ReadNotes) -> None:
    for name, column in cells.columns.items():
        if name.startswith(_UNQUOTED):
            continue
        values, codes = distinct(column)
        code = pc.index(pc.string_is_ascii(values), False).as_py()
        if code >= 0:
            row = cells.rows[np.argmax(codes == code)]
            cell = clipped(values[code].as_py())
            finding = Finding("code_page_assumed", file=cells.file, row=row, column=name, cell=cell)
            notes.warn("code page", finding)
            return
