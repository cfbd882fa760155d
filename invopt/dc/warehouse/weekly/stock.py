"""What a dc starts from: its counts and open orders, else a file, else an assumption."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.dc.warehouse.inputs import read_opening_stock
from invopt.dc.warehouse.model.demand import OrderDemand
from invopt.dc.warehouse.verdict import named
from invopt.domain.findings.finding import Finding
from invopt.domain.inventory import UNCOUNTED, InventoryState, dc_inventory
from invopt.domain.items import Items
from invopt.domain.records import StockRecords
from invopt.domain.settings.load import Settings
from invopt.papers.warehouse.scenarios import Floats
from invopt.storage.location import Location

_ASSUMED_DEVIATIONS = 2.0  # of safety stock; heuristic: covers 98% of normal demand


@dataclass(frozen=True)
class Opening:
    """By planned item, in base units."""

    on_hand: Floats
    arrivals: Floats  # by the first week that they can serve from its start
    on_order: Floats
    counted: NDArray[np.bool_]  # so that an order can rest on it
    origin: str  # "counted", "given" or "assumed"
    warnings: list[Finding]


def opening_of(
    dc: str,
    as_of_day: int,
    records: StockRecords,
    items: Items,
    planned: NDArray[np.intp],
    demand: OrderDemand,
    settings: Settings,
) -> Opening:
    stock = dc_inventory(records, as_of_day, items, settings.policy)
    ids, counted_on = items.item_id[planned], stock.counted_on[planned]
    # Stock lists leave out what is sold out, so the plan provides for that. But the row may
    # also have been rejected or misdated, so no order rests on it.
    missing = (counted_on == UNCOUNTED) & stock.recent.any()
    counted = stock.recent[planned] | missing
    warnings: list[Finding] = []
    shipped = (as_of_day - 1 - counted_on) * stock.recent[planned] * demand.means[:, 0] / 7
    expiring = _expiring(stock, items, planned, demand)
    on_hand = np.maximum(stock.on_hand[planned] - expiring - np.rint(shipped), 0.0) * ~missing

    # A week's arrivals are those by its first morning.
    weeks = demand.means.shape[1]
    by_day = stock.arrivals(planned, 7 * weeks - 6)
    arrivals = np.add.reduceat(by_day, np.arange(-6, 7 * weeks, 7).clip(min=0), axis=1, dtype=float)

    origin = "counted" if counted.any() else "assumed"
    if settings.warehouse.opening_stock:
        file = Location.of(settings.warehouse.opening_stock)
        if not counted.any():
            given, warnings = read_opening_stock(file, dc, items, settings.input)
            on_hand, arrivals, origin = given[planned], np.zeros_like(arrivals), "given"
        else:
            warnings.append(Finding("dc_opening_stock_unused", file=file))
    if origin != "given":
        on_hand = np.where(counted, on_hand, _assumed(demand, items, planned))
    age = settings.policy.max_stock_age_days
    flagged = {
        "dc_count_missing": missing,
        "dc_count_old": ~counted & (counted_on > UNCOUNTED),
        "dc_order_overdue": stock.overdue[planned] > 0,
        "dc_stock_negative": counted & (stock.counted[planned] < 0),
        "dc_lots_expired": counted & (stock.expired[planned] > 0),
        "dc_lots_expiring": counted & (expiring > 0),
        "dc_stock_held": counted & ((stock.held + stock.reserved)[planned] > 0),
    }
    warnings += [
        Finding(code, items=rows.sum(), ids=named(ids[rows]), max_age_days=age)
        for code, rows in flagged.items()
        if rows.any()
    ]
    return Opening(
        on_hand, arrivals[:, :weeks], arrivals.sum(axis=1), stock.recent[planned], origin, warnings
    )


def _expiring(
    stock: InventoryState, items: Items, planned: NDArray[np.intp], demand: OrderDemand
) -> NDArray[np.int64]:
    """What expires unshipped before next week's order can come."""
    shipped = np.repeat(demand.means / 7, 7, axis=1).cumsum(axis=1)
    weeks = items.supplier_lead_time_weeks[planned] + 1
    expiring = np.zeros(len(planned), np.int64)
    for ahead in np.unique(weeks).tolist():
        own = weeks == ahead
        expiring[own] = stock.unsold(planned[own], shipped[own, : 7 * ahead])
    return expiring


def _assumed(demand: OrderDemand, items: Items, planned: NDArray[np.intp]) -> Floats:
    """Enough for the lead time and a week more, in whole packs.

    It must not depend on the policy. Opening at S, say, would reward a huge S with free stock.
    """
    weeks, pack = items.supplier_lead_time_weeks[planned] + 1, items.pack_size[planned]
    cover = demand.mean * weeks + _ASSUMED_DEVIATIONS * demand.sd * np.sqrt(weeks)
    return np.ceil(cover / pack) * pack
