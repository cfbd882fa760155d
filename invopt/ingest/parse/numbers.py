"""Numbers as people write them."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import Column
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import NOTHING, Cells, Parsed, distinct, quoted, texts
from invopt.ingest.parse.durations import as_days

CURRENCY = re.compile(
    r"(?:US|CA?|AU?|NZ|R)?\$|[€£¥₹₩元円]|(?<![A-Z])(?:USD|EUR|GBP|CAD|AUD|CHF|JPY|CNY)(?![A-Z])"
)
_SIGNED = re.compile(r"\+?(?P<plus>[\d.,].*?)(?P<after> ?-)?|- ?(?P<minus>.+)|\((?P<inside>.+)\)")
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_EXPONENT = re.compile(r"(\d+[.,]?\d*|[.,]\d+)[eE][+-]?\d+")
_WRITTEN_WITH = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([, '’]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. '’]\d{3})+)(,\d+)?"),
}


class Number(NamedTuple):
    """A text's value under each decimal mark; the two differ only for the likes of 1,234."""

    with_point: float
    with_comma: float
    mark: str  # the decimal mark that it shows, or the ambiguous mark; "" if it has none


@lru_cache(maxsize=100_000)
def read_number(text: str) -> Number | None:
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    text = CURRENCY.sub("", text.removeprefix("'"), count=1).strip()
    if text == "-":  # the accounting format's zero, as in "$ -"
        return Number(0.0, 0.0, "")
    signed = _SIGNED.fullmatch(text)
    if not signed:
        return None
    digits = (signed["plus"] or signed["minus"] or signed["inside"]).strip()
    sign = 1 if signed["plus"] and not signed["after"] else -1
    if not re.search("[0-9]", digits):
        return None
    if _EXPONENT.fullmatch(digits):
        value = sign * float(digits.replace(",", "."))
        return Number(value, value, "")
    values = {
        mark: sign * float(re.sub(rf"[^\d{mark}]", "", digits).replace(",", "."))
        for mark, pattern in _WRITTEN_WITH.items()
        if pattern.fullmatch(digits)
    }
    if either := _EITHER.fullmatch(digits):
        return Number(values["."], values[","], either[1])
    for mark, value in values.items():
        return Number(value, value, mark if len(values) == 1 else "")
    return None


def parse_numbers(
    cells: Cells, column: Column, settings: InputSettings, notes: ReadNotes
) -> Parsed:
    """Parse to floats, NaN where blank or faulty."""
    values, codes = distinct(cells.columns[column.name])
    if pa.types.is_float32(values.type) or pa.types.is_decimal(values.type):
        values = values.cast(pa.string()).cast(pa.float64())  # so that 0.3 stays 0.3
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        numbers = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False).copy()
        parsed = Parsed(numbers, codes, np.isnan(numbers))
    else:
        written = list(map(as_days, texts(values))) if column.in_days else texts(values)
        parsed = _parse_texts(written, codes, cells, column.name, settings, notes)
    if column.placeholders:
        _blank_placeholders(parsed, cells, column, notes)
    _check_range(parsed, column)
    return parsed.require(column)


def _parse_texts(
    written: list[str],
    codes: NDArray[np.int32],
    cells: Cells,
    name: str,
    settings: InputSettings,
    notes: ReadNotes,
) -> Parsed:
    parsed = Parsed(np.full(len(written), np.nan), codes, np.zeros(len(written), np.bool_))
    ambiguous = {}
    for code, text in enumerate(written):
        if text.isascii() and text.isdigit():
            parsed.values[code] = float(text)
            notes.unmarked.add(name)
        elif text.lower() in NOTHING:
            parsed.blank[code] = True
        elif (number := read_number(text)) is None:
            parsed.faults[code] = f"{name} {quoted(text)} is not a number"
        else:
            parsed.values[code] = number.with_point
            clues = [number.mark] if number.mark else []
            if number.with_point != number.with_comma:
                ambiguous[code] = number
                clues = ["either"]
                if not cells.point_is_usual:
                    clues.append("open number")
                elif number.mark == ".":
                    clues.append("usual point")
            for clue in clues:
                if clue not in notes.clues:
                    notes.clues[clue] = f"{cells.place(codes == code)}: {name} {quoted(text)}"
    if ambiguous:
        mark = notes.decimal_mark(settings)
        rows = np.bincount(codes, minlength=len(written))
        for code, number in ambiguous.items():
            parsed.values[code] = number.with_point if mark == "." else number.with_comma
            notes.marked[name, number.mark] += int(rows[code])
    return parsed


def _blank_placeholders(parsed: Parsed, cells: Cells, column: Column, notes: ReadNotes) -> None:
    found = np.isin(parsed.values, column.placeholders)
    if (rows := found[parsed.codes]).any():
        value = parsed.values[parsed.codes[rows.argmax()]]
        more = rows.sum() - 1
        code = "placeholders_blanked" if more else "placeholder_blanked"
        finding = Finding(code, place=cells.place(rows), column=column.name, value=value, more=more)
        notes.warn(f"stand-in {column.name}", finding)
    parsed.values[found] = math.nan
    parsed.blank[found] = True


def _check_range(parsed: Parsed, column: Column) -> None:
    values = parsed.values
    checks = [(np.isinf(values), "is not a finite number")]
    if column.minimum is not None:
        checks.append((values < column.minimum, f"must be at least {_show(column.minimum)}"))
    if column.above is not None:
        checks.append((values <= column.above, f"must be above {_show(column.above)}"))
    if column.maximum is not None:
        checks.append((values > column.maximum, f"must be at most {_show(column.maximum)}"))
    if column.kind == "whole":
        checks.append((np.floor(values) < values, "must be a whole number"))
    for wrong, rule in checks:
        for code in np.flatnonzero(wrong).tolist():
            parsed.faults.setdefault(code, f"{column.name} {_show(values[code])} {rule}")
    values[list(parsed.faults)] = math.nan


def _show(number: float) -> str:
    return f"{number:,.15g}"
