"""A store's real lines under the published policies, with the stock carried from week to week."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.items import Items, find_items
from invopt.domain.quantities import BASE_UNITS
from invopt.evaluation.scoring.promises import Promise, Promises
from invopt.planning.replaying import MEASURES, Shelves, empty_shelves, live, period_of
from invopt.simulation.cost_rates import store_cost_rates
from invopt.simulation.seeds import pair_seeds
from invopt.simulation.simulator import opening_stocks

# `due` is the morning of arrival, counted from 1; `left` is a lot's days to sell. Both 0: stock.
SHELVES = pa.schema(
    {"item_id": pa.string(), "due": pa.int16(), "left": pa.int16(), "quantity": pa.int64()}
)


class Replayed(NamedTuple):
    """By item of the item table, in units and lines."""

    stock: NDArray[np.float64]  # on an average day
    stockouts: NDArray[np.float64]
    spoilage: NDArray[np.float64]
    closing: pa.Table  # of SHELVES


def replay_week(
    promises: Promises, promise: Promise, history: StoreHistory, opening: pa.Table | None
) -> Replayed:
    """Without an `opening` of SHELVES, this is the store's first week. Full shelves would flatter,
    so each pair starts at a seeded point of its order cycle, and lives the weeks before."""
    items = promise.items
    days = promises.week.days

    def live_through(days: range, shelves: Shelves) -> dict[str, NDArray[np.float64]]:
        period, _ = period_of(history, items, days, promises.settings)
        in_units = period._replace(value=np.full(len(items), 1 / BASE_UNITS))
        totals = np.zeros((len(items), len(MEASURES)))
        live(
            in_units, promise.levels, None, shelves, totals, np.zeros((2, len(items), 0), np.int64)
        )
        return dict(zip(MEASURES, totals.T, strict=True))

    if opening is None:
        step = items.order_multiple
        np.gcd.at(step, *promises.sizes_seen(history.store.store_id))
        shelves = empty_shelves(history.supply, items)
        item = np.flatnonzero((promise.stock > 0) & ~items.perishable).astype(np.int32)
        rates = store_cost_rates(history, items, item, promises.settings)
        share = pair_seeds(history.store.store_id, items.item_id[item]) / 2.0**64
        shelves.stock[item] = opening_stocks(promise.levels.policy[item], rates, step[item], share)
        weeks = (days.start - history.first_day) // 7
        live_through(range(days.start - 7 * weeks, days.start), shelves)
        opening = _to_rows(shelves, items)
    shelves = _from_rows(opening, history, items)
    totals = live_through(days, shelves)
    return Replayed(
        totals["stock_value"] / len(days),
        totals["lines_short"],
        totals["units_spoiled"] / BASE_UNITS,
        _to_rows(shelves, items),
    )


def _to_rows(shelves: Shelves, items: Items) -> pa.Table:
    stocked = np.flatnonzero(shelves.stock * ~items.perishable)
    ordered, due = np.nonzero(shelves.pipeline)
    fresh, left = np.nonzero(shelves.lots)
    parts = [
        (stocked, 0 * stocked, 0 * stocked, shelves.stock[stocked]),
        (ordered, due + 1, 0 * due, shelves.pipeline[ordered, due]),
        (np.flatnonzero(items.perishable)[fresh], 0 * left, left + 1, shelves.lots[fresh, left]),
    ]
    item, *columns = map(np.concatenate, zip(*parts, strict=True))
    return pa.table([items.item_id[item], *columns], schema=SHELVES)


def _from_rows(rows: pa.Table, history: StoreHistory, items: Items) -> Shelves:
    """The lead time, a shelf life or a successor may have changed since the rows were written."""
    found, shelves = find_items(rows, items), empty_shelves(history.supply, items)
    item = items.successor[found[found >= 0]]
    due, left, quantity = (rows[name].to_numpy()[found >= 0] for name in SHELVES.names[1:])
    coming, fresh = due > 0, (due == 0) & items.perishable[item]
    morning = np.minimum(due[coming], history.supply.lead_time_days) - 1
    np.add.at(shelves.pipeline, (item[coming], morning), quantity[coming])
    np.add.at(shelves.stock, item[~coming], quantity[~coming])
    row = (np.cumsum(items.perishable) - 1)[item[fresh]]
    last_day = np.clip(left[fresh], 1, items.shelf_life_days[item[fresh]]) - 1
    np.add.at(shelves.lots, (row, last_day), np.maximum(quantity[fresh], 0))
    shelves.stock[items.perishable] = shelves.lots.sum(axis=1)
    return shelves
