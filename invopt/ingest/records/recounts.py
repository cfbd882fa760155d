"""Rows of stock that must not be added to the others of their pair and day."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.clock import HOUR_MS
from invopt.ingest.partition.rows import Flags, Numbers, Rows, first_alike
from invopt.ingest.records.repeats import warn_of_rows

_ONE_COUNT_MS = HOUR_MS  # Heuristic: the lots of one pair are counted within this time


def last_counts(rows: Rows, files: Sequence[str], notes: ReadNotes) -> Rows:
    """Of several counts of a day keep the last, and drop a row that only sums the lots."""
    count = first_alike(rows.item, rows.day)
    _warn_of_lots_by_day(rows, files, notes)
    if (count == np.arange(len(rows))).all():
        return rows
    lot = first_alike(count, rows.expiry, rows.label)
    recounted = rows.time < _largest(lot, rows.time)
    # A lot that the later count does not list is gone.
    again = _largest(count, np.where(recounted, _largest(lot, rows.time), 0))
    earlier = recounted | (rows.time < again - _ONE_COUNT_MS) & (again > 0)
    whole = (rows.quantity + rows.held + rows.reserved) * ~earlier
    bare = (rows.label == 0) & (rows.expiry == 0) & ~earlier
    of_lots, bare_rows = _total(count, whole * ~bare), _total(count, bare)
    is_sum = bare & (bare_rows == 1) & (whole == of_lots) & (whole > 0)
    # Rows of equal quantity, and those of several files, are judged as repeats.
    in_file = first_alike(lot, rows.file, rows.time)
    unlike = bare & (whole != whole[in_file])
    warn_of_rows("counts_of_one_day", rows, earlier, files, notes)
    warn_of_rows("count_sums_lots", rows, is_sum, files, notes)
    warn_of_rows("lots_not_told_apart", rows, unlike, files, notes)
    return rows.where(~earlier & ~is_sum)


def _warn_of_lots_by_day(rows: Rows, files: Sequence[str], notes: ReadNotes) -> None:
    """Where no lot comes twice, each may have its own last count, and the earlier ones be there."""
    if (
        rows.label.any()
        and (first_alike(rows.item, rows.expiry, rows.label) == np.arange(len(rows))).all()
    ):
        earlier = (rows.day < _largest(first_alike(rows.item), rows.day)) & (rows.quantity > 0)
        warn_of_rows("lot_of_earlier_count", rows, earlier, files, notes)


def with_usual_status(rows: Rows) -> Rows:
    """Stock of an unknown status is held, unless most rows have it: most stock is usable."""
    if not rows.word.any():
        return rows
    is_held = (rows.word != 0) & (2 * _total(first_alike(rows.word), rows.word != 0) <= len(rows))
    held = np.maximum(rows.quantity, 0) * is_held
    return Rows(**vars(rows) | {"quantity": rows.quantity - held, "held": rows.held + held})


def _largest(group: NDArray[np.intp], values: Numbers) -> Numbers:
    largest = np.zeros(len(group), np.int64)
    np.maximum.at(largest, group, values)
    return largest[group]


def _total(group: NDArray[np.intp], values: Numbers | Flags) -> Numbers:
    total = np.zeros(len(group), np.int64)
    np.add.at(total, group, values.astype(np.int64))
    return total[group]
