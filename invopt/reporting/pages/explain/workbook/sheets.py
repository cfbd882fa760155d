"""What both workbooks share: cell formats, page set-up, and text that stays text."""

import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import xlsxwriter

from invopt import __version__
from invopt.storage.location import Location

_STYLES: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"bold": True, "font_size": 16},
    "note": {"font_color": "#55616E"},
    "fault": {"font_color": "#B3133B", "bold": True},
    "section": {"bold": True, "bottom": 1},
    "heading": {"bold": True, "bottom": 1, "align": "right", "text_wrap": True},
    "input": {"bg_color": "#FFF6CC", "border": 1, "border_color": "#C9B458"},
    "date": {"num_format": "ddd d mmm yyyy", "align": "left"},
    "whole": {"num_format": "#,##0"},
    "sparse": {"num_format": "General;-General;"},
    "money": {"num_format": "#,##0.00"},
    "total": {"num_format": "#,##0.00", "bold": True},
    "prose": {"text_wrap": True, "valign": "top"},
}


@dataclass(frozen=True)
class Sheet:
    """A worksheet. Rows count from 1, as in formulas."""

    book: xlsxwriter.Workbook
    cells: Any  # XlsxWriter's worksheet
    styles: dict[str, Any]

    def text(self, cell: str, text: str, style: str = "") -> None:
        self.cells.write_string(cell, text, self.styles[style])

    def headings(self, row: int, first: str, *others: str) -> None:
        self.text(f"A{row}", first, "section")
        self.cells.write_row(f"B{row}", others, self.styles["heading"])

    def define(self, name: str, column: str, row: int, rows: int = 1) -> None:
        """Name a cell, or several below each other, for use in formulas."""
        rest = f":${column}${row + rows - 1}" * (rows > 1)
        self.book.define_name(name, f"={self.cells.get_name()}!${column}${row}{rest}")

    def input(self, name: str, column: str, row: int, value: float) -> None:
        self.cells.write_number(f"{column}{row}", value, self.styles["input"])
        self.define(name, column, row)

    def formulas(self, row: int, cells: Iterable[tuple[str, Any, str]], column: int = 1) -> None:
        """From column B by default. Each is a formula, the library's value for it, and a style."""
        for at, (formula, value, style) in enumerate(cells, column):
            self.cells.write_formula(row - 1, at, f"={formula}", self.styles[style], float(value))

    def prose(self, top: int, last_column: int, texts: Iterable[str], run_id: str) -> None:
        """A paragraph a row. The columns must hold 85 characters together."""
        source = f"Run {run_id}. Made by invopt {__version__}."
        for at, text in enumerate(filter(None, [*texts, source]), top - 1):
            self.cells.merge_range(at, 0, at, last_column, "", self.styles["prose"])
            self.text(f"A{at + 1}", text, "prose")
            self.cells.set_row(at, 15 * (len(text) // 85 + 1) + 8)


@contextmanager
def writing_book(file: Location) -> Iterator[Callable[[str], Sheet]]:
    """Yields a function that adds a sheet of a given name."""
    content = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, options) as book:
        styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        yield lambda name: Sheet(book, book.add_worksheet(name), styles)
        for sheet in book.worksheets():
            sheet.hide_gridlines(2)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
    file.write_bytes(content.getvalue())
