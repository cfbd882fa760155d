"""One job of the first pass: what every table's filter works with, and what it counts."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from invopt.domain.settings.input import InputSettings
from invopt.ingest.clean.ledgers import MeaningCounts
from invopt.ingest.clean.rejects import RejectLog, Rejects
from invopt.ingest.clean.subtotals import subtotals
from invopt.ingest.clean.unread_values import UnreadValues
from invopt.ingest.clean.words import NotedWords
from invopt.ingest.columns import Column, TableSpec
from invopt.ingest.headers import plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Cells, Parsed, distinct, texts
from invopt.ingest.parse.ids import Matcher
from invopt.ingest.parse.parsing import parse_column
from invopt.ingest.partition.additive import Additive
from invopt.ingest.partition.rows import Flags, Numbers, Rows
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.spill import Spills
from invopt.ingest.remarks import LABELS, blanks_and_remarks

_MAY_BE_GROUPED = ("stock", "open_orders", "deliveries")


@dataclass
class Tally(Additive):
    """What became of some input rows."""

    spills: Spills = field(default_factory=Spills)
    notes: ReadNotes = field(default_factory=ReadNotes)
    rejects: Rejects = field(default_factory=Rejects)
    counts: Counter[str] = field(default_factory=Counter)
    file_rows: Counter[int] = field(default_factory=Counter)  # read, by file
    passed_rows: Counter[int] = field(default_factory=Counter)  # those that were only counted
    names: dict[int, set[str]] = field(default_factory=dict)  # spellings of events, by their hash
    words: NotedWords = field(default_factory=NotedWords)
    unread: UnreadValues = field(default_factory=UnreadValues)
    blank_labels: Counter[int] = field(default_factory=Counter)  # rows that lack an id or date
    # The rest is for transactions only. The first two cover all divisions, chosen or not.
    division_lines: Counter[str] = field(default_factory=Counter)  # in the window
    days: set[int] = field(default_factory=set)  # that have a line, in the window or outside it
    file_days: dict[int, Numbers] = field(default_factory=dict)  # lines kept on each day
    move_spills: Spills = field(default_factory=Spills)
    older_spills: Spills = field(default_factory=Spills)
    older_rows: Counter[tuple[int, str]] = field(default_factory=Counter)  # by file and fate
    meanings: MeaningCounts = field(default_factory=MeaningCounts)
    # Unknown ids with recent lines, as they are spelt, by column and division.
    unlisted: dict[tuple[str, str], set[str]] = field(default_factory=dict)


@dataclass
class CleaningJob:
    scope: Scope
    spec: TableSpec
    settings: InputSettings  # with the notation of dates and numbers, once that is settled
    log: RejectLog
    tally: Tally = field(default_factory=Tally)
    file: int = 0  # the number of the one that is being read
    older: list[Rows] = field(default_factory=list)  # totals before the window, not yet spilled
    moves: list[Rows] = field(default_factory=list)  # likewise, what moves stock but is no demand

    def column(self, name: str) -> Column:
        return next(column for column in self.spec.columns if column.name == name)

    def parse(self, cells: Cells, *names: str, **matchers: Matcher) -> dict[str, Parsed]:
        """Parse those of the columns that the file has. Their order is that of a row's faults."""
        usual = {"store_id": self.scope.store_matcher, "item_id": self.scope.item_matcher}
        parsed = {
            name: matcher.parse(cells, self.column(name), self.tally.notes)
            if (matcher := matchers.get(name, usual.get(name)))
            else parse_column(cells, self.column(name), self.settings, self.tally.notes)
            for name in names
            if name in cells.columns
        }
        if "store_id" in parsed and self.column("store_id").required:
            self._fill_only_store(cells, parsed["store_id"])
        return parsed

    def _fill_only_store(self, cells: Cells, stores: Parsed) -> None:
        """In a chain of one store, a blank means that store. It stays marked as blank."""
        if not stores.blank.any() or not (only := self.scope.only_store):
            return
        stores.values[stores.blank] = self.scope.store_matcher.ids.index(only["store_id"])
        stores.faults = {code: why for code, why in stores.faults.items() if not stores.blank[code]}

    def screen(
        self,
        cells: Cells,
        parsed: Mapping[str, Parsed],
        place: NDArray[np.int32],
        outside: Flags | np.bool_ = np.False_,
        *,
        judged: Mapping[str, Parsed] | None = None,
        all_faults: bool = False,
    ) -> tuple[Flags, Flags]:
        """Count the rows and log the rejects. Return which rows are sound, and which rejected.

        `judged` are the columns that tell a remark from a bad row, if they are not `parsed`.
        """
        scope = self.scope
        faulty = np.logical_or.reduce([column.faulty() for column in parsed.values()])
        blanks, remarks = blanks_and_remarks(cells, dict(judged or parsed), np.flatnonzero(faulty))
        remarks = np.union1d(remarks, subtotals(cells, parsed))
        is_row = np.ones(len(place), np.bool_)
        is_row[blanks] = is_row[remarks] = False
        if self.spec.name in _MAY_BE_GROUPED:
            self.count_gaps(parsed, is_row)
        at_dc = is_row & (place >= scope.store_count) & (place < scope.every_store)
        wanted = is_row & ~outside & scope.is_wanted.take(place)
        rejected = np.flatnonzero(wanted & faulty)
        division = scope.division_of[place[rejected]]
        self.log.add_cells(cells, parsed.values(), rejected, division, all_faults=all_faults)
        self.count(
            read=count(is_row) + len(cells.broken),
            at_dcs=count(at_dc & ~(wanted & faulty)),
            outside=count(is_row & ~at_dc & ~wanted),
            rejected=len(rejected) + len(cells.broken),
            remarks=len(remarks) + cells.remarks,
        )
        return wanted & ~faulty, wanted & faulty

    def count_gaps(self, parsed: Mapping[str, Parsed], is_row: Flags) -> None:
        """Note the rows that lack an id or a date, of which a grouped report has many."""
        labels = [parsed[name] for name in LABELS if name in parsed and parsed[name].faults]
        gaps = np.any([label.blank[label.codes] & label.faulty() for label in labels], axis=0)
        self.tally.blank_labels[self.file] += count(gaps & is_row)

    def count(self, read: int, **fates: int) -> None:
        self.tally.file_rows[self.file] += read
        self.tally.counts.update(fates, read=read)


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


def count(flags: Flags) -> int:
    return int(np.count_nonzero(flags))
