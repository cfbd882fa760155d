"""A store's or a dc's scratch files of records, and what they give for an as-of day."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from invopt.domain.events import Events
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.records import NEVER, DcRecords, Lots, OpenOrders, Spells, StockCounts
from invopt.ingest.partition.grouping.partition import read_arrays, store_file, write_arrays
from invopt.ingest.records.events import MARGIN_DAYS
from invopt.ingest.records.stock import latest_lots, telling_counts
from invopt.storage.location import Location


class StoreRecords(NamedTuple):
    """As of the split's last day."""

    stockouts: Spells
    stock: StockCounts
    lots: Lots
    open_orders: OpenOrders
    events: Events


def write_records(scratch: Location, store_id: str, records: StoreRecords, all_lots: Lots) -> None:
    """The lots of earlier days lie apart, since they may be many and a plan does not read them."""
    write_arrays(store_file(scratch, "records", store_id), *records)
    # 0 for NEVER, which would double the size of a packed row.
    expiry = np.where(all_lots.expires_day == NEVER, 0, all_lots.expires_day)
    write_arrays(store_file(scratch, "lots", store_id), all_lots._replace(expires_day=expiry))


def read_lots(scratch: Location, store_id: str) -> Lots:
    """Those of every count in the split's window, and of each item's last one before it."""
    lots = Lots(*read_arrays(store_file(scratch, "lots", store_id))[0])
    lots.expires_day[lots.expires_day == 0] = NEVER
    return lots


def write_dc_records(scratch: Location, dc: str, records: DcRecords) -> None:
    write_arrays(store_file(scratch, "dcs", dc), *records)


def dc_records(scratch: Location, dc: str) -> DcRecords:
    lots, orders = read_arrays(store_file(scratch, "dcs", dc))
    return DcRecords(Lots(*lots), OpenOrders(*orders))


def with_records(
    history: StoreHistory, scratch: Location, items: Items, first_day: int, end_day: int
) -> StoreHistory:
    """Add what bears on the days from `first_day` on. `end_day` is that of the split.

    Before that day, nobody knew of later counts, when a shortage would end, or today's orders.
    """
    store_id, as_of_day = history.store.store_id, history.as_of_day
    kinds: tuple[Any, ...] = (Spells, StockCounts, Lots, OpenOrders, Events)
    found = read_arrays(store_file(scratch, "records", store_id))
    spells, counts, lots, orders, events = (
        kind(*arrays) for kind, arrays in zip(kinds, found, strict=True)
    )
    keep = spells.end_day > first_day
    if as_of_day < end_day:
        keep &= spells.first_day < as_of_day
        ends = np.where(spells.end_day > as_of_day, NEVER, spells.end_day)
        spells = spells._replace(end_day=ends)
        lots, orders = latest_lots(read_lots(scratch, store_id), items, as_of_day), OpenOrders()
    # A one-day item that never has stock is counted after its disposal, which tells nothing.
    stocked = np.bincount(counts.item, counts.on_hand > 0, len(items)) > 0
    tells = (stocked | ~items.perishable | (items.shelf_life_days > 1))[counts.item]
    counts = StockCounts._make(column[tells] for column in counts)
    return replace(
        history,
        stockouts=Spells._make(column[keep] for column in spells),
        stock=telling_counts(counts, range(first_day, as_of_day)),
        lots=lots,
        open_orders=orders,
        events=events.where(events.end_day > first_day - MARGIN_DAYS),
    )
