"""Each row of stock, open_orders and stockouts is kept, or counted under the reason why not."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.findings.finding import Finding
from invopt.domain.quantities import to_base_units
from invopt.domain.records import NEVER
from invopt.ingest.clean.identifiers import hash_ids
from invopt.ingest.clean.job import CleaningJob, count, is_titled, rows_that
from invopt.ingest.parse.cells import Cells, Parsed
from invopt.ingest.parse.clock import DAY_MS, NO_MOMENT
from invopt.ingest.parse.parsing import parse_column
from invopt.ingest.parse.words import word_of
from invopt.ingest.partition.rows import Flags, Numbers, Rows
from invopt.ingest.tables.movements import Movement, status_means
from invopt.ingest.tables.optional import FINISHED_WORDS, ORDERED

# Of stock and open_orders. `expiry` is a day, and `label` the hash of a lot or an order; 0 is none.
LOT_COLUMNS = ("day", "quantity", "row", "expiry", "label")
UNREADABLE = np.iinfo(np.int64).min  # the quantity of a lot whose row was rejected
_OPEN_END = 84_006  # 2200-01-01; systems write 9999-12-31 and the like for "no end"


def clean_stock(cells: Cells, job: CleaningJob) -> Rows:
    rows, parsed = _lot_rows(cells, job, "date", "on_hand", "expires_on", label="lot")
    late = (rows.day >= job.scope.window.stop) & (rows.day != NEVER)
    keep, rejected = job.screen(cells, parsed, rows.store, late)
    job.tally.counts["late"] += count(late)
    # The other lots of its count would pass for the whole stock, so a bad row leaves a mark.
    marks = rejected & (rows.store >= 0) & (rows.item >= 0) & (rows.day != NEVER)
    rows.quantity[marks] = UNREADABLE
    if "expires_on" in parsed:
        day = _days(parsed["expires_on"])
        rows.expiry = np.where((day > 0) & (day < _OPEN_END), day, 0)  # 1900 and 1970 mean none
    return rows.where(keep | marks)


def clean_open_orders(cells: Cells, job: CleaningJob) -> Rows:
    rows, parsed = _lot_rows(
        cells, job, "due_on", "quantity", "received_quantity", label="order_id"
    )
    if "received_quantity" in parsed:
        received = _quantities(parsed["received_quantity"])
        if is_titled(cells, "quantity", " ".join(ORDERED)):
            rows.quantity = np.maximum(rows.quantity - received, 0)
        elif is_titled(cells, "quantity", "quantity") and received.any():
            title = cells.header.title("quantity")
            finding = Finding("order_partly_received", file=cells.file, title=title)
            job.tally.notes.warn("received", finding)
    keep, _ = job.screen(cells, parsed, rows.store, rows_that(_is_over, cells, "status"))
    return rows.where(keep)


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
    first = _days(parsed["first_day"])
    last = _days(parsed["last_day"])
    backward = (last < first) & (first != NEVER)
    parsed["order"] = fault_where(backward, "last_day lies before first_day")
    return first, np.where((last < _OPEN_END) & (last >= first), last + 1, NEVER)


def fault_where(rows: Flags, reason: str) -> Parsed:
    """A fault that lies in no single cell, in the form of a column."""
    return Parsed(np.zeros(2), rows.astype(np.int32), np.zeros(2, np.bool_), {1: reason})


def _lot_rows(
    cells: Cells, job: CleaningJob, date: str, quantity: str, *more: str, label: str
) -> tuple[Rows, dict[str, Parsed]]:
    """Dated quantities at a store or a dc, from the columns of these names."""
    names = ("store_id", "item_id", date, quantity, *more)
    parsed = job.parse(cells, *names, store_id=job.scope.place_matcher)
    rows = Rows(
        store=parsed["store_id"].by_row(),
        item=parsed["item_id"].by_row(),
        day=_days(parsed[date]),
        quantity=_quantities(parsed[quantity]),
        row=cells.rows,
    )
    if label in cells.columns:
        rows.label = hash_ids(cells.columns[label])
    return rows, parsed


def _is_over(status: str) -> bool:
    return word_of(status) in FINISHED_WORDS or status_means(status) == Movement.OTHER


def _days(dates: Parsed) -> Numbers:
    """NEVER where blank or faulty."""
    return np.where(dates.values == NO_MOMENT, NEVER, dates.values // DAY_MS).take(dates.codes)


def _quantities(numbers: Parsed) -> Numbers:
    return to_base_units(np.nan_to_num(numbers.values)).take(numbers.codes)
