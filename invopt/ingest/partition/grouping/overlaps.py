"""Signs that two files hold the same lines."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.partition.hashing import NO_ID, first_alike, hash_rows
from invopt.ingest.partition.spill import Rows

# Real lines have twins by chance too: a third of them in a hospital pharmacy's history.
_OVERLAP_SHARE = 0.6
_OVERLAP_LINES = 3
_MOST_FILE_PAIRS = 200  # for one store; more come from chance twins among many small files


@dataclass
class Twins:
    """Lines that have a like line in another file, by pair of files."""

    identical: Counter[tuple[int, int]] = field(default_factory=Counter)
    days: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)  # first and last
    amended: Counter[tuple[int, int]] = field(default_factory=Counter)  # same id, other values

    def add(self, other: "Twins") -> None:
        self.identical.update(other.identical)
        self.amended.update(other.amended)
        for files, (first, last) in other.days.items():
            known = self.days.get(files, (first, last))
            self.days[files] = min(first, known[0]), max(last, known[1])

    def warnings(
        self, names: list[str], file_days: dict[int, NDArray[np.int32]], first_day: int
    ) -> list[tuple[str, str]]:
        found = []
        for (one, other), twins in self.identical.items():
            first, last = (day - first_day for day in self.days[one, other])
            fewer = min(file_days[file][first : last + 1].sum() for file in (one, other))
            smallest = min(_OVERLAP_LINES, *(file_days[file].sum() for file in (one, other)))
            if twins >= max(_OVERLAP_SHARE * fewer, smallest):
                message = (
                    f"{names[one]} and {names[other]} seem to overlap: {twins:,} lines are in "
                    "both, and were counted twice. Remove the overlap, or export a transaction_id."
                )
                found.append(("overlap", message))
        for (one, other), lines in self.amended.items():
            message = (
                f"{names[one]} and {names[other]} have {lines:,} lines with the same "
                "transaction_id, pair and day that differ in another column. Both were counted."
            )
            found.append(("amended", message))
        return found


def note_twins(rows: Rows, twins: Twins) -> None:
    if not len(rows.item) or rows.file[0] == rows.file[-1]:
        return
    moment, quantity, *ids = rows.columns
    day = moment // DAY_MS
    # Where no day is in two files, as with a file a day, there is nothing to look for.
    offset = day - day.min()
    file_of_day = np.zeros(offset.max() + 1, np.int32)
    file_of_day[offset] = rows.file
    if (file_of_day[offset] == rows.file).all():
        return
    has_id = ids[0] != NO_ID if ids else np.zeros(len(day), np.bool_)
    if not has_id.all():
        first = first_alike(hash_rows(rows.item, moment, quantity))
        lines = np.flatnonzero((rows.file[first] != rows.file) & ~(has_id & has_id[first]))
        for files, at in _by_files(rows, first, lines):
            span = int(day[at].min()), int(day[at].max())
            twins.add(Twins(Counter({files: len(at)}), {files: span}))
    if has_id.any():
        first = first_alike(hash_rows(rows.item, day, np.sign(quantity), ids[0]))
        lines = np.flatnonzero((rows.file[first] != rows.file) & has_id)
        twins.amended.update({files: len(at) for files, at in _by_files(rows, first, lines)})


def _by_files(
    rows: Rows, first: NDArray[np.int64], lines: NDArray[np.intp]
) -> list[tuple[tuple[int, int], NDArray[np.intp]]]:
    keys = rows.file[first[lines]].astype(np.int64) << 32 | rows.file[lines]
    order = np.argsort(keys, kind="stable")
    pairs, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    return [
        (divmod(int(pairs[at]), 1 << 32), lines[order[starts[at] : starts[at] + counts[at]]])
        for at in np.argsort(-counts, kind="stable")[:_MOST_FILE_PAIRS]
    ]
