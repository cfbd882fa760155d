"""Each row of the transactions is kept, or counted under the reason why not."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import month_start
from invopt.domain.findings.finding import Finding
from invopt.domain.quantities import BASE_UNITS, MAX_QUANTITY, to_base_units
from invopt.ingest.clean.identifiers import NO_ID, ROUNDED_ID, hash_cells, hash_ids
from invopt.ingest.clean.job import CleaningJob, count, is_titled
from invopt.ingest.clean.meanings import interpret
from invopt.ingest.clean.stock_moves import keep_moves
from invopt.ingest.clean.subtotals import subtotals
from invopt.ingest.clean.units import Units
from invopt.ingest.headers import COMPARED
from invopt.ingest.parse.cells import Cells, TextColumn, distinct, rows_at, texts
from invopt.ingest.parse.clock import DAY_MS, NO_MOMENT
from invopt.ingest.partition.rows import Flags, Numbers, Rows, sums_by
from invopt.ingest.remarks import blanks_and_remarks
from invopt.ingest.tables.transactions import QUANTITIES_OUT, WEEK_ENDS

# The last two are hashes, or 0: of the transaction id, and of the columns that are only compared.
LINE_COLUMNS = ("moment", "quantity", "transaction", "others")
_RECENT_DAYS = 14  # an unknown item with a line so recent still sells


def clean_transactions(cells: Cells, job: CleaningJob) -> Rows:
    """Sales before the window count as outside, but are kept too, as totals in `job.older`."""
    scope = job.scope
    tally = job.tally
    parsed = job.parse(cells, "store_id", "date", "item_id", "quantity")
    stores, dates, items, quantities = parsed.values()
    if is_titled(cells, "quantity", QUANTITIES_OUT):
        # Beside a column for what came in, this one is blank on a receipt.
        quantities.faults = {c: f for c, f in quantities.faults.items() if not quantities.blank[c]}
    store = stores.by_row()
    written = to_base_units(np.nan_to_num(quantities.values)).take(quantities.codes)
    quantity = written.copy()
    unlike_a_line = stores.faulty() | dates.faulty() | quantities.faulty()
    faulty = unlike_a_line | items.faulty()
    blanks, remarks = blanks_and_remarks(cells, parsed, np.flatnonzero(unlike_a_line))
    remarks = np.union1d(remarks, subtotals(cells, parsed))
    is_row = np.ones(len(store), np.bool_)
    is_row[blanks] = is_row[remarks] = False

    moment, day, timely = in_window(cells, dates.by_row(), job)
    dated = moment != NO_MOMENT
    chosen = is_row & scope.is_wanted.take(store)
    wanted = chosen & timely
    exclusions = interpret(cells, quantity, wanted & ~faulty, job)
    exclusions["excluded_zero_quantity"] = ~faulty & (quantity == 0)
    excluded = np.zeros(len(store), np.bool_)
    for reason, flags in exclusions.items():
        tally.counts[reason] += count(wanted & flags & ~excluded)
        excluded |= flags
    rejected = np.flatnonzero(wanted & ~excluded & faulty)
    job.log.add_cells(cells, parsed.values(), rejected, scope.division_of[store[rejected]])
    job.count(
        read=len(store) - len(blanks) + len(cells.broken) + cells.remarks,
        outside=count(is_row & ~wanted),
        excluded_remarks=len(remarks) + cells.remarks,
        rejected=len(rejected) + len(cells.broken),
    )
    count_lines(store[is_row & timely], day[dated], job)
    tally.division_lines[""] += len(cells.broken)
    if faulty.any():
        job.count_gaps(parsed, is_row)
        is_recent = dated & (day >= scope.window.stop - _RECENT_DAYS)
        _note_unlisted(cells, rejected[(is_recent & items.faulty())[rejected]], store, job)

    lines = Rows(store=store, item=items.by_row(), moment=moment, quantity=quantity)
    size = _sizes(cells, lines, wanted & excluded, wanted & ~excluded & ~faulty, job)
    if "quantity_in" in cells.columns or excluded.any():
        placed = wanted & dated & (store >= 0) & (lines.item >= 0)
        keep_moves(
            cells, Rows(**vars(lines) | {"quantity": written}), size, placed, exclusions, job
        )
    if (old := (day >= scope.older.start) & (day < scope.older.stop)).any():
        old &= chosen & ~excluded
        _keep_older(lines.where(old & ~faulty & (quantity > 0)), job)
        tally.older_rows[job.file, "older_unreadable"] += count(old & faulty)
    keep = wanted & ~excluded & ~faulty
    daily = np.bincount(day[keep] - scope.window.start, minlength=len(scope.window))
    tally.file_days[job.file] = tally.file_days.get(job.file, 0) + daily
    return _with_ids(lines.where(keep), cells, keep, job)


def _sizes(
    cells: Cells, lines: Rows, moved: Flags, sold: Flags, job: CleaningJob
) -> NDArray[np.float64]:
    """The units in one of each row's quantity. Sales are converted in place, but only by a word
    that the settings explain: the unit in which a chain sells may well be called a pack."""
    if "unit" not in cells.columns:
        return np.broadcast_to(1.0, len(lines))
    units, words = Units(cells, lines.item, job), TextColumn(cells.columns["unit"])
    size = units.size("quantity", moved)
    converted = lines.quantity * size
    convert = units.is_set(words) & (np.abs(converted) <= MAX_QUANTITY * BASE_UNITS)
    lines.quantity[convert] = np.rint(converted[convert])
    job.tally.words.note("sales_unit_unconverted", cells, words, sold & (size != 1) & ~convert)
    return size


def in_window(cells: Cells, moment: Numbers, job: CleaningJob) -> tuple[Numbers, Numbers, Flags]:
    """Each row's first moment and day, and whether it may belong to the window.

    A row whose date cannot be read may, so it is rejected and not outside.
    """
    dated = moment != NO_MOMENT
    last_start = job.scope.window.stop - 1
    if job.settings.rows_are == "week_totals":
        last_start -= 6  # a later total would hold days from the as-of date on
        if is_titled(cells, "date", WEEK_ENDS):
            moment = np.where(dated, moment - 6 * DAY_MS, moment)
    elif job.settings.rows_are == "month_totals":
        last_start = int(month_start(job.scope.window.stop)) - 1
        moment = np.where(dated, month_start(moment // DAY_MS * dated) * DAY_MS, moment)
    day = moment // DAY_MS
    return moment, day, ((day >= job.scope.window.start) & (day <= last_start)) | ~dated


def count_lines(store: NDArray[np.int32], day: Numbers, job: CleaningJob) -> None:
    """Note the stores of the lines in the window, and the days of all lines."""
    names = job.scope.division_names
    lines = np.bincount(job.scope.division_of.take(store), minlength=len(names))
    job.tally.division_lines.update(dict(zip(names, lines.tolist(), strict=True)))
    if len(day):
        job.tally.days.update((np.flatnonzero(np.bincount(day - day.min())) + day.min()).tolist())


def _keep_older(sales: Rows, job: CleaningJob) -> None:
    job.tally.older_rows[job.file, "older_sales"] += len(sales)
    day = sales.moment // DAY_MS
    at, (lines, total) = sums_by((sales.store, sales.item, day), np.ones_like(day), sales.quantity)
    totals = Rows(store=sales.store, item=sales.item, day=day).where(at)
    file = np.broadcast_to(np.int32(job.file), len(at))
    job.older.append(Rows(**vars(totals), file=file, lines=lines, quantity=total))


def _note_unlisted(
    cells: Cells, rows: NDArray[np.intp], store: NDArray[np.int32], job: CleaningJob
) -> None:
    values, codes = distinct(cells.columns["item_id"])
    division = job.scope.division_of[store[rows]]
    for number in np.unique(division):
        ids = texts(values.take(np.unique(codes[rows[division == number]])))
        key = "item_id", job.scope.division_names[number]
        job.tally.unlisted.setdefault(key, set()).update(ids)


def _with_ids(lines: Rows, cells: Cells, keep: Flags, job: CleaningJob) -> Rows:
    if "transaction_id" not in cells.columns or not lines:
        return lines
    cells = cells_where(cells, keep)
    lines.transaction = hash_ids(cells.columns["transaction_id"])
    if (rounded := lines.transaction == ROUNDED_ID).any():
        lines.transaction[rounded] = NO_ID
        row = int(cells.rows[rounded.argmax()])
        finding = Finding("rounded_transaction_id", file=cells.file, row=row)
        job.tally.notes.warn("rounded transaction_id", finding)
    if others := {name: c for name, c in cells.columns.items() if name.startswith(COMPARED)}:
        lines.others = hash_cells(others)
    return lines


def cells_where(cells: Cells, keep: Flags) -> Cells:
    if keep.all():
        return cells
    at = np.flatnonzero(keep)
    columns = {name: rows_at(column, at) for name, column in cells.columns.items()}
    return replace(cells, rows=cells.rows[at], columns=columns)
