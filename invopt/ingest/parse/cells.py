"""Cells as every kind of file hands them over, and a column once it is parsed."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import Column, TableSpec
from invopt.ingest.headers import Header
from invopt.ingest.notes import ReadNotes
from invopt.ingest.sources.files import InputFile

# Blank in a number, date or flag. As an id, each of these is just an id.
NOTHING = frozenset({"", "-", "--", "–", "—", "na", "n/a", "nan", "nat", "none", "null", "\\n"})
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\u200b\u200e\u200f\u2060\ufeff"))
_WRAPPED = re.compile(r'(?:=|\s+)"(.*)"\s*', re.DOTALL)  # ="00123", or a quote after a space


@dataclass
class Cells:
    """Some rows of one file, with only the columns that the table uses."""

    file: str
    header: Header
    rows: NDArray[np.int64]  # as a spreadsheet would number them
    columns: dict[str, pa.Array]
    point_is_usual: bool = True  # false where the kind of file leaves 1.234 ambiguous
    broken: list[tuple[int, str]] = field(default_factory=list)  # rows that have no cells, and why
    remarks: int = 0  # rows such as "Total" that did not fit the columns

    def __post_init__(self) -> None:
        self.fill_constants()

    def fill_constants(self) -> None:
        for name, text in self.header.constants.items():
            codes = np.zeros(len(self.rows), np.int32)
            self.columns[name] = pa.DictionaryArray.from_arrays(codes, [text])

    def place(self, marked: NDArray[np.bool_]) -> str:
        """Name the first of the marked rows, as in "items.csv, row 7"."""
        return f"{self.file}, row {self.rows[marked.argmax()]}"


class Piece(Protocol):
    """A part of a file that one worker can read by itself."""

    @property
    def lines(self) -> int:
        """An estimate, for sharing out the work."""

    def read(self, spec: TableSpec, settings: InputSettings, notes: ReadNotes) -> Iterator[Cells]:
        """Yield the rows in file order, a bounded number at a time."""


@dataclass
class Survey:
    """What a first look at a file finds."""

    file: InputFile
    form: str  # in words, for `invopt check`
    header: Header | None = None  # None if the file was never opened
    pieces: list[Piece] = field(default_factory=list)
    fingerprint: str = ""
    skipped_rows: int = 0  # outside the window, by the file's own statistics
    skipped_days: list[int] = field(default_factory=list)  # the last day of each such part
    skipped_from: int = 0  # no such part starts before this day


@dataclass
class Parsed:
    """A column, parsed once for each distinct value."""

    values: NDArray[Any]
    codes: NDArray[np.int32]  # each row's place in `values`
    blank: NDArray[np.bool_]  # like `values`
    faults: dict[int, str] = field(default_factory=dict)  # place in `values` -> reason

    def by_row(self) -> NDArray[Any]:
        return self.values.take(self.codes)

    def faulty(self) -> NDArray[np.bool_]:
        """Whether each row has a fault."""
        if not self.faults:
            return np.zeros(len(self.codes), np.bool_)
        flags = np.zeros(len(self.values), np.bool_)
        flags[list(self.faults)] = True
        return flags.take(self.codes)

    def require(self, column: Column) -> "Parsed":
        if column.required:
            blanks = np.flatnonzero(self.blank).tolist()
            self.faults |= dict.fromkeys(blanks, f"{column.name} is blank")
        return self


class TextColumn:
    """A column as text, with each distinct value spelt and tested once."""

    def __init__(self, array: pa.Array, rows: NDArray[np.intp] | None = None) -> None:
        values, self.codes = distinct(array if rows is None else array.take(rows))
        if rows is not None:  # a dictionary keeps the values of the other rows
            present, codes = np.unique(self.codes, return_inverse=True)
            self.codes = codes.astype(np.int32)
            values = values.take(present)
        self.texts = texts(values)

    def by_row(self) -> NDArray[np.object_]:
        return np.array(self.texts, object)[self.codes]

    def where(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        """Whether each row's text passes the test."""
        return np.array([bool(test(text)) for text in self.texts], np.bool_)[self.codes]


def distinct(array: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    """Return the distinct values, null among them, and each row's place in those."""
    if isinstance(array, pa.ExtensionArray):
        array = array.storage
    if pa.types.is_null(array.type) or pa.types.is_string_view(array.type):
        array = array.cast(pa.string())
    if not pa.types.is_dictionary(array.type):
        array = pc.dictionary_encode(array)
    values, codes = array.dictionary, array.indices.cast(pa.int32())
    if codes.null_count:
        codes = codes.fill_null(len(values))
        values = pa.concat_arrays([values, pa.nulls(1, values.type)])
    return values, codes.to_numpy()


def rows_at(column: pa.Array, at: NDArray[np.intp]) -> pa.Array:
    is_view = pa.types.is_string_view(column.type)  # which Arrow cannot take from
    return (column.cast(pa.large_string()) if is_view else column).take(at)


def is_string(array: pa.Array) -> bool:
    return array.type in (pa.string(), pa.large_string())


def is_text(array: pa.Array) -> bool:
    return is_string(array) or array.type in (pa.binary(), pa.large_binary())


def texts(values: pa.Array) -> list[str]:
    """Spell values of any type as trimmed text; null is ""."""
    if is_string(values):
        return [
            text if text and text.isascii() and text.isalnum() else tidy(text or "")
            for text in values.to_numpy(zero_copy_only=False).tolist()
        ]
    return [tidy(spell(value)) for value in values.to_pylist()]


def tidy(text: str) -> str:
    if '"' in text and (wrapped := _WRAPPED.fullmatch(text)):
        text = wrapped[1].replace('""', '"')
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).replace("\xa0", " ")
    return text.strip()


def spell(value: Any, kind: str = "text") -> str:
    """Spell a typed cell, as of a workbook, so that the text can be read in only one way."""
    if value is None or value != value:
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, date | datetime):
        return value.isoformat()
    if isinstance(value, str | int) or not hasattr(value, "as_integer_ratio"):
        return str(value)
    if abs(value) >= 2**53 and isinstance(value, float):
        return f"{value:E}"  # its last digits are lost
    if value == int(value):
        return str(int(value))
    text = str(value)
    return f"{text}e0" if kind in ("number", "whole") and "e" not in text.lower() else text


def clipped(text: str) -> str:
    """As much of a cell as a message shows."""
    return text if len(text) <= 40 else text[:40] + "…"


def quoted(text: str) -> str:
    return repr(clipped(text))
