"""Rows that stand among the data but are none: totals, footers, units and repeated headers."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.ingest.headers import COMPARED, plain
from invopt.ingest.parse.cells import Cells, Parsed, TextColumn

TOTAL = re.compile(
    r"((grand |sub-? ?)?totals?|sum(me)?|gesamt)( ?\(.*\)| \d+ [a-z]+| for .+)?:?|\S*\d total", re.I
)
_FOOTER = re.compile(
    r"#( |#).*|#[a-z]{3,}\b.* .*|[-=_*+|` ]{3,}|\(?[\d,]+ (rows?|records?)\b.*"
    r"|(end of|generated|printed|exported|report|page \d|source:|notes?:).*",
    re.I,
)
_SUM_WORD = (
    "(grand |sub-? ?|sous-)?(totals?|totale|totaal|totaux)|sum|(zwischen|gesamt)?summe|gesamt|"
    "(gesamt)?ergebnis|suma|somme|soma"
)
_BARE_SUM = re.compile(_SUM_WORD, re.I)
_SUBTOTAL = re.compile(rf"({_SUM_WORD})\b.*|.*\b({_SUM_WORD}):?", re.I)
LABELS = ("date", "store_id", "item_id")  # what a report is grouped by


def is_subtotal(text: str) -> bool:
    return bool(_SUBTOTAL.fullmatch(text))


def is_bare_sum(text: str) -> bool:
    return bool(_BARE_SUM.fullmatch(text.removesuffix(":")))


def has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def subtotal_rows(labels: Sequence[pa.Array]) -> NDArray[np.bool_]:
    """Find a report's rows such as "S1 total". A row with all its labels must say just "Total"."""
    named, bare, blank = np.zeros((3, len(labels[0])), np.bool_)
    for column in map(TextColumn, labels):
        named |= column.where(is_subtotal)
        bare |= column.where(is_bare_sum)
        blank |= ~column.where(bool)
    return bare | (named & blank)


def is_remark(filled: Sequence[str]) -> bool:
    """Judge a row that cannot be read as data by its cells that are not blank."""
    return bool(TOTAL.fullmatch(filled[0]) or (len(filled) <= 3 and _FOOTER.fullmatch(filled[0])))


def blanks_and_remarks(
    cells: Cells, parsed: dict[str, Parsed], faulty: NDArray[np.intp]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return those of the faulty rows that are empty, and those that are remarks."""
    if not len(faulty):
        return faulty, faulty
    filled, readable, titles = np.zeros((3, len(faulty)), np.int32)
    subject = "item_id" if "item_id" in parsed else "store_id"
    total, footer, substance, has_subject = np.zeros((4, len(faulty)), np.bool_)
    positions = {n: at for n, at in cells.header.positions.items() if not n.startswith(COMPARED)}
    for name in sorted(positions, key=positions.__getitem__):
        column = TextColumn(cells.columns[name], faulty)
        has_text = column.where(bool)
        is_first = has_text & (filled == 0)
        total |= is_first & column.where(TOTAL.fullmatch)
        footer |= is_first & column.where(_FOOTER.fullmatch)
        titles += column.where(partial(_repeats_title, cells.header.title(name)))
        filled += has_text
        has_subject |= has_text & ~is_first & (name == subject)
        substance |= column.where(has_digit)
        if name in parsed:
            sound = has_text & ~parsed[name].faulty()[faulty]
            readable += sound
            if parsed[name].values.dtype != object:
                substance |= sound & ~parsed[name].blank[parsed[name].codes[faulty]]
        if name in ("store_id", "item_id"):
            substance |= has_text
    # An item called "Total" that has a bad cell still has its id, or fills its other columns.
    sparse = (filled < len(positions)) & ~has_subject
    units = ~substance & (filled > 0) & (subject in parsed)
    remark = (sparse & (total | (footer & (readable <= 1)))) | (titles >= 2) | units
    return faulty[filled == 0], faulty[remark]


def _repeats_title(title: str, text: str) -> bool:
    return text[:1] > "9" and plain(text) == plain(title)  # ids and numbers fail the first test
