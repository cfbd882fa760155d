"""Subtotals among a table's rows. They are told by a word such as Total, or by their sum."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.domain.quantities import to_base_units
from invopt.ingest.parse.cells import Cells, Parsed, TextColumn, distinct, is_string
from invopt.ingest.partition.rows import Flags, Numbers
from invopt.ingest.remarks import LABELS, is_bare_sum, is_subtotal

_DATES = ("due_on", "received_on", "ordered_on")
_DETAILS = ("lot", "bin", "order_id", "status", "transaction_type")
_NEARLY_ALL = 0.9  # Heuristic: of rows that lack a label. If fewer are sums, they are so by chance.


def subtotals(cells: Cells, parsed: Mapping[str, Parsed]) -> NDArray[np.intp]:
    """The rows of a batch that only add up others."""
    measure = parsed.get("quantity") or parsed.get("on_hand")
    found, lacking = np.zeros((2, len(cells.rows)), np.bool_)
    if measure is None:
        return np.flatnonzero(found)
    for name in (name for name in _DETAILS if name in cells.columns):
        found |= _says_total(cells.columns[name])
    labels = {name: parsed[name] for name in (*LABELS, *_DATES) if name in parsed}
    for name, label in labels.items():
        # A blank store may stand for the only one. If all are blank, that tells nothing.
        if name in LABELS and label.blank.any() and not (blank := label.blank[label.codes]).all():
            lacking |= blank
    for name, label in labels.items():
        if label.faults and len(at := np.flatnonzero(label.faulty())):
            found[at] |= _named(cells.columns[name], at, lacking[at])
    if (lacking := lacking & ~found).any():
        quantity = to_base_units(np.nan_to_num(measure.by_row()))
        above = _sums(quantity, lacking, found)
        below = _sums(quantity[::-1], lacking[::-1], found[::-1])[::-1]
        found |= above if above.any() else below
    return np.flatnonzero(found)


def _says_total(column: pa.Array) -> Flags:
    values, codes = distinct(column)
    says = np.zeros(len(values), np.bool_)
    if is_string(values):  # Arrow narrows them down first, since there may be millions of lots
        maybe = pc.match_substring_regex(values, "tota|s[uo]m|gesamt|ergebnis", ignore_case=True)
        for code in np.flatnonzero(maybe.fill_null(False)):
            says[code] = is_subtotal(values[code].as_py().strip())
    return says[codes]


def _named(column: pa.Array, at: NDArray[np.intp], lacking: Flags) -> Flags:
    """An unknown id such as "Colgate Total" is none, unless it follows a row of "Colgate"."""
    own = TextColumn(column, at)
    named = own.where(is_subtotal)
    found = own.where(is_bare_sum) | (named & lacking)
    if len(rest := np.flatnonzero(named & ~found & (at > 0))):
        before = TextColumn(column, at[rest] - 1).by_row()
        texts = own.by_row()[rest]
        found[rest] = [
            bool(label) and label in text and label != text
            for label, text in zip(before, texts, strict=True)
        ]
    return found


def _sums(quantity: Numbers, lacking: Flags, named: Flags) -> Flags:
    """The rows that lack a label and hold the sum of the rows above, back to an earlier sum."""
    is_line = ~lacking & ~named
    so_far = np.cumsum(quantity * is_line)
    breaks = np.flatnonzero(~is_line)
    starts = np.append(0, so_far[breaks])
    lines = np.diff(np.cumsum(is_line & (quantity != 0))[breaks], prepend=0)
    opening = so_far[breaks] - quantity[breaks]
    adds_up = np.where(lines > 0, opening == starts[:-1], np.isin(opening, starts))
    adds_up &= lacking[breaks] & (quantity[breaks] != 0)
    found = np.zeros(len(quantity), np.bool_)
    if adds_up.sum() >= _NEARLY_ALL * lacking.sum() and (adds_up & (lines > 1)).any():
        found[breaks[adds_up]] = True
    return found
