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
from invopt.synthetic.calendar import ChainCalendar
from invopt.synthetic.prescriptions import Assortment, store_items, transactions

# Assumptions: a pair runs short about once in four years, for one to four weeks.
_BLOCK_DAYS, _SHORT_SHARE = 28, 0.02
_SHORTEST_DAYS, _LONGEST_DAYS = 7, 28
_REPORTED_SHARE = 0.5


def shortages(pairs: int, seed: int, number: int, days: range) -> pd.DataFrame:
    """Each spell's pair (a place in the assortment), first_day, end_day, and if it is reported."""
    spells = []
    for block in range((days.start - _LONGEST_DAYS) // _BLOCK_DAYS, days.stop // _BLOCK_DAYS + 1):
        random = np.random.default_rng([seed, number, 4, block])
        pair = np.flatnonzero(random.random(pairs) < _SHORT_SHARE)
        first = block * _BLOCK_DAYS + random.integers(0, _BLOCK_DAYS, len(pair))
        end = first + random.integers(_SHORTEST_DAYS, _LONGEST_DAYS + 1, len(pair))
        spells.append((pair, first, end, random.random(len(pair)) < _REPORTED_SHARE))
    columns = map(np.concatenate, zip(*spells, strict=True))
    frame = pd.DataFrame(
        dict(zip(("pair", "first_day", "end_day", "reported"), columns, strict=True))
    )
    return frame[(frame["end_day"] > days.start) & (frame["first_day"] < days.stop)]


def short_days(spells: pd.DataFrame, pairs: int, days: range) -> NDArray[np.bool_]:
    short = np.zeros((pairs, len(days)), np.bool_)
    for pair, first, end, _ in spells.itertuples(index=False):
        short[pair, max(first - days.start, 0) : end - days.start] = True
    return short


def store_tables(
    calendar: ChainCalendar, assortment: Assortment, store: Store, number: int, days: range
) -> dict[str, pa.Table]:
    """The transactions, and those of stockouts, stock and open_orders that are asked for."""
    catalogue, features, item = calendar.catalogue, calendar.features, assortment.item
    lines, pair, day = _demand(calendar, assortment, number, days)
    tables = {}

    def table_of(pairs: NDArray[np.integer], **columns: object) -> pa.Table:
        ids = catalogue.table["item_id"].take(item[pairs])
        return pa.table(
            {"store_id": pa.repeat(store.store_id, len(ids)), "item_id": ids, **columns}
        )

    short = np.zeros((len(item), len(days)), np.bool_)
    if features.stockouts:
        spells = shortages(len(item), calendar.seed, number, days)
        short = short_days(spells, len(item), days)
        at, first, end, _ = (c.to_numpy() for _, c in spells[spells["reported"]].items())
        last = dates_of(end - 1, blank=end > days.stop)
        tables["stockouts"] = table_of(at, first_day=dates_of(first), last_day=last)
    quantity = to_base_units(lines["quantity"].to_numpy()) * ~short[pair, day]
    if features.has_shelf:
        schedule = SupplySchedule(store).review_days(days)
        stock, ordered = np.zeros((2, len(item), len(days)), np.int64)
        order = np.argsort(pair, kind="stable")
        by_pair = np.split(order, np.searchsorted(pair[order], np.arange(1, len(item))))
        for at, (own, (policy, terms)) in enumerate(
            zip(by_pair, _policies(calendar, assortment, number), strict=True)
        ):
            path, trace = Path(day[own], quantity[own]), empty_trace(len(days))
            _trade(path, schedule, terms, policy, short[at], features.lost_sales, trace)
            quantity[own], stock[at], ordered[at] = path.quantity, trace.stock, trace.ordered
        if features.stock:
            counted = np.arange(len(days))[0 if features.stock == "daily" else -1 :]
            on, at = np.repeat(counted, len(item)), np.tile(np.arange(len(item)), len(counted))
            on_hand = stock[at, on] / BASE_UNITS
            tables["stock"] = table_of(at, date=dates_of(on + days.start), on_hand=on_hand)
        if features.open_orders:
            ordered[:, : -store.lead_time_days] = 0
            at, on = np.nonzero(ordered)
            due_on, units = on + days.start + store.lead_time_days, ordered[at, on] / BASE_UNITS
            tables["open_orders"] = table_of(at, due_on=dates_of(due_on), quantity=units)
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


def _policies(
    calendar: ChainCalendar, assortment: Assortment, number: int
) -> list[tuple[tuple[int, int], CostRates]]:
    """Today's settings, and terms without costs."""
    today = store_items(calendar.catalogue, assortment, number)
    items = calendar.catalogue.table.take(assortment.item)
    packs = np.where(items["ships_as"].to_numpy() == "case", items["case_size"].to_numpy(), 1)
    columns = (
        today["current_reorder_point"].to_numpy(),
        today["current_order_up_to"].to_numpy(),
        items["pack_size"].to_numpy() * packs,
    )
    rows = np.column_stack([to_base_units(column) for column in columns]).tolist()
    return [
        ((low, high), CostRates(multiple, 0.0, 0.0, 0.0, 0.0, 1.0)) for low, high, multiple in rows
    ]


@kernel
def _trade(
    path: Path,
    schedule: ReviewDays,
    terms: CostRates,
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
        simulate(today, schedule, terms, policy, (day, day + 1), opening, trace)
        if day:
            trace.stock[day - 1] = closing


def dates_of(day: NDArray[np.integer], blank: NDArray[np.bool_] | None = None) -> pa.Array:
    return pa.array(day.astype(np.int32), pa.date32(), mask=blank)
