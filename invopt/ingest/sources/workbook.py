"""Excel workbooks."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import TITLE_ROWS, Header, kinds_of, plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Cells, Survey, spell
from invopt.ingest.sources.files import InputFile
from invopt.ingest.sources.layouts.detection import locate_header, no_header
from invopt.ingest.sources.records import damaged
from invopt.runtime.errors import InvoptError

_ROW_BYTES = 25  # in a zipped sheet, roughly
_DAYS_1900_TO_1904 = 1462
_STRICT = b"http://purl.oclc.org/ooxml/"  # the namespaces of ISO/IEC 29500 Strict


def survey_workbook(file: InputFile, spec: TableSpec, settings: InputSettings) -> Survey:
    """Find the one sheet that has the table's columns."""
    found = {}
    tried = []
    hidden = set()
    with _opened(file, values=True) as book:
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly
            rows = islice(sheet.iter_rows(values_only=True), TITLE_ROWS)
            spelt = [[spell(value) for value in row] for row in rows]
            tried += spelt
            if header := locate_header(spelt, file, spec, settings):
                found[sheet.title] = header
            if sheet.sheet_state != "visible":
                hidden.add(sheet.title)
    if not found:
        raise no_header(tried, file, spec, settings)
    named = [title for title in found if plain(title) == plain(spec.name)]
    # A pivot table or summary beside the lines themselves is no rival to them.
    whole = {t: at for t, at in found.items() if t in named or not (at[1].across or at[1].implied)}
    found = whole or found
    titles = named or [title for title in found if title not in hidden] or list(found)
    if len(titles) > 1:
        raise InvoptError(
            f"{file.name}: the sheets {' and '.join(map(repr, titles))} each look like the "
            f"{spec.name} table. Name the right one {spec.name!r}, or save each as a file of its "
            f"own in a folder {spec.name}/."
        )
    index, columns = found[titles[0]]
    form = f"xlsx, sheet {titles[0]!r}" + (f", header in row {index + 1}" if index else "")
    others = tuple(title for title in found if title != titles[0])
    return Survey(file, form, columns, [SheetPiece(file, titles[0], columns, index + 1, others)])


@dataclass(frozen=True)
class SheetPiece:
    file: InputFile
    sheet: str
    header: Header
    header_row: int
    other_sheets: tuple[str, ...]  # that have the same columns

    @property
    def lines(self) -> int:
        return self.file.size // _ROW_BYTES

    def read(self, spec: TableSpec, settings: InputSettings, notes: ReadNotes) -> Iterator[Cells]:
        for other in self.other_sheets:
            finding = Finding(
                "other_sheet_unread", file=self.file.name, sheet=self.sheet, other=other
            )
            notes.warn(f"sheet {spec.name}", finding)
        kinds = kinds_of(self.header, spec)
        columns: dict[str, list[str]] = {name: [] for name in self.header.positions}
        formulas = set()
        with _opened(self.file, values=False) as book:
            for index, name, cell in self._cells(book):
                columns[name].append(_spell(cell, kinds[name], book))
                if cell is not None and cell.data_type == "f":
                    formulas.add((index, name))
        if formulas:
            with _opened(self.file, values=True) as book:
                for index, name, cell in self._cells(book):
                    # A formula that was never calculated stays as its text, and so is noticed.
                    if (index, name) in formulas and (cell.value, cell.data_type) != (None, "n"):
                        columns[name][index] = _spell(cell, kinds[name], book)
        rows = np.arange(len(next(iter(columns.values())))) + self.header_row + 1
        arrays = {name: pa.array(cells, pa.string()) for name, cells in columns.items()}
        yield Cells(self.file.name, self.header, rows, arrays, point_is_usual=False)

    def _cells(self, book: Any) -> Iterator[tuple[int, str, Any]]:
        sheet = book[self.sheet]
        sheet.reset_dimensions()
        for index, row in enumerate(sheet.iter_rows(min_row=self.header_row + 1)):
            for name, position in self.header.positions.items():
                yield index, name, row[position] if position < len(row) else None


def _spell(cell: Any, kind: str, book: Any) -> str:
    value: Any = None if cell is None else cell.value
    if type(value) in (int, float):
        if kind == "date" and book.epoch.year == 1904 and value < 100_000:
            value += _DAYS_1900_TO_1904
        # A format such as 000 or 00000-0000-00 shows the zeros that the number has lost.
        if kind == "id" and value == int(value) and value >= 0:
            shown = re.sub(r'[\\"]', "", cell.number_format or "")
            if re.fullmatch("[0-]+", shown) and len(str(int(value))) <= shown.count("0"):
                digits = iter(str(int(value)).zfill(shown.count("0")))
                return "".join(next(digits) if place == "0" else place for place in shown)
    return spell(value, kind)


@contextmanager
def _opened(file: InputFile, *, values: bool) -> Iterator[Any]:
    import openpyxl  # slow to import, and most runs have no workbook

    content = io.BytesIO(file.location.read_bytes())
    try:
        with zipfile.ZipFile(content) as parts:
            if _STRICT in parts.read("_rels/.rels"):
                raise InvoptError(
                    f'{file.name} is saved as a "Strict Open XML Spreadsheet", which is not read. '
                    'Save it as an ordinary "Excel Workbook", or as CSV.'
                )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that it cannot keep
            with closing(openpyxl.load_workbook(content, read_only=True, data_only=values)) as book:
                yield book
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, SyntaxError, OSError):
        raise damaged(file, "it is not a whole xlsx workbook") from None
