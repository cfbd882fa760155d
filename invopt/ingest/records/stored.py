"""A store's or a dc's scratch files of records, and what they give for an as-of day."""

from dataclasses import replace
from typing import NamedTuple, get_type_hints

import numpy as np

from invopt.domain.events import Events
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.records import (
    NEVER,
    Lots,
    Movements,
    OpenOrders,
    Spells,
    StockCounts,
    StockRecords,
    Withheld,
)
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
    movements: Movements
    withheld: Withheld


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


def write_dc_records(scratch: Location, dc: str, records: StockRecords) -> None:
    write_tables(store_file(scratch, "dcs", dc), *records)


def dc_records(scratch: Location, dc: str) -> StockRecords:
    """A dc's latest count, what has come since, and its open orders.

    Args:
        scratch, dc: The split's `scratch`, and a dc among its `dc_fingerprints`.
    """
    kinds = get_type_hints(StockRecords).values()
    return StockRecords(*read_tables(store_file(scratch, "dcs", dc), *kinds))


def with_records(
    history: StoreHistory, scratch: Location, items: Items, first_day: int, end_day: int
) -> StoreHistory:
    """Add what bears on the days from `first_day` on. `end_day` is that of the split.

    Before that day, nobody knew of later counts, when a shortage would end, or today's orders.
    """
    store_id, as_of_day = history.store.store_id, history.as_of_day
    file = store_file(scratch, "records", store_id)
    stored = StoreRecords(*read_tables(file, *get_type_hints(StoreRecords).values()))
    spells, counts, events = stored.stockouts, stored.stock, stored.events
    position = StockRecords(stored.lots, stored.open_orders, stored.movements, stored.withheld)
    keep = spells.end_day > first_day
    if as_of_day < end_day:
        keep &= spells.first_day < as_of_day
        ends = np.where(spells.end_day > as_of_day, NEVER, spells.end_day)
        spells = spells._replace(end_day=ends)
        position = StockRecords(latest_lots(read_lots(scratch, store_id), items, as_of_day))
    # A one-day item that never has stock is counted after its disposal, which tells nothing.
    stocked = np.bincount(counts.item, counts.on_hand > 0, len(items)) > 0
    tells = (stocked | ~items.perishable | (items.shelf_life_days > 1))[counts.item]
    counts = StockCounts._make(column[tells] for column in counts)
    return replace(
        history,
        stockouts=Spells._make(column[keep] for column in spells),
        stock=counts_near_stockouts(counts, range(first_day, as_of_day)),
        events=events.where(events.end_day > first_day - MARGIN_DAYS),
        **position._asdict(),
    )
