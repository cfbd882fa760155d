"""Rows of stock or open_orders that were sent again. Lots add up, but their repeats must not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.hashing import first_alike, hash_rows
from invopt.ingest.partition.spill import Rows

LOT_COLUMNS = 5  # day, quantity, row, expiry, and the lot or order
_FEWEST_ROWS = 3  # by judgement: so many different rows do not all have a twin by chance


@dataclass(frozen=True)
class Sender:
    """The table that some rows are from, for warnings."""

    table: str
    label: str  # the column that tells two rows of a pair and day apart
    files: Sequence[str]

    def warn(self, notes: ReadNotes, kind: str, rows: Rows, at: NDArray, text: str) -> None:
        if len(at):
            place = f"{self.files[rows.file[at[0]]]}, row {rows.columns[2, at[0]]}"
            others = f" and {len(at) - 1:,} more of its store" * (len(at) > 1)
            notes.warn(f"{kind} {self.table}", f"{place}{others}: {text}")


def repeated_lots(rows: Rows) -> NDArray[np.int64] | None:
    """For each row the first of its pair, day and lot; None if each is its own."""
    day, _, _, expiry, label = rows.columns
    lot = first_alike(hash_rows(rows.item, day, expiry, label))
    return None if (lot == np.arange(len(lot))).all() else lot


def without_resent(rows: Rows, sender: Sender, notes: ReadNotes) -> Rows:
    if (lot := repeated_lots(rows)) is None:
        return rows
    keep = ~_doubled(rows, lot, sender, notes)
    keep &= ~_superseded(rows, lot, keep, sender, notes)
    return Rows(rows.file[keep], rows.item[keep], rows.columns[:, keep])


def _doubled(
    rows: Rows, lot: NDArray[np.int64], sender: Sender, notes: ReadNotes
) -> NDArray[np.bool_]:
    """The further copies of a day, or of a whole file, in which every row comes several times."""
    day, quantity = rows.columns[:2]
    twin = first_alike(hash_rows(lot, rows.file, quantity))
    copies = np.bincount(twin, minlength=len(twin))
    distinct = np.flatnonzero(copies)
    times = np.ones(len(twin), np.int64)
    for group in (rows.file, first_alike(hash_rows(rows.file, day))):
        common = np.zeros(group.max() + 1, np.int64)
        np.gcd.at(common, group[distinct], copies[distinct])
        telling = np.bincount(group[distinct], minlength=len(common)) >= _FEWEST_ROWS
        times = np.maximum(times, np.where(telling, common, 1)[group])
    order = np.argsort(twin, kind="stable")
    nth = np.empty_like(order)
    nth[order] = np.arange(len(order)) - (np.cumsum(copies) - copies)[twin[order]]
    extra = nth >= copies[twin] // times
    sender.warn(
        notes,
        "doubled",
        rows,
        np.flatnonzero(extra),
        "every row of the day is in the file more than once, so the repeats were left out.",
    )
    sender.warn(
        notes,
        "twins",
        rows,
        np.flatnonzero(~extra & (nth > 0) & (quantity != 0)),
        "the same as an earlier row, and added to it. If it is a repeat, remove it. If not, a "
        f"column {sender.label} tells the two apart.",
    )
    return extra


def _superseded(
    rows: Rows, lot: NDArray[np.int64], keep: NDArray[np.bool_], sender: Sender, notes: ReadNotes
) -> NDArray[np.bool_]:
    """Where files agree on half or more of the lots that they share on a day, the last counts."""
    day, quantity = rows.columns[0], rows.columns[1] * keep
    last_file = np.zeros(len(lot), np.int32)
    np.maximum.at(last_file, lot, rows.file)
    earlier = rows.file < last_file[lot]
    if not earlier.any():
        return earlier
    in_file = first_alike(hash_rows(lot, rows.file))
    own = np.bincount(in_file, quantity)[in_file]
    last = np.bincount(lot, quantity * ~earlier)[lot]
    _, nth_day = np.unique(day, return_inverse=True)
    telling = earlier & ((own != 0) | (last != 0))
    agreeing = np.bincount(nth_day, telling & (own == last))
    resent = (2 * agreeing >= np.bincount(nth_day, telling))[nth_day]
    for kind, flags, text in (
        (
            "resent",
            earlier & resent,
            "a later file has this pair and day again, and only that one counts.",
        ),
        (
            "two files",
            telling & ~resent,
            "a later file has this pair and day too, mostly with other quantities, so they were "
            "added up. If that file corrects this one, remove this one.",
        ),
    ):
        sender.warn(notes, kind, rows, np.flatnonzero(flags & keep), text)
    return earlier & resent
