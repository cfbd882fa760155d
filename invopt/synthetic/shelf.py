"""A synthetic store whose sales pass the calendar and a shelf, with the tables that record it.

It has no reversals. Its stock starts full on the first day, so that and the lost sales depend on
the number of days.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.quantities import BASE_UNITS, to_base_units
from invopt.domain.stores import Store
from invopt.domain.supply import ReviewDays, SupplySchedule
from invopt.runtime.compiling import kernel
from invopt.simulation.cost_rates import CostRates
from invopt.simulation.simulator import Path, Trace, empty_trace, simulate
from invopt.synthetic.calendar import ChainCalendar, dates_of
from invopt.synthetic.prescriptions import Assortment, table_of, transactions

# Assumptions: a pair runs short about once in four years, for one to four weeks.
_BLOCK_DAYS, _SHORT_SHARE = 28, 0.02
_SHORTEST_DAYS, _LONGEST_DAYS = 7, 28
_REPORTED_SHARE = 0.5


def shortages(
    pairs: int, seed: int, number: int, days: range
) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """The short days by pair and day, and the reported spells' pairs, first days and ends."""
    blocks = []
    for block in range((days.start - _LONGEST_DAYS) // _BLOCK_DAYS, days.stop // _BLOCK_DAYS + 1):
        random = np.random.default_rng([seed, number, 4, block])
        pair = np.flatnonzero(random.random(pairs) < _SHORT_SHARE)
        first = block * _BLOCK_DAYS + random.integers(0, _BLOCK_DAYS, len(pair))
        end = first + random.integers(_SHORTEST_DAYS, _LONGEST_DAYS + 1, len(pair))
        spells = np.stack([pair, first, end, random.random(len(pair)) < _REPORTED_SHARE])
        blocks.append(spells[:, (end > days.start) & (first < days.stop)])
    spells = np.hstack(blocks)
    short = np.zeros((pairs, len(days)), np.bool_)
    for at, since, until, _ in spells.T:
        short[at, max(since - days.start, 0) : until - days.start] = True
    return short, spells[:3, spells[3] > 0]


def store_tables(
    calendar: ChainCalendar, assortment: Assortment, store: Store, today: pa.Table, days: range
) -> dict[str, pa.Table]:
    """The transactions, and those of stockouts, stock and open_orders that are asked for.

    The shelf follows `today`, the store's store_items.
    """
    features = calendar.features
    item = assortment.item
    number = int(store.store_id)
    ids = today["item_id"]
    lines, pair, day = _demand(calendar, assortment, number, days)
    tables = {}
    short = np.zeros((len(item), len(days)), np.bool_)
    if features.stockouts:
        short, (at, first, end) = shortages(len(item), calendar.seed, number, days)
        last = dates_of(end - 1, blank=end > days.stop)
        tables["stockouts"] = table_of(
            number, ids.take(at), first_day=dates_of(first), last_day=last
        )
    quantity = to_base_units(lines["quantity"].to_numpy()) * ~short[pair, day]
    if features.has_shelf:
        schedule = SupplySchedule(store).review_days(days)
        stock, ordered = np.zeros((2, len(item), len(days)), np.int64)
        order = np.argsort(pair, kind="stable")
        by_pair = np.split(order, np.searchsorted(pair[order], np.arange(1, len(item))))
        drugs = calendar.catalogue.table.take(item)
        packs = np.where(drugs["ships_as"].to_numpy() == "case", drugs["case_size"], 1)
        levels = (today["current_reorder_point"], today["current_order_up_to"])
        rules = to_base_units(np.column_stack([*levels, packs * drugs["pack_size"].to_numpy()]))
        for at, (low, high, multiple) in enumerate(rules.tolist()):
            own = by_pair[at]
            path, trace = Path(day[own], quantity[own]), empty_trace(len(days))
            rates = CostRates(multiple, 0.0, 0.0, 0.0, 0.0, 1.0)
            _trade(path, schedule, rates, (low, high), short[at], features.lost_sales, trace)
            quantity[own], stock[at], ordered[at] = path.quantity, trace.stock, trace.ordered
        if features.stock:
            counted = np.arange(len(days))[0 if features.stock == "daily" else -1 :]
            on, at = np.repeat(counted, len(item)), np.tile(np.arange(len(item)), len(counted))
            counts = {"date": dates_of(on + days.start), "on_hand": stock[at, on] / BASE_UNITS}
            tables["stock"] = table_of(number, ids.take(at), **counts)
        if features.open_orders:
            ordered[:, : -store.lead_time_days] = 0
            first_due = days.start + store.lead_time_days
            tables["open_orders"] = orders_table(number, ids, ordered, first_due)
    place = lines.schema.get_field_index("quantity")
    lines = lines.set_column(place, "quantity", pa.array(quantity / BASE_UNITS))
    return tables | {"transactions": lines.filter(quantity > 0)}


def _demand(
    calendar: ChainCalendar, assortment: Assortment, number: int, days: range
) -> tuple[pa.Table, NDArray[np.intp], NDArray[np.int32]]:
    """Draw lines at each pair's peak rate and thin them. Also give their pairs and days from 0."""
    item, peak = assortment.item, calendar.peak(assortment.item)
    at_peak = Assortment(item, assortment.lines_per_day * peak)
    lines = transactions(calendar.catalogue, at_peak, calendar.seed, number, days)
    pair = np.searchsorted(item, lines["item_id"].combine_chunks().indices.to_numpy())
    day = lines["date"].cast(pa.int32()).to_numpy() - np.int32(days.start)
    serial = lines["transaction_id"].cast(pa.int64()).to_numpy()
    chance = pd.util.hash_array(serial ^ calendar.seed) / 2.0**64  # the same whatever `days` is
    keep = chance * peak[pair] < calendar.factor(item, days)[pair, day]
    keep &= lines["quantity"].to_numpy() > 0
    return lines.filter(keep), pair[keep], day[keep]


@kernel
def _trade(
    path: Path,
    schedule: ReviewDays,
    rates: CostRates,
    policy: tuple[int, int],
    short: NDArray[np.bool_],
    lost: bool,
    trace: Trace,
) -> None:
    """Run the simulator a day at a time. If demand is lost, cut the path's lines to the stock.

    On a day of shortage the shelf is empty, and what was due does not come.
    """
    end = 0
    for day in range(len(short)):
        start = end
        while end < len(path.day) and path.day[end] == day:
            end += 1
        due = day - schedule.lead_time_days
        closing = trace.stock[day - 1] if day else policy[1]
        opening = min(closing, 0) if short[day] else closing
        if short[day] and due >= 0:
            trace.ordered[due] = 0
        left = opening + (trace.ordered[due] if due >= 0 else 0)
        for line in range(start, end if lost else start):
            path.quantity[line] = min(path.quantity[line], left)
            left -= path.quantity[line]
        if day:
            trace.stock[day - 1] = opening
        today = Path(path.day[start:end], path.quantity[start:end])
        simulate(today, schedule, rates, policy, (day, day + 1), opening, trace)
        if day:
            trace.stock[day - 1] = closing


def orders_table(number: int, ids: pa.Array, due: NDArray[np.int64], first_day: int) -> pa.Table:
    """`due` is in base units, by place in `ids` and day of arrival from `first_day`."""
    at, day = np.nonzero(due)
    units = due[at, day] / BASE_UNITS
    return table_of(number, ids.take(at), due_on=dates_of(first_day + day), quantity=units)
