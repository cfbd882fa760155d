"""One store's or dc's orders, and all that has moved its stock since each pair's last count."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from invopt.domain.history import StoreItems
from invopt.domain.inventory import UNCOUNTED
from invopt.domain.records import NEVER, Lots, Moved, Movements, OpenOrders, StockRecords, Withheld
from invopt.domain.supply import SupplySchedule
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.partition.grouping.netting import net_returns
from invopt.ingest.partition.grouping.partition import Partition, read_tables, store_file
from invopt.ingest.partition.rows import Flags, Numbers, Rows, sums_by
from invopt.ingest.partition.scope import Scope
from invopt.ingest.records import receipts
from invopt.ingest.records.order_rows import due_days
from invopt.ingest.records.repeats import once_for_each_id, without_resent
from invopt.ingest.tables.movements import Flow

LEDGER = "transactions"
_RECORDED_DAYS = 28  # Heuristic: a store with a receipt in these days records its receipts
_NOON_MS = DAY_MS // 2


class _Count(NamedTuple):
    """Each pair's last, by item of the item table."""

    day: Numbers
    time: Numbers  # milliseconds; 0 if it holds at the day's close

    def precedes(self, rows: Rows) -> Flags:
        """Of a row without a time, only what leaves after a morning's count is taken as later."""
        day, time = self.day[rows.item], self.time[rows.item]
        later = np.where(rows.time > 0, rows.time > time, (time < _NOON_MS) & (rows.quantity < 0))
        return (day != UNCOUNTED) & ((rows.day > day) | ((rows.day == day) & (time > 0) & later))


def position_of(
    tables: Mapping[str, Rows],
    lots: Lots,
    supply: SupplySchedule | None,
    scope: Scope,
    files: Mapping[str, Sequence[str]],
    notes: ReadNotes,
) -> StockRecords:
    """`tables` has the rows of one place, and `lots` its last counts. A dc has no `supply`."""
    items, as_of_day = scope.chain.items, scope.window.stop
    stock, orders, deliveries, ledger = (
        Rows(**vars(tables[name]) | {"item": items.successor[tables[name].item]})
        for name in ("stock", "open_orders", "deliveries", LEDGER)
    )
    count = _Count(np.full(len(items), UNCOUNTED), np.zeros(len(items), np.int64))
    np.maximum.at(count.day, lots.item, lots.day)
    stock = stock.where(stock.day == count.day[stock.item])
    np.maximum.at(count.time, stock.item, stock.time)
    if supply:
        orders.day = due_days(orders, supply, as_of_day)
    else:
        placed = np.minimum(orders.ordered_day, as_of_day)
        due = placed + 7 * items.supplier_lead_time_weeks[orders.item]
        orders.day = np.where(orders.day == NEVER, due, orders.day)

    days = np.append(deliveries.day, ledger.day[ledger.flow == Flow.RECEIPT])
    records_receipts = bool((days >= as_of_day - _RECORDED_DAYS).any())
    ledger = _recent_ledger(ledger, count, scope, files.get(LEDGER, ()), notes)
    orders.quantity, named = receipts.less_delivered(
        orders, deliveries, files["open_orders"], notes
    )
    near = deliveries.day >= _since(count, as_of_day)[deliveries.item]
    deliveries, named = deliveries.where(near), named[near]
    ledger.quantity, deliveries.day = receipts.without_posted(ledger, deliveries, count.day)
    inward = np.isin(ledger.flow, (Flow.RECEIPT, Flow.OTHER_IN))
    unnamed = Rows.joined(
        [deliveries.where(~named), ledger.where(inward)], ("item", "day", "quantity")
    )
    is_scheduled = supply.is_scheduled if supply else lambda days: np.ones(len(days), np.bool_)
    orders.quantity = receipts.less_received(orders, unnamed, as_of_day, is_scheduled)

    ledger.kind = np.select(
        [ledger.is_guess, ledger.flow == Flow.DISCARD],
        [Moved.UNCLEAR, Moved.DISCARDED],
        Moved.PLAINLY,
    )
    moves = [ledger, deliveries.where(deliveries.day < as_of_day)]
    if supply and (count.time.any() or (lots.day < as_of_day - 1).any()):
        moves += _lines_not_in_history(supply.store.store_id, count, scope)
    if not records_receipts:
        moves.append(_received_parts(orders, as_of_day))
    missed = (orders.day < as_of_day) & records_receipts
    expected = [orders.where(~missed), deliveries.where(deliveries.day == as_of_day)]
    moved = Rows.joined(moves, ("item", "day", "time", "quantity", "kind"))
    return StockRecords(
        lots,
        _open_orders(Rows.joined(expected, ("item", "day", "quantity"))),
        _movements(moved.where(count.precedes(moved))),
        _withheld(stock, orders.where(missed)),
    )


def _since(count: _Count, as_of_day: int) -> Numbers:
    """By item, the first day whose receipts may be posted after its count, or close an order."""
    return np.where(count.day == UNCOUNTED, as_of_day, count.day) - 2 * receipts.POSTING_DAYS


def _recent_ledger(
    ledger: Rows, count: _Count, scope: Scope, files: Sequence[str], notes: ReadNotes
) -> Rows:
    """With each quantity as a change in the stock, and a column `is_guess`."""
    is_signed = scope.settings.input.sales_are == "negative"
    ledger.quantity, ledger.is_guess = receipts.ledger_changes(ledger, is_signed)
    ledger = ledger.where(ledger.day >= _since(count, scope.window.stop)[ledger.item])
    ledger = once_for_each_id(ledger, files, notes)
    return without_resent(ledger, ("time", "flow", "label"), "transaction_id", files, notes)


def _lines_not_in_history(store_id: str, count: _Count, scope: Scope) -> list[Rows]:
    """`InventoryState` takes off the later days' sales, net of returns. That leaves the sales of a
    count's own day, and the later returns of what was sold before it."""
    if scope.settings.input.rows_are not in ("lines", "day_totals"):
        return []
    lines, _ = read_tables(store_file(scope.scratch, "stores", store_id), Partition, StoreItems)
    day, time = np.divmod(lines.moment, DAY_MS)
    item = scope.chain.items.successor[lines.item]
    sales = Rows(item=item, day=day, time=time, quantity=-lines.quantity)
    left, _ = net_returns(lines.item, lines.moment, lines.quantity)
    netted = Rows(item=item, quantity=left - lines.quantity).where(day > count.day[item])
    at, (returned,) = sums_by((netted.item,), netted.quantity)
    eve = np.full(len(at), scope.window.stop - 1)
    return [
        sales.where((day == count.day[item]) & (lines.quantity > 0)),
        Rows(item=netted.item[at], day=eve, quantity=returned),
    ]


def _received_parts(orders: Rows, as_of_day: int) -> Rows:
    """Where nothing else tells of receipts, what an order has received came on its day."""
    day = np.where(orders.received_day == NEVER, orders.day, orders.received_day)
    parts = Rows(item=orders.item, day=day, quantity=orders.received)
    return parts.where((orders.received > 0) & (day < as_of_day))


def _open_orders(rows: Rows) -> OpenOrders:
    at, (total,) = sums_by((rows.item, rows.day), rows.quantity)
    at = at[total > 0]
    return OpenOrders(rows.item[at], rows.day[at].astype(np.int32), total[total > 0])


def _movements(rows: Rows) -> Movements:
    at, (total,) = sums_by((rows.item, rows.day, rows.kind, np.sign(rows.quantity)), rows.quantity)
    shown = (total != 0) | (rows.kind[at] == Moved.UNCLEAR)
    at = at[shown]
    return Movements(
        rows.item[at], rows.day[at].astype(np.int32), total[shown], rows.kind[at].astype(np.int8)
    )


def _withheld(stock: Rows, missed: Rows) -> Withheld:
    overdue = Rows(item=missed.item, overdue=missed.quantity)
    rows = Rows.joined([stock, overdue], Withheld._fields)
    rows = rows.where((rows.held + rows.reserved + rows.overdue) > 0)
    at, totals = sums_by((rows.item,), rows.held, rows.reserved, rows.overdue)
    return Withheld(rows.item[at], *totals)
