"""Whether a row is a sale, a return or neither, by its type, its status and its sign."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from invopt.domain.settings.input import InputSettings
from invopt.ingest.clean.job import CleaningJob, is_titled, rows_that
from invopt.ingest.clean.ledgers import STATUS, TYPE, Label
from invopt.ingest.clean.words import word_key
from invopt.ingest.parse.cells import Cells, distinct, texts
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

# The settings that list a column's values, with what they mean. The one for sales comes first.
_LISTS = {
    TYPE: {
        "sale_types": Movement.SALE,
        "return_types": Movement.RETURN,
        "excluded_types": Movement.OTHER,
        "incoming_types": Movement.OTHER,
        "outgoing_types": Movement.OTHER,
        "signed_types": Movement.OTHER,
    },
    STATUS: {"sale_statuses": Movement.SALE, "excluded_statuses": Movement.OTHER},
}
_MOST_LABELS = 200  # of a batch, to bound the tally where a column holds free text
_DEFAULTS = InputSettings()


def interpret(
    cells: Cells, quantity: Numbers, counted: Flags, job: CleaningJob
) -> dict[str, Flags]:
    """Make sales positive and returns negative, in place, and flag other rows by their count.

    Only the `counted` rows enter the tally.
    """
    settings = job.settings
    tally = job.tally.meanings
    status = _meanings(cells, STATUS, quantity, counted, job)
    cancelled = rows_that(is_marked, cells, "cancelled") | (status == Movement.OTHER)
    counted = counted & ~cancelled
    kind = _meanings(cells, TYPE, quantity, counted, job)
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


def _meanings(
    cells: Cells, column: str, quantity: Numbers, counted: Flags, job: CleaningJob
) -> NDArray[np.int8]:
    tally = job.tally.meanings
    if column not in cells.columns:
        for name in _LISTS[column]:
            if getattr(job.settings, name) not in ((), getattr(_DEFAULTS, name)):
                raise InvoptError(
                    f"{cells.file}: input.{name} is set, but there is no column {column}. Name "
                    f'it in the settings: [input.columns.transactions] {column} = "Its header".'
                )
        return np.full(len(quantity), Movement.BLANK, np.int8)
    values, codes = distinct(cells.columns[column])
    spelt = texts(values)
    is_reason = is_titled(cells, column, REASONS)
    of_type = reason_means if is_reason else _at_a_till if job.scope.is_till else type_means
    meanings = _classify(spelt, column, job.settings, status_means if column == STATUS else of_type)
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


def _at_a_till(text: str) -> Movement:
    return Movement.SALE if is_till_receipt(text) else type_means(text)


def _classify(
    spelt: list[str], column: str, settings: InputSettings, means: Callable[[str], Movement]
) -> list[Movement]:
    """The settings come first. A default that the user has taken off its list stays off."""
    sales, *others = lists = _LISTS[column]
    only_listed = bool(getattr(settings, sales))
    defaults = (text for name in others for text in getattr(_DEFAULTS, name))
    named = {} if only_listed else dict.fromkeys(map(word_key, defaults), Movement.UNKNOWN)
    for name in (*others, sales):
        named |= dict.fromkeys(map(word_key, getattr(settings, name)), lists[name])
    return [
        named.get(word_key(text), Movement.OTHER if only_listed else means(text)) for text in spelt
    ]
