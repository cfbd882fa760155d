"""Each row of the transactions is kept, or counted under the reason why not."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.input import InputSettings
from invopt.ingest.clean.counts import RowCounts
from invopt.ingest.clean.meanings import interpret
from invopt.ingest.headers import COMPARED, plain
from invopt.ingest.parse.cells import Cells, distinct, rows_at, texts
from invopt.ingest.parse.clock import DAY_MS, NO_MOMENT
from invopt.ingest.parse.dates import parse_dates
from invopt.ingest.parse.numbers import parse_numbers
from invopt.ingest.partition.hashing import NO_ID, ROUNDED_ID, hash_cells, hash_ids
from invopt.ingest.partition.ordering import count_keys, joint_key, sums_by
from invopt.ingest.partition.rejects import RejectLog
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.spill import Kept
from invopt.ingest.remarks import blanks_and_remarks
from invopt.ingest.tables.transactions import QUANTITIES_OUT, TRANSACTIONS, WEEK_ENDS

_DATE, _STORE, _ITEM, _QUANTITY, _ID, *_ = TRANSACTIONS.columns
_WEEK_ENDS = set(map(plain, WEEK_ENDS.split()))
_OUT = set(map(plain, QUANTITIES_OUT.split()))
_RECENT_DAYS = 14
LINES_SHIFT = 32  # an older total spills its lines above, and its day below, this bit


def sift_transactions(
    cells: Cells, file: int, scope: Scope, settings: InputSettings, tally: RowCounts, log: RejectLog
) -> Kept:
    """Keep each sound line's moment, quantity and, if there is one, its transaction id's hash.

    Where other columns are to be compared, one hash of them all comes last. Sales before the
    window count as outside, but are kept too, as totals.
    """
    notes, window = tally.notes, scope.window
    parsed = {
        _STORE.name: (stores := scope.store_matcher.parse(cells, _STORE, notes)),
        _DATE.name: (dates := parse_dates(cells, _DATE, settings, notes)),
        _ITEM.name: (items := scope.item_matcher.parse(cells, _ITEM, notes)),
        _QUANTITY.name: (quantities := parse_numbers(cells, _QUANTITY, settings, notes)),
    }
    if _QUANTITY.name in cells.header.positions and plain(cells.header.title("quantity")) in _OUT:
        # Beside a column for what came in, this one is blank on a receipt.
        quantities.faults = {c: f for c, f in quantities.faults.items() if not quantities.blank[c]}
    store, moment = stores.by_row(), dates.by_row()
    quantity = np.rint(np.nan_to_num(quantities.values) * BASE_UNITS).astype(np.int64)
    quantity = quantity.take(quantities.codes)
    unlike_a_line = stores.faulty() | dates.faulty() | quantities.faulty()
    faulty = unlike_a_line | items.faulty()
    blanks, remarks = blanks_and_remarks(cells, parsed, np.flatnonzero(unlike_a_line))

    # A row whose date cannot be read may belong to the window, so it is rejected, not outside.
    dated = moment != NO_MOMENT
    moment, day, timely = _in_window(cells, moment, window, settings)
    timely[blanks] = timely[remarks] = False
    wanted = timely & scope.store_is_wanted.take(store)
    exclusions = interpret(
        cells, quantity, wanted, faulty, settings, tally.meanings, is_till=scope.is_till
    )
    excluded = np.zeros(len(store), np.bool_)
    for reason, flags in exclusions.items():
        tally.counts[reason] += _count(wanted & flags & ~excluded)
        excluded |= flags
    empty = wanted & ~excluded & ~faulty & (quantity == 0)
    rejected = np.flatnonzero(wanted & ~excluded & faulty)
    keep = wanted & ~(excluded | faulty | empty)
    log.add_cells(cells, parsed.values(), rejected, scope.store_division[store[rejected]])
    recent = rejected[dated[rejected] & (day[rejected] >= window.stop - _RECENT_DAYS)]
    if len(recent):
        unknown = recent[items.faulty()[recent]]
        division = scope.store_division[store[unknown]]
        _note_unlisted(cells, _ITEM.name, unknown, division, scope, tally)

    rows = len(store) - len(blanks) + len(cells.broken) + cells.remarks
    tally.file_rows[file] += rows
    if faulty.any():
        gaps = np.any([labels.blank[labels.codes] for labels in (stores, dates, items)], axis=0)
        gaps[blanks] = gaps[remarks] = False
        tally.blank_labels[file] += _count(gaps)
    tally.counts.update(
        read=rows,
        outside=len(store) - len(blanks) - len(remarks) - _count(wanted),
        excluded_zero_quantity=_count(empty),
        excluded_remarks=len(remarks) + cells.remarks,
        rejected=len(rejected) + len(cells.broken),
    )
    _count_lines(scope, store if timely.all() else store[timely], len(cells.broken), tally)
    _note_days(day if dated.all() else day[dated], tally)

    item, older = items.by_row(), None
    if (old := (day >= scope.older.start) & (day < scope.older.stop)).any():
        old[remarks] = False
        old &= scope.store_is_wanted.take(store) & ~excluded
        at = np.flatnonzero(old & ~faulty & (quantity > 0))
        tally.older_rows[file, "older_sales"] += len(at)
        tally.older_rows[file, "older_unreadable"] += _count(old & faulty)
        days = day.take(at) - scope.older.start
        older = _older_totals(file, store.take(at), item.take(at), days, quantity.take(at))

    columns = [moment, quantity]
    labels = {n: c for n, c in cells.columns.items() if n == _ID.name or n.startswith(COMPARED)}
    rows_kept = cells.rows
    if not keep.all():
        at = np.flatnonzero(keep)
        store, item, day, rows_kept = (c.take(at) for c in (store, item, day, rows_kept))
        columns = [column.take(at) for column in columns]
        labels = {name: rows_at(column, at) for name, column in labels.items()}
    if _ID.name in labels and len(store):
        columns.append(_transaction_ids(labels.pop(_ID.name), cells.file, rows_kept, tally))
        if labels:
            columns.append(hash_cells(labels))
    daily = count_keys(day - window.start, len(window)).astype(np.int32)
    tally.file_days[file] = tally.file_days.get(file, 0) + daily
    return Kept(file, store, item, columns, older)


def count_others(
    cells: Cells,
    store: NDArray[np.int32],
    moment: NDArray[np.int64],
    scope: Scope,
    settings: InputSettings,
    tally: RowCounts,
) -> None:
    """What the chosen divisions need to know of other stores' lines, which all have a date."""
    _, day, timely = _in_window(cells, moment, scope.window, settings)
    _count_lines(scope, store if timely.all() else store[timely], 0, tally)
    _note_days(day, tally)


def _in_window(
    cells: Cells, moment: NDArray[np.int64], window: range, settings: InputSettings
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.bool_]]:
    """Each row's first moment and day, and whether it may belong to the window."""
    dated, last_start = moment != NO_MOMENT, window.stop - 1
    if settings.rows_are == "week_totals":
        last_start -= 6  # a later total would hold days from the as-of date on
        if _DATE.name in cells.header.positions and plain(cells.header.title("date")) in _WEEK_ENDS:
            moment = np.where(dated, moment - 6 * DAY_MS, moment)
    day = moment // DAY_MS
    return moment, day, ((day >= window.start) & (day <= last_start)) | ~dated


def _note_days(days: NDArray[np.int64], tally: RowCounts) -> None:
    if len(days):
        first = days.min()
        lines = count_keys(days - first, days.max() - first + 1)
        tally.days.update((np.flatnonzero(lines) + first).tolist())


def _older_totals(
    file: int,
    store: NDArray[np.int32],
    item: NDArray[np.int32],
    day: NDArray[np.int64],
    quantity: NDArray[np.int64],
) -> Kept:
    at, (lines, total) = sums_by(joint_key(store, item, day), np.ones_like(day), quantity)
    return Kept(file, store.take(at), item.take(at), [lines << LINES_SHIFT | day.take(at), total])


def _note_unlisted(
    cells: Cells,
    column: str,
    rows: NDArray[np.intp],
    division: NDArray[np.int32],
    scope: Scope,
    tally: RowCounts,
) -> None:
    values, codes = distinct(cells.columns[column])
    for number in np.unique(division):
        ids = texts(values.take(np.unique(codes[rows[division == number]])))
        tally.unlisted.setdefault((column, scope.division_names[number]), set()).update(ids)


def _count(flags: NDArray[np.bool_]) -> int:
    return int(np.count_nonzero(flags))


def _count_lines(scope: Scope, store: NDArray[np.int32], broken: int, tally: RowCounts) -> None:
    by_store = np.roll(count_keys(store + 1, len(scope.store_division)), -1)
    by_division = np.bincount(scope.store_division, by_store).astype(np.int64)
    by_division[-1] += broken
    tally.division_lines.update(dict(zip(scope.division_names, by_division.tolist(), strict=True)))


def _transaction_ids(
    column: pa.Array, file: str, rows: NDArray[np.int64], tally: RowCounts
) -> NDArray[np.int64]:
    ids = hash_ids(column)
    if (rounded := ids == ROUNDED_ID).any():
        ids[rounded] = NO_ID
        tally.notes.warn(
            "rounded transaction_id",
            f"{file}, row {rows[rounded.argmax()]}: transaction_id is in scientific "
            "notation, so it cannot show which lines are repeats. Export it as text.",
        )
    return ids
