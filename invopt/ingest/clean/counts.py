"""What one pass over some input rows counts."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from invopt.ingest.clean.meanings import MeaningCounts
from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.rejects import Rejects


@dataclass
class RowCounts:
    notes: ReadNotes = field(default_factory=ReadNotes)
    rejects: Rejects = field(default_factory=Rejects)
    counts: Counter[str] = field(default_factory=Counter)
    file_rows: Counter[int] = field(default_factory=Counter)  # read, by file
    passed_rows: Counter[int] = field(
        default_factory=Counter
    )  # those of them that were only counted
    names: dict[int, str] = field(default_factory=dict)  # of events, by their hash
    # The rest is for transactions only. The first two cover all divisions, chosen or not.
    division_lines: Counter[str] = field(default_factory=Counter)  # in the window
    days: set[int] = field(default_factory=set)  # that have a line, in the window or outside it
    file_days: dict[int, NDArray[np.int32]] = field(default_factory=dict)  # lines kept on each day
    blank_labels: Counter[int] = field(default_factory=Counter)  # rows that lack an id or date
    older_rows: Counter[tuple[int, str]] = field(default_factory=Counter)  # by file and fate
    meanings: MeaningCounts = field(default_factory=MeaningCounts)
    # Unknown ids with recent lines, as they are spelt, by column and division.
    unlisted: dict[tuple[str, str], set[str]] = field(default_factory=dict)

    def add(self, other: "RowCounts") -> None:
        self.notes.add(other.notes)
        self.rejects.add(other.rejects)
        self.counts.update(other.counts)
        self.file_rows.update(other.file_rows)
        self.passed_rows.update(other.passed_rows)
        self.division_lines.update(other.division_lines)
        for code, name in other.names.items():
            self.names[code] = min(self.names.get(code, name), name)
        self.days |= other.days
        for file, lines in other.file_days.items():
            self.file_days[file] = self.file_days.get(file, 0) + lines
        self.blank_labels.update(other.blank_labels)
        self.older_rows.update(other.older_rows)
        self.meanings.add(other.meanings)
        for key, ids in other.unlisted.items():
            self.unlisted.setdefault(key, set()).update(ids)
