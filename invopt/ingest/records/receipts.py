"""What came to one store, by the ledger, the deliveries and the orders, with nothing counted twice.

Where the three leave a choice, the stock is taken to be the lower: a surplus can be returned.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.rows import Flags, Numbers, Rows
from invopt.ingest.records.repeats import warn_of_rows
from invopt.ingest.tables.movements import Flow

# All are heuristics.
_FEWEST_RECEIPTS = 3  # all negative, to show a convention and not a correction
POSTING_DAYS = 3  # between a delivery and its posting, or the day for which it was ordered
_ORDER_DAYS = 28  # a delivery so long before an order is due, under the same id, is of another
_OVER_DELIVERY = 1.5  # times what is open. If more has come, the open quantity is net of it.


def ledger_changes(rows: Rows, is_signed: bool) -> tuple[Numbers, Flags]:
    """What each of a store's movements adds to its stock, and where the direction is a guess.

    `is_signed` says that the ledger writes all that leaves as negative.
    """
    quantity, flow = rows.quantity, rows.flow
    inward = np.isin(flow, (Flow.RECEIPT, Flow.OTHER_IN))
    outward = np.isin(flow, (Flow.OUT, Flow.DISCARD))
    either = np.isin(flow, (Flow.ADJUSTMENT, Flow.TRANSFER))
    change = quantity * (flow != Flow.UNCLEAR)
    if not (is_signed and (quantity[outward] < 0).any() and np.sign(quantity[outward]).sum() <= 0):
        change[outward] = -abs(quantity[outward])  # or else a positive one undoes another
    if not is_signed:
        if inward.sum() >= _FEWEST_RECEIPTS and (quantity[inward] < 0).all():
            change[inward | either] *= -1  # what leaves is positive, like a sale
        elif not (quantity[flow == Flow.TRANSFER] < 0).any():
            change[flow == Flow.TRANSFER] *= -1
    return change, (flow == Flow.UNCLEAR) | ((either | (inward & (change < 0))) & (not is_signed))


def less_delivered(
    orders: Rows, deliveries: Rows, files: Sequence[str], notes: ReadNotes
) -> tuple[Numbers, Flags]:
    """What is left of each order after the deliveries that name it, and which deliveries do."""
    left = orders.quantity.copy()
    named = np.zeros(len(deliveries), np.bool_)
    lines = _grouped(orders, (orders.label != 0) & np.isin(orders.label, deliveries.label), "label")
    for key, at in _grouped(deliveries, np.isin(deliveries.label, orders.label), "label").items():
        own = lines.get(key, [])
        at = [row for row in at if own and deliveries.day[row] >= orders.day[own[0]] - _ORDER_DAYS]
        if not at:
            continue
        named[at] = True
        delivered, still_open = deliveries.quantity[at].sum(), left[own].sum()
        if ordered := deliveries.ordered[at].max():
            unseen = still_open - max(ordered - delivered, 0)
        else:
            unseen = delivered - orders.received[own].sum()
            unseen *= unseen <= _OVER_DELIVERY * still_open
        for line in own:
            taken = min(max(unseen, 0), left[line])
            left[line] -= taken
            unseen -= taken
    warn_of_rows("order_was_delivered", orders, left < orders.quantity, files, notes)
    return left, named


def without_posted(ledger: Rows, deliveries: Rows, counted_on: Numbers) -> tuple[Numbers, Numbers]:
    """The ledger's changes without the receipts that are deliveries too, and the deliveries' days.

    Equal quantities that lie close together are one receipt, of the earlier day. Of the others
    since the count, which may be the same goods in other parts, only the ledger's excess counts.
    """
    change, day = ledger.quantity.copy(), deliveries.day.copy()
    inward = (change > 0) & np.isin(ledger.flow, (Flow.RECEIPT, Flow.OTHER_IN, Flow.SIGNED))
    delivered = _grouped(deliveries, np.isin(deliveries.item, ledger.item[inward]))
    for (item,), posted in _grouped(ledger, inward & np.isin(ledger.item, deliveries.item)).items():
        free = list(delivered[item,])
        near = sorted(
            (gap, line, row)
            for line in posted
            for row in free
            if change[line] == deliveries.quantity[row]
            if (gap := abs(ledger.day[line] - day[row])) <= POSTING_DAYS
        )
        for _, line, row in near:
            if change[line] and row in free:
                free.remove(row)
                change[line] = 0
                day[row] = min(day[row], ledger.day[line])
        unmatched = sum(deliveries.quantity[row] for row in free if day[row] > counted_on[item])
        for line in posted:
            if ledger.day[line] > counted_on[item] and ledger.flow[line] == Flow.RECEIPT:
                taken = min(max(unmatched, 0), change[line])
                change[line] -= taken
                unmatched -= taken
    return change, day


def less_received(
    orders: Rows, receipts: Rows, as_of_day: int, is_scheduled: Callable[[Numbers], Flags]
) -> Numbers:
    """What is left of each order after the receipts that name none.

    An order that is past its day takes any receipt of about that day. One that is not yet due takes
    a receipt of its own size that came shortly before, on a day without a delivery.
    """
    left, spare = orders.quantity.copy(), receipts.quantity.copy()
    soon = (
        (left > 0) & (orders.day < as_of_day + POSTING_DAYS) & np.isin(orders.item, receipts.item)
    )
    came = _grouped(receipts, (spare > 0) & np.isin(receipts.item, orders.item[soon]))
    unusual = ~is_scheduled(receipts.day)
    for key, lines in _grouped(orders, soon).items():
        for line in lines:
            due = orders.day[line]
            for row in sorted(came.get(key, []), key=lambda row: abs(receipts.day[row] - due)):
                early = due - receipts.day[row]
                fits = due < as_of_day or early <= 0 or (unusual[row] and spare[row] == left[line])
                if fits and early <= POSTING_DAYS:
                    taken = min(left[line], spare[row])
                    left[line] -= taken
                    spare[row] -= taken
    return left


def _grouped(rows: Rows, chosen: Flags, *keys: str) -> dict[tuple[int, ...], list[int]]:
    """The chosen rows by item and these columns, each group in order of day."""
    at = np.flatnonzero(chosen)
    at = at[np.argsort(rows.day[at], kind="stable")]
    groups = defaultdict(list)
    columns = (getattr(rows, name)[at].tolist() for name in ("item", *keys))
    for row, key in zip(at.tolist(), zip(*columns, strict=True), strict=True):
        groups[key].append(row)
    return groups
