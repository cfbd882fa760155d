"""What both workbooks share: cell formats, page set-up, and text that stays text."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import xlsxwriter

from invopt import __version__
from invopt.storage.location import Location

_INPUT = {"bg_color": "#FFF6CC", "border": 1, "border_color": "#C9B458"}
_FORMATS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16},
    "note": {"font_color": "#55616E"},
    "fault": {"font_color": "#B3133B", "bold": True},
    "section": {"bold": True, "bottom": 1},
    "heading": {"bold": True, "bottom": 1, "align": "right", "text_wrap": True},
    "input": _INPUT,
    "date": {"num_format": "ddd d mmm yyyy", "align": "left"},
    "whole": {"num_format": "#,##0"},
    "sparse": {"num_format": "General;-General;"},
    "money": {"num_format": "#,##0.00"},
    "total": {"num_format": "#,##0.00", "bold": True},
    "prose": {"text_wrap": True, "valign": "top"},
}


@contextmanager
def writing_book(file: Location) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Yields a workbook and its formats by name."""
    content = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, options) as book:
        yield book, {name: book.add_format(style) for name, style in _FORMATS.items()}
        for sheet in book.worksheets():
            sheet.hide_gridlines(2)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
    file.write_bytes(content.getvalue())


def write_prose(
    sheet: Any,
    top: int,
    last_column: int,
    texts: Sequence[str],
    run_id: str,
    formats: dict[str, Any],
) -> None:
    """A paragraph a row, and the source last. The columns must hold 85 characters together."""
    source = f"Run {run_id}. Made by invopt {__version__}."
    for at, text in enumerate([*filter(None, texts), source], top):
        sheet.merge_range(at, 0, at, last_column, "", formats["prose"])
        sheet.write_string(at, 0, text, formats["prose"])
        sheet.set_row(at, 15 * (len(text) // 85 + 1) + 8)
