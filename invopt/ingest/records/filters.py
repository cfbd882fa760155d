"""What the filters of the optional tables share, and that of stockouts."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.quantities import MAX_QUANTITY, to_base_units
from invopt.domain.records import NEVER
from invopt.ingest.clean.identifiers import hash_ids
from invopt.ingest.clean.job import CleaningJob, count
from invopt.ingest.clean.units import Units
from invopt.ingest.clean.words import word_key
from invopt.ingest.parse.cells import Cells, Parsed, TextColumn
from invopt.ingest.parse.clock import DAY_MS, NO_MOMENT
from invopt.ingest.parse.parsing import parse_column
from invopt.ingest.partition.rows import Flags, Numbers, Rows
from invopt.ingest.tables.movements import is_marked
from invopt.ingest.tables.statuses import STATUS_MEANS, State

OPEN_END = 84_006  # 2200-01-01; systems write 9999-12-31 and the like for "no end"
_DOCSTATUS = {"0": State.LEFT_OUT, "1": State.COUNTED, "2": State.LEFT_OUT}  # ERPNext's
_UNKNOWN = {
    "stock": "unknown_status_in_stock",
    "open_orders": "unknown_status_in_open_orders",
    "deliveries": "unknown_status_in_deliveries",
    "events": "unknown_status_in_events",
}


class QuantityRows:
    """A batch of quantities at stores and dcs, in base units whatever the rows' own unit."""

    def __init__(self, cells: Cells, job: CleaningJob, quantity: str, *dates: str) -> None:
        self.cells = cells
        self.job = job
        names = ("store_id", "item_id", *dates, quantity)
        self.parsed = job.parse(cells, *names, store_id=job.scope.place_matcher)
        store, item = (self.parsed[name].by_row() for name in names[:2])
        self.wanted = job.scope.is_wanted.take(store) & (item >= 0)
        self._units = Units(cells, item, job)
        self._quantity = quantity
        written = np.nan_to_num(self.parsed[quantity].by_row())
        whole = self._converted(quantity, written, self.wanted)
        self.rows = Rows(store=store, item=item, quantity=whole, row=cells.rows)
        job.tally.unread.note(cells, written)

    def days(self, column: str) -> Numbers:
        """NEVER where the file has no such date, or only a stand-in such as 1900-01-01."""
        if column not in self.parsed:
            return np.full(len(self.rows), NEVER, np.int64)
        day = days_of(self.parsed[column])
        return np.where((day > 0) & (day < OPEN_END), day, NEVER)

    def part(self, column: str, *, may_be_flag: bool = False) -> tuple[Numbers, Flags]:
        """The part of each row's quantity that a column gives, and where it gives one.

        A cell that is no number says yes or no, as do ones and zeros if it `may_be_flag`.
        """
        whole, job = np.maximum(self.rows.quantity, 0), self.job
        if column not in self.cells.columns:
            return np.zeros_like(whole), np.zeros(len(whole), np.bool_)
        spec = replace(job.column(column.partition(" ")[0]), name=column)
        parsed = parse_column(self.cells, spec, job.settings, job.tally.notes)
        number, is_flag = parsed.by_row(), parsed.faulty()
        if may_be_flag and np.isin(np.nan_to_num(number), (0, 1)).all():
            is_flag = ~parsed.blank[parsed.codes]
        units = self._converted(column, number, np.False_)
        if is_flag.any():
            says_yes = TextColumn(self.cells.columns[column]).where(is_marked)
            units = np.where(is_flag, whole * says_yes, units)
        return units, ~parsed.blank[parsed.codes]

    def labels(self, column: str) -> Numbers:
        """A hash of each row's cell, or 0."""
        if column not in self.cells.columns:
            return np.zeros(len(self.rows), np.int64)
        return hash_ids(self.cells.columns[column])

    def _converted(
        self, column: str, number: NDArray[np.float64], told: Flags | np.bool_
    ) -> Numbers:
        number = np.nan_to_num(number)
        units = number * self._units.size(column, told & (number != 0), self._quantity)
        units[number == 0] = 0
        if (wrong := ~(np.abs(units) <= MAX_QUANTITY)).any():
            self.parsed[f"{column} in cases"] = fault_where(
                np.isnan(units), f"{column} is in cases, but the item has no case_size"
            )
            self.parsed[f"{column} in units"] = fault_where(
                wrong & ~np.isnan(units), f"{column} must be at most {MAX_QUANTITY:,} units"
            )
            units[wrong] = 0
        return to_base_units(units)


def columns_of(cells: Cells, name: str) -> list[str]:
    """The names under which a column with several headers is read."""
    return [column for column in cells.columns if column.partition(" ")[0] == name]


def states_of(cells: Cells, job: CleaningJob, told: Flags) -> Numbers:
    """Each row's `State`. Unknown words of the `told` rows are noted."""
    table = job.spec.name
    given = next((words for name, words in job.settings.statuses.items() if name == table), {})
    listed = {word_key(word): State[meaning.upper()] for word, meaning in given.items()}
    means = STATUS_MEANS[table]
    found = []
    for name in columns_of(cells, "status"):
        words = TextColumn(cells.columns[name])
        known = (_DOCSTATUS if word_key(cells.header.title(name)) == "docstatus" else {}) | listed
        states = [known[key] if (key := word_key(t)) in known else means(t) for t in words.texts]
        found.append((words, np.array(states, np.int64)[words.codes]))
    state = np.max([np.zeros(len(told), np.int64), *(own for _, own in found)], axis=0)
    for words, own in found:
        unknown = told & (own == State.UNKNOWN) & (state == State.UNKNOWN)
        job.tally.words.note(_UNKNOWN[table], cells, words, unknown)
    return state


def clean_stockouts(cells: Cells, job: CleaningJob) -> Rows:
    parsed = job.parse(cells, "item_id", "store_id", "first_day")
    open_ended = replace(job.column("last_day"), required=False)
    parsed["last_day"] = parse_column(cells, open_ended, job.settings, job.tally.notes)
    store = ids_or_all(cells, parsed, "store_id", job.scope.every_store)
    item = parsed["item_id"].by_row()
    first, end = span_of(parsed)
    keep, _ = job.screen(cells, parsed, store, end <= job.scope.older.start)
    # Once its successor is sold, the old item is missing because it is no longer wanted.
    replaced = keep & (job.scope.chain.items.successor[item] != item)
    job.tally.counts["replaced"] += count(replaced)
    return Rows(store=store, item=item, first_day=first, end_day=end).where(keep & ~replaced)


def ids_or_all(
    cells: Cells, parsed: dict[str, Parsed], column: str, everything: int
) -> NDArray[np.int32]:
    """Each row's position in the list of ids, or `everything` where it has none."""
    if not (ids := parsed.get(column)):
        return np.full(len(cells.rows), everything, np.int32)
    return np.where(ids.blank, everything, ids.values).take(ids.codes)


def span_of(parsed: dict[str, Parsed]) -> tuple[Numbers, Numbers]:
    """The first day and the day after the last. Days in the wrong order are added as a fault."""
    first = days_of(parsed["first_day"])
    last = days_of(parsed["last_day"])
    backward = (last < first) & (first != NEVER)
    parsed["order"] = fault_where(backward, "last_day lies before first_day")
    return first, np.where((last < OPEN_END) & (last >= first), last + 1, NEVER)


def fault_where(rows: Flags, reason: str) -> Parsed:
    """A fault that lies in no single cell, in the form of a column."""
    return Parsed(np.zeros(2), rows.astype(np.int32), np.zeros(2, np.bool_), {1: reason})


def days_of(dates: Parsed) -> Numbers:
    """NEVER where blank or faulty."""
    return np.where(dates.values == NO_MOMENT, NEVER, dates.values // DAY_MS).take(dates.codes)
