"""Whether a row is a sale, a return or neither, by its type, its status and its sign."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.settings.input import InputSettings
from invopt.ingest.headers import plain
from invopt.ingest.parse.cells import Cells, distinct, texts
from invopt.ingest.partition.additive import Additive
from invopt.ingest.partition.rows import Flags, Numbers
from invopt.ingest.tables.movements import (
    Movement,
    is_marked,
    is_till_receipt,
    reason_means,
    status_means,
    type_means,
)
from invopt.ingest.tables.transactions import REASONS
from invopt.runtime.errors import InvoptError

TYPE, STATUS = "transaction_type", "status"
_SETTINGS = {
    TYPE: ("sale_types", "return_types", "excluded_types"),
    STATUS: ("sale_statuses", "excluded_statuses"),
}
_MOST_LABELS = 200  # of a batch, to bound the tally where a column holds free text
_DEFAULTS = InputSettings()


class Label(NamedTuple):
    column: str
    meaning: Movement
    text: str  # "" where it must not be shown


@dataclass
class MeaningCounts(Additive):
    """Sound rows in the window. The last key of a counter is the sign as it is written."""

    rows: Counter[tuple[Movement, int]] = field(default_factory=Counter)
    units: Counter[int] = field(default_factory=Counter)  # of rows that may be sales, in base units
    labels: Counter[tuple[Label, int]] = field(default_factory=Counter)
    places: dict[Label, str] = field(default_factory=dict)  # of each label's first row


def interpret(
    cells: Cells,
    quantity: Numbers,
    counted: Flags,
    settings: InputSettings,
    tally: MeaningCounts,
    *,
    is_till: bool = False,
) -> dict[str, Flags]:
    """Make sales positive and returns negative, in place, and flag other rows by their count.

    Only the `counted` rows enter the tally.
    """
    status = _meanings(cells, STATUS, quantity, counted, settings, tally)
    cancelled = rows_that(is_marked, cells, "cancelled") | (status == Movement.OTHER)
    counted = counted & ~cancelled
    kind = _meanings(cells, TYPE, quantity, counted, settings, tally, is_till=is_till)
    kind[rows_that(is_marked, cells, "is_return") & (kind != Movement.OTHER)] = Movement.RETURN
    kind[(status == Movement.UNDONE) & (kind <= Movement.SALE)] = Movement.UNDONE
    for meaning in map(Movement, range(kind.max(initial=0) + 1)):
        for sign, has_sign in ((1, quantity > 0), (-1, quantity < 0)):
            signed = quantity[counted & (kind == meaning.value) & has_sign]
            tally.rows[meaning, sign] += len(signed)
            tally.units[sign] += sign * int(signed.sum()) if meaning <= Movement.SALE else 0
    is_ledger = settings.sales_are == "negative"
    if is_ledger:
        np.negative(quantity, out=quantity)
    has_receipts = is_ledger and settings.positive_rows_are == "receipts"
    receipts = has_receipts & (kind <= Movement.UNKNOWN) & (quantity < 0)
    np.negative(quantity, out=quantity, where=(kind == Movement.RETURN) & (quantity > 0))
    return {
        "excluded_statuses": cancelled | ((kind == Movement.UNDONE) & (quantity > 0)),
        "excluded_receipts": receipts,
        "excluded_types": kind == Movement.OTHER,
    }


def rows_that(test: Callable[[str], bool], cells: Cells, column: str) -> Flags:
    """Test the text of each row's cell. No row passes if the file lacks the column."""
    if column not in cells.columns:
        return np.zeros(len(cells.rows), np.bool_)
    values, codes = distinct(cells.columns[column])
    return np.array([test(text) for text in texts(values)], np.bool_)[codes]


def is_titled(cells: Cells, column: str, titles: str) -> bool:
    """Whether the column's header is one of these, which have spaces between them."""
    is_present = column in cells.header.positions
    return is_present and plain(cells.header.title(column)) in map(plain, titles.split())


def _meanings(
    cells: Cells,
    column: str,
    quantity: Numbers,
    counted: Flags,
    settings: InputSettings,
    tally: MeaningCounts,
    *,
    is_till: bool = False,
) -> NDArray[np.int8]:
    if column not in cells.columns:
        for name in _SETTINGS[column]:
            if getattr(settings, name) not in ((), getattr(_DEFAULTS, name)):
                raise InvoptError(
                    f"{cells.file}: input.{name} is set, but there is no column {column}. Name "
                    f'it in the settings: [input.columns.transactions] {column} = "Its header".'
                )
        return np.full(len(quantity), Movement.BLANK, np.int8)
    values, codes = distinct(cells.columns[column])
    spelt = texts(values)
    is_reason = is_titled(cells, column, REASONS)
    if column == STATUS:
        meanings = _of_statuses(spelt, settings)
    else:
        means = reason_means if is_reason else _at_a_till if is_till else type_means
        meanings = _of_types(spelt, settings, means)
    signed = {
        sign: np.bincount(codes[counted & (quantity * sign > 0)], minlength=len(spelt))
        for sign in (1, -1)
    }
    present = np.flatnonzero(signed[1] + signed[-1]).tolist()
    is_private = len(present) > _MOST_LABELS or is_reason
    for code in present:
        label = Label(column, meanings[code], "" if is_private else spelt[code])
        for sign, rows in signed.items():
            tally.labels[label, sign] += int(rows[code])
        if label not in tally.places:
            row = cells.rows[np.argmax(counted & (codes == code))]
            tally.places[label] = f"{cells.file}, row {row}"
    return np.array(meanings, np.int8)[codes]


def _key(text: str) -> str:
    return plain(re.sub(r"\.0$", "", text)) or text


def _at_a_till(text: str) -> Movement:
    return Movement.SALE if is_till_receipt(text) else type_means(text)


def _of_types(
    spelt: list[str], settings: InputSettings, means: Callable[[str], Movement]
) -> list[Movement]:
    """The settings come first. A default that the user has taken off its list stays off."""
    listed = dict.fromkeys((*_DEFAULTS.return_types, *_DEFAULTS.excluded_types), Movement.UNKNOWN)
    named = {} if settings.sale_types else {_key(name): kind for name, kind in listed.items()}
    named |= dict.fromkeys(map(_key, settings.return_types), Movement.RETURN)
    named |= dict.fromkeys(map(_key, settings.excluded_types), Movement.OTHER)
    named |= dict.fromkeys(map(_key, settings.sale_types), Movement.SALE)
    if settings.sale_types:
        return [named.get(_key(text), Movement.OTHER) for text in spelt]
    return [named.get(_key(text), means(text)) for text in spelt]


def _of_statuses(spelt: list[str], settings: InputSettings) -> list[Movement]:
    named = dict.fromkeys(map(_key, settings.excluded_statuses), Movement.OTHER)
    named |= dict.fromkeys(map(_key, settings.sale_statuses), Movement.SALE)
    if settings.sale_statuses:
        return [named.get(_key(text), Movement.OTHER) for text in spelt]
    return [named.get(_key(text), status_means(text)) for text in spelt]
