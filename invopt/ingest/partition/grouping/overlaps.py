"""Signs that two files hold the same lines."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from invopt.domain.findings.finding import Finding
from invopt.domain.runs import run_starts
from invopt.ingest.clean.identifiers import NO_ID
from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.additive import Additive
from invopt.ingest.partition.rows import Flags, Numbers, Rows, first_alike, sort_order

# Real lines have twins by chance too: a third of them in a hospital pharmacy's history.
_OVERLAP_SHARE = 0.6
_OVERLAP_LINES = 3
_MOST_FILE_PAIRS = 200  # for one store; more come from chance twins among many small files

FilePair = tuple[int, int]


@dataclass
class Overlaps(Additive):
    """Lines that have a like line in another file, by pair of files."""

    identical: Counter[FilePair] = field(default_factory=Counter)
    days: dict[FilePair, set[int]] = field(default_factory=dict)  # each store's first and last
    amended: Counter[FilePair] = field(default_factory=Counter)  # same id, other values

    def note(self, rows: Rows) -> None:
        """Look at one store."""
        # Where no day is in two files, as with a file a day, there is nothing to look for.
        file_of_day = np.zeros(rows.day.max(initial=0) + 1, np.int32)
        file_of_day[rows.day] = rows.file
        if (file_of_day[rows.day] == rows.file).all():
            return
        has_id = rows.transaction != NO_ID
        first = first_alike(rows.item, rows.moment, rows.quantity)
        for files, days in _by_files(rows, first, ~(has_id & has_id[first])):
            self.identical[files] += len(days)
            self.days.setdefault(files, set()).update((int(days.min()), int(days.max())))
        first = first_alike(rows.item, rows.day, np.sign(rows.quantity), rows.transaction)
        self.amended.update({files: len(days) for files, days in _by_files(rows, first, has_id)})

    def warn(self, names: list[str], file_days: Mapping[int, Numbers], notes: ReadNotes) -> None:
        def finding(code: str, files: FilePair, lines: int) -> Finding:
            return Finding(code, file=names[files[0]], other_file=names[files[1]], lines=lines)

        for files, lines in self.identical.items():
            shared = slice(min(self.days[files]), max(self.days[files]) + 1)
            fewer = min(file_days[file][shared].sum() for file in files)
            smallest = min(_OVERLAP_LINES, *(file_days[file].sum() for file in files))
            if lines >= max(_OVERLAP_SHARE * fewer, smallest):
                notes.warn("overlap", finding("overlapping_files", files, lines))
        for files, lines in self.amended.items():
            notes.warn("amended", finding("amended_lines", files, lines))


def _by_files(
    rows: Rows, first: NDArray[np.intp], among: Flags
) -> Iterator[tuple[FilePair, Numbers]]:
    """The days of the rows whose first like row is in another file, for the commonest pairs."""
    at = np.flatnonzero(among & (rows.file[first] != rows.file))
    keys = rows.file[first[at]].astype(np.int64) << 32 | rows.file[at]
    order = sort_order(keys)
    starts = run_starts(keys[order])
    sizes = np.diff(starts, append=len(at))
    for pair in sort_order(-sizes)[:_MOST_FILE_PAIRS]:
        own = order[starts[pair] : starts[pair] + sizes[pair]]
        yield divmod(int(keys[own[0]]), 1 << 32), rows.day[at[own]]
