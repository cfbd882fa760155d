"""Rows of stock, orders or receipts that were sent again. Lots add up, but repeats must not."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from invopt.domain.findings.finding import Finding
from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.rows import Flags, Rows, first_alike, occurrence

_FEWEST_ROWS = 3  # Heuristic: so many different rows do not all have a twin by chance


def without_resent(
    rows: Rows, keys: Sequence[str], label: str, files: Sequence[str], notes: ReadNotes
) -> Rows:
    """Rows of a pair and day differ by `keys`. `label` is the column that the user can add."""
    lot = first_alike(rows.item, rows.day, *(getattr(rows, key) for key in keys))
    if (lot == np.arange(len(rows))).all():
        return rows
    doubled, twins = _doubled(rows, lot)
    superseded, added = _superseded(rows, lot, ~doubled)
    for code, flags in (
        ("lots_of_day_repeated", doubled),
        ("lot_repeated", twins),
        ("lots_superseded", superseded & ~doubled),
        ("lots_in_two_files", added & ~doubled),
    ):
        warn_of_rows(code, rows, flags, files, notes, label=label)
    return rows.where(~doubled & ~superseded)


def once_for_each_id(rows: Rows, files: Sequence[str], notes: ReadNotes) -> Rows:
    """A movement with the id, pair, moment and quantity of another is that one again."""
    alike = first_alike(rows.item, rows.day, rows.time, rows.quantity, rows.label)
    repeats = (alike != np.arange(len(rows))) & (rows.label != 0)
    warn_of_rows("movement_repeated", rows, repeats, files, notes)
    return rows.where(~repeats)


def warn_of_rows(
    code: str, rows: Rows, flags: Flags, files: Sequence[str], notes: ReadNotes, **more: str
) -> None:
    """Name the first of one store's flagged rows, if any is."""
    if len(at := np.flatnonzero(flags)):
        first = {"file": files[rows.file[at[0]]], "row": int(rows.row[at[0]])}
        place = Finding("lot_rows" if len(at) > 1 else "lot_row", **first, more=len(at) - 1)
        notes.warn(f"{code} {files[0]}", Finding(code, rows=place, **more))


def _doubled(rows: Rows, lot: NDArray[np.intp]) -> tuple[Flags, Flags]:
    """The further copies of a day, or of a whole file, in which every row comes several times.

    Second come the other rows that repeat an earlier one.
    """
    twin = first_alike(lot, rows.file, rows.quantity)
    copies = np.bincount(twin, minlength=len(twin))
    distinct = np.flatnonzero(copies)
    times = np.ones(len(twin), np.int64)
    for group in (rows.file, first_alike(rows.file, rows.day)):
        common = np.zeros(group.max() + 1, np.int64)
        np.gcd.at(common, group[distinct], copies[distinct])
        enough = np.bincount(group[distinct], minlength=len(common)) >= _FEWEST_ROWS
        times = np.maximum(times, np.where(enough, common, 1)[group])
    nth = occurrence(twin)
    extra = nth >= copies[twin] // times
    return extra, ~extra & (nth > 0) & (rows.quantity != 0)


def _superseded(rows: Rows, lot: NDArray[np.intp], keep: Flags) -> tuple[Flags, Flags]:
    """Where files agree on half or more of the lots that they share on a day, the last counts.

    Return the rows that it replaces, and those that it is added to.
    """
    quantity = rows.quantity * keep
    last_file = np.zeros(len(lot), np.int32)
    np.maximum.at(last_file, lot, rows.file)
    earlier = rows.file < last_file[lot]
    in_file = first_alike(lot, rows.file)
    own = np.bincount(in_file, quantity)[in_file]
    last = np.bincount(lot, quantity * ~earlier)[lot]
    day = first_alike(rows.day)
    compared = earlier & ((own != 0) | (last != 0))
    resent = (2 * np.bincount(day, compared & (own == last)) >= np.bincount(day, compared))[day]
    return earlier & resent, compared & ~resent
