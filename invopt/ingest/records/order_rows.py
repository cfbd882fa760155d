"""Each row of open_orders and deliveries is kept, or counted under the reason why not."""

import numpy as np

from invopt.domain.findings.finding import Finding
from invopt.domain.records import NEVER
from invopt.domain.supply import SupplySchedule
from invopt.ingest.clean.job import CleaningJob, is_titled, rows_that
from invopt.ingest.parse.cells import Cells
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.partition.rows import Flags, Numbers, Rows
from invopt.ingest.records.filters import QuantityRows, columns_of, fault_where, states_of
from invopt.ingest.tables.movements import is_marked
from invopt.ingest.tables.statuses import State

# `quantity` is still to come. `received` has come, by all signs on `received_day`. `label` is the
# hash of the order's id. `day` is NEVER until the store's schedule gives it, from `ordered_day`.
ORDER_COLUMNS = ("day", "quantity", "received", "received_day", "ordered_day", "row", "label")
DELIVERY_COLUMNS = ("day", "time", "quantity", "ordered", "row", "label")


def clean_open_orders(cells: Cells, job: CleaningJob) -> Rows:
    batch = QuantityRows(
        cells, job, "quantity", "due_on", "revised_due_on", "ordered_on", "received_on"
    )
    rows, as_of_day = batch.rows, job.scope.window.stop
    revised = batch.days("revised_due_on")
    rows.day = np.where(revised == NEVER, batch.days("due_on"), revised)
    rows.ordered_day = batch.days("ordered_on")
    rows.received_day = batch.days("received_on")
    rows.label = batch.labels("order_id")
    if is_titled(cells, "ordered_on", "date datum fecha"):  # no order was placed tomorrow
        rows.day = np.where(
            (rows.day == NEVER) & (rows.ordered_day > as_of_day), rows.ordered_day, rows.day
        )
    state = states_of(cells, job, batch.wanted)
    for name in columns_of(cells, "closed"):
        state[rows_that(is_marked, cells, name)] = State.LEFT_OUT
    _take_off_received(batch, state)
    undated = (rows.day == NEVER) & (rows.ordered_day == NEVER)
    if "due_on" in cells.columns or "ordered_on" in cells.columns:
        name = "due_on" if "due_on" in cells.columns else "ordered_on"
        batch.parsed["dates"] = fault_where(undated, f"{name} is blank")
    came = np.where(rows.received_day == NEVER, rows.day, rows.received_day)
    recent = (came < as_of_day) & (came >= as_of_day - job.scope.settings.policy.max_stock_age_days)
    is_over = (state >= State.UNKNOWN) & ~(recent & (rows.received > 0))
    keep, _ = job.screen(cells, batch.parsed, rows.store, is_over)
    for code, flags in (("orders_due_by_schedule", ~undated), ("orders_without_dates", undated)):
        if (flags := flags & keep & (rows.day == NEVER) & (rows.quantity > 0)).any():
            job.tally.notes.warn(code, Finding(code, place=cells.place(flags)))
    return rows.where(keep)


def _take_off_received(batch: QuantityRows, state: Numbers) -> None:
    """Leave in `quantity` what is still to come."""
    cells, rows = batch.cells, batch.rows
    whole = rows.quantity
    received, is_known = batch.part("received_quantity")
    outstanding, is_given = batch.part("outstanding_quantity")
    has_come = (state == State.OVER) | ((rows.received_day != NEVER) & (state == State.COUNTED))
    received = np.where(has_come & ~is_known & ~is_given, whole, abs(received))
    cancelled = abs(batch.part("cancelled_quantity")[0])
    left = whole - received - cancelled
    partly = batch.wanted & ~is_given & (state < State.UNKNOWN)
    title = cells.header.title("quantity")
    # Under our own two names, `quantity` is documented as what is still to come.
    if title == "quantity" and cells.header.title("received_quantity") == "received_quantity":
        left = left + received
        _tell("order_partly_received", batch, partly & (received > 0))
    elif is_titled(cells, "quantity", "quantity qty"):
        _tell("order_less_received", batch, partly & is_known & (received > 0) & (left > 0))
    unknown = partly & (state == State.PARTLY_RECEIVED) & ~is_known & (cancelled == 0)
    if title == "quantity":
        _tell("order_partly_received", batch, unknown)
    else:
        left = left * ~unknown
        _tell("order_remainder_unknown", batch, unknown)
    rows.quantity = np.maximum(np.where(is_given, outstanding, left), 0) * (state < State.UNKNOWN)
    rows.received = received


def _tell(code: str, batch: QuantityRows, rows: Flags) -> None:
    if rows.any():
        title = batch.cells.header.title("quantity")
        batch.job.tally.notes.warn(code, Finding(code, place=batch.cells.place(rows), title=title))


def due_days(orders: Rows, supply: SupplySchedule, as_of_day: int) -> Numbers:
    """An order without a due date comes with the first delivery that its lead time allows. One
    without any date comes with the next."""
    placed = np.where(
        orders.ordered_day == NEVER, as_of_day - supply.lead_time_days, orders.ordered_day
    )
    day = orders.day.copy()
    day[day == NEVER] = supply.due_day(placed[day == NEVER])
    return day


def clean_deliveries(cells: Cells, job: CleaningJob) -> Rows:
    batch = QuantityRows(cells, job, "quantity", "received_on")
    rows, window = batch.rows, job.scope.window
    rows.day = batch.days("received_on")
    rows.time = batch.parsed["received_on"].by_row() % DAY_MS
    rows.ordered = batch.part("ordered_quantity")[0]
    rows.label = batch.labels("order_id")
    accepted, is_given = batch.part("accepted_quantity")
    rows.quantity = np.where(is_given, accepted, rows.quantity)
    # That of the as-of date's morning counts, since its order may have left open_orders.
    outside = ((rows.day < window.start) | (rows.day > window.stop)) & ~batch.parsed[
        "received_on"
    ].faulty()
    outside |= rows_that(is_marked, cells, "cancelled")
    outside |= states_of(cells, job, batch.wanted & ~outside) != State.COUNTED
    keep, _ = job.screen(cells, batch.parsed, rows.store, outside)
    return rows.where(keep)
