"""The transactions that move stock and are no demand: receipts, write-offs, transfers, adjustments.

Their signs are left as they are written, since only a store's whole ledger shows what they mean.
"""

import numpy as np
from numpy.typing import NDArray

from invopt.domain.quantities import BASE_UNITS, MAX_QUANTITY, to_base_units
from invopt.ingest.clean.identifiers import ROUNDED_ID, hash_ids
from invopt.ingest.clean.job import CleaningJob, is_titled
from invopt.ingest.clean.ledgers import STATUS, TYPE
from invopt.ingest.clean.words import word_key
from invopt.ingest.parse.cells import Cells, TextColumn, rows_at
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.partition.rows import Flags, Rows
from invopt.ingest.tables.movements import Flow, flow_of
from invopt.ingest.tables.statuses import STATUS_MEANS, State
from invopt.ingest.tables.transactions import QUANTITIES_OUT

MOVE_COLUMNS = ("day", "time", "quantity", "flow", "row", "label")  # `time` is in milliseconds
_INWARD = (Flow.RECEIPT, Flow.OTHER_IN)


def keep_moves(
    cells: Cells,
    written: Rows,
    size: NDArray[np.float64],
    placed: Flags,
    exclusions: dict[str, Flags],
    job: CleaningJob,
) -> None:
    """Add a batch's movements to `job.moves`.

    `written` has the quantities with the file's own signs, `size` the units in one of each, and
    `placed` the rows that are wanted and have a store, an item and a date.
    """
    placed = placed & ~exclusions["excluded_statuses"]
    quantity = written.quantity
    flow = np.full(len(quantity), Flow.NONE, np.int64)
    if (other := placed & exclusions["excluded_types"]).any():
        flow[other] = _flows(TextColumn(cells.columns[TYPE], np.flatnonzero(other)), job)
    if is_titled(cells, "quantity", QUANTITIES_OUT):
        flow[(flow > Flow.NONE) & (flow != Flow.DISCARD) & (quantity != 0)] = Flow.OUT
    flow[placed & exclusions["excluded_receipts"]] = Flow.RECEIPT
    if "quantity_in" in cells.columns:
        came = to_base_units(np.nan_to_num(job.parse(cells, "quantity_in")["quantity_in"].by_row()))
        is_in = placed & (came != 0) & (quantity == 0)
        quantity = np.where(is_in, came, quantity)
        flow[is_in] = np.where(
            np.isin(flow[is_in], (Flow.NONE, Flow.RECEIPT)), Flow.RECEIPT, Flow.OTHER_IN
        )
    if STATUS in cells.columns and len(at := np.flatnonzero(np.isin(flow, _INWARD))):
        has_come = TextColumn(cells.columns[STATUS], at).where(_has_come)
        flow[at[~has_come]] = Flow.UNCLEAR
    if not len(at := np.flatnonzero(flow)):
        return
    units = quantity[at] * size[at]
    unread = ~(np.abs(units) <= MAX_QUANTITY * BASE_UNITS) | (units == 0)
    day, time = np.divmod(written.moment[at], DAY_MS)
    moves = Rows(
        store=written.store[at],
        item=written.item[at],
        day=day,
        time=time,
        quantity=np.rint(np.where(unread, 0, units)).astype(np.int64),
        flow=np.where(unread, Flow.UNCLEAR, flow[at]),
        row=cells.rows[at],
        file=np.full(len(at), job.file, np.int32),
    )
    if "transaction_id" in cells.columns:
        label = hash_ids(rows_at(cells.columns["transaction_id"], at))
        moves.label = label * (label != ROUNDED_ID)
    job.moves.append(moves)


def _has_come(status: str) -> bool:
    """An unknown status is taken as that of a sale is: as done."""
    return STATUS_MEANS["deliveries"](status) != State.LEFT_OUT


def _flows(types: TextColumn, job: CleaningJob) -> NDArray[np.int64]:
    settings = job.settings
    listed = {
        word_key(text): flow
        for texts, flow in (
            (settings.incoming_types, Flow.RECEIPT),
            (settings.outgoing_types, Flow.OUT),
            (settings.signed_types, Flow.SIGNED),
        )
        for text in texts
    }
    flows = [listed.get(word_key(text)) or flow_of(text) for text in types.texts]
    return np.array(flows, np.int64)[types.codes]
