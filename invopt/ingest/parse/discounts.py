"""Discounts, which people write as 0.2, 20% or 20."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import Column
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Cells, Parsed, clipped, distinct, is_text, quoted, texts
from invopt.ingest.parse.numbers import CURRENCY, parse_numbers

_PERCENT_SIGN = re.compile(r"\s*%(\s*off)?\s*", re.I)
_PERCENT_TITLE = re.compile("%|pct|percent|prozent", re.I)


def parse_discounts(
    cells: Cells, column: Column, settings: InputSettings, notes: ReadNotes
) -> Parsed:
    """Parse to shares of the price, 0 where blank. A bare number from 1 up is a percentage."""
    values, codes = distinct(cells.columns[column.name])
    spelt = texts(values)
    signed = np.array([bool(_PERCENT_SIGN.search(text)) for text in spelt], np.bool_)
    if is_text(values):
        values = pa.array([_PERCENT_SIGN.sub("", text) for text in spelt], pa.string())
    bare = replace(cells, columns={column.name: values.take(codes)})
    found = parse_numbers(bare, column, settings, notes)
    # Stripping the sign may have made two values one, so they are set out by `codes` again.
    place = np.zeros(len(spelt), np.intp)
    place[codes] = found.codes
    number = np.nan_to_num(found.values[place]) if len(codes) else np.zeros(len(spelt))
    share = np.where(signed | (number >= 1), number / 100, number)
    parsed = Parsed(share, codes, number == 0)

    titled = _PERCENT_TITLE.search(cells.header.title(column.name))
    ambiguous = ~signed & (number > 0) & (number < 1 if titled else number >= 1)
    for code in np.unique(codes).tolist():
        cell = f"{column.name} {quoted(spelt[code])}"
        if place[code] in found.faults or CURRENCY.search(spelt[code]):
            parsed.faults[code] = f"{cell} is not a share of the price. Write it as 20% or 0.2"
        elif not 0 <= share[code] < 1:
            parsed.faults[code] = f"{cell} must be from 0 to under 100%"
        elif ambiguous[code] and number[code] == 1:
            parsed.faults[code] = f"{cell} may be 1% or the whole price. Write it with a % sign"
    ambiguous[list(parsed.faults)] = False
    if (rows := ambiguous[codes]).any():
        code = codes[rows.argmax()]
        cell = clipped(spelt[code])
        finding = Finding(
            "discount_without_sign", place=cells.place(rows), cell=cell, percent=100 * share[code]
        )
        notes.warn("bare discount", finding)
    return parsed
