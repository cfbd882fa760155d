"""A store's or a dc's scratch files of records, and what they give for an as-of day."""

from dataclasses import replace
from typing import NamedTuple, get_type_hints

import numpy as np

from invopt.domain.events import Events
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.records import NEVER, DcRecords, Lots, OpenOrders, Spells, StockCounts
from invopt.ingest.partition.grouping.partition import read_tables, store_file, write_tables
from invopt.ingest.records.events import MARGIN_DAYS
from invopt.ingest.records.stock import counts_near_stockouts, latest_lots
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
    write_tables(store_file(scratch, "records", store_id), *records)
    write_tables(store_file(scratch, "lots", store_id), all_lots)


def read_lots(scratch: Location, store_id: str) -> Lots:
    """Those of every count in the split's window, and of each item's last one before it.

    Args:
        scratch, store_id: The split's `scratch`, and a store among its `with_records`.
    """
    return read_tables(store_file(scratch, "lots", store_id), Lots)[0]


def write_dc_records(scratch: Location, dc: str, records: DcRecords) -> None:
    write_tables(store_file(scratch, "dcs", dc), *records)


def dc_records(scratch: Location, dc: str) -> DcRecords:
    """A dc's latest count and its open orders.

    Args:
        scratch, dc: The split's `scratch`, and a dc among its `dc_fingerprints`.
    """
    return DcRecords(*read_tables(store_file(scratch, "dcs", dc), Lots, OpenOrders))


def with_records(
    history: StoreHistory, scratch: Location, items: Items, first_day: int, end_day: int
) -> StoreHistory:
    """Add what bears on the days from `first_day` on. `end_day` is that of the split.

    Before that day, nobody knew of later counts, when a shortage would end, or today's orders.
    """
    store_id, as_of_day = history.store.store_id, history.as_of_day
    file = store_file(scratch, "records", store_id)
    spells, counts, lots, orders, events = read_tables(file, *get_type_hints(StoreRecords).values())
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
        stock=counts_near_stockouts(counts, range(first_day, as_of_day)),
        lots=lots,
        open_orders=orders,
        events=events.where(events.end_day > first_day - MARGIN_DAYS),
    )
