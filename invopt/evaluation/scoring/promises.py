"""What a publication promised one store for a week, by item of today's item table."""

from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.domain.items import Items, find_items
from invopt.domain.quantities import BASE_UNITS, to_base_units
from invopt.evaluation.scoring.weeks import WEEK, InForce
from invopt.forecast.result import Forecast
from invopt.planning.replaying import MethodLevels
from invopt.publishing.basis import LINES_TABLE, read_chain
from invopt.publishing.output import Output
from invopt.publishing.tables import read_store, reading_table

FORECAST_TABLE = "basis/forecast"
_DAYS = [f"day_{day}" for day in range(WEEK.days)]
_RATES = ("demand_per_day", "lines_per_day", "expected_stock", "expected_stockouts_per_day")
_POLICY_COLUMNS = ("item_id", "reorder_point", "order_up_to", "order_multiple", "unit_cost")


def forecast_rows(forecast: Forecast) -> pa.Table:
    """The units of each of the coming seven days, which `policies` blends with later ones.

    They are kept as a level and each day's factor, since many pairs share their factors.

    Args:
        forecast: One store's, on the run's as-of date.
    """
    selling = forecast.level > 0
    factors = forecast.lines_by_day(range(WEEK.days))[selling] / forecast.level[selling, None]
    level = (forecast.level * forecast.mean_size)[selling] / BASE_UNITS
    columns = dict(zip(_DAYS, factors.T.astype(np.float32), strict=True))
    return pa.table({"item": forecast.item[selling], "level": level.astype(np.float32), **columns})


@dataclass(frozen=True)
class Promise:
    """In units and lines. A replaced item's part has joined its successor's, as its lines have."""

    items: Items  # with the published costs and order multiples
    planned: NDArray[np.bool_]
    unit_mismatch: NDArray[np.bool_]  # its lines seem to be in another unit than its forecast
    unknown_pairs: int  # whose item has left the table
    demand_per_day: NDArray[np.float64]
    lines_per_day: NDArray[np.float64]
    stock: NDArray[np.float64]
    stockouts_per_day: NDArray[np.float64]
    demand_by_day: NDArray[np.float64]  # NaN where the run kept no forecast for these days
    spoilage: NDArray[np.float64]  # NaN without daily policies
    levels: MethodLevels


class Promises:
    """A division's publication, open for reading store by store."""

    def __init__(
        self, output: Output, division: str, week: InForce, items: Items, files: ExitStack
    ) -> None:
        self.division = division
        self.week = week
        self._items = items
        run = output.run(week.run_id)
        chain = read_chain(run)
        self.stores = {store.store_id: store for store in chain.stores}
        self.settings = output.settings(week.run_id)
        self.figures = output.manifest(week.run_id).divisions[division].figures
        self._item_today = find_items(pa.table({"item_id": chain.items.item_id}), items)
        self._policies = files.enter_context(reading_table(run.table("policies", division)))
        self._lines_file = run.table(LINES_TABLE, division)
        # These hold for the run's own week alone.
        self._dated = {
            name: files.enter_context(reading_table(file))
            for name in (FORECAST_TABLE, "daily_policies")
            if week.week == week.as_of and (file := run.table(name, division)).exists()
        }

    def of(self, store_id: str) -> Promise:
        """Read one store's rows.

        Args:
            store_id: One of the week's stores.
        """
        items = self._items
        rows = self._policies.store(store_id, [*_POLICY_COLUMNS, *_RATES, "status"])
        found = find_items(rows, items)
        rows, item = rows.filter(found >= 0), found[found >= 0]
        successor = items.successor[item]
        policy = _sums(successor, _levels(rows), len(items))
        daily, spoilage = self._fresh(store_id, policy)
        mismatch = pc.equal(rows["status"], "unit_in_doubt").to_numpy()
        demand, lines, stock, stockouts = (
            _sums(successor, rows[name].to_numpy(), len(items)) for name in _RATES
        )
        return Promise(
            items=self._as_published(rows, item),
            planned=np.bincount(successor, minlength=len(items)) > 0,
            unit_mismatch=np.bincount(successor[mismatch], minlength=len(items)) > 0,
            unknown_pairs=int((found < 0).sum()),
            demand_per_day=demand,
            lines_per_day=lines,
            stock=stock,
            stockouts_per_day=stockouts,
            demand_by_day=self._demand_by_day(store_id),
            spoilage=spoilage,
            levels=MethodLevels(policy, daily),
        )

    def sizes_seen(self, store_id: str) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        """The item and the base units of each line that the store was planned on."""
        lines = read_store(self._lines_file, store_id)
        found = self._item_today[lines["item"].to_numpy()]
        return self._items.successor[found[found >= 0]], lines["quantity"].to_numpy()[found >= 0]

    def _as_published(self, rows: pa.Table, item: NDArray[np.int32]) -> Items:
        items = self._items
        cost, multiple = items.unit_cost.copy(), items.order_multiple
        cost[item] = rows["unit_cost"].to_numpy()
        multiple[item] = to_base_units(rows["order_multiple"].to_numpy())
        singly = np.zeros(len(items), bool)
        return replace(items, unit_cost=cost, pack_size=multiple, ships_as_case=singly)

    def _fresh(
        self, store_id: str, policy: NDArray[np.int64]
    ) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The perishables' levels on each evening, and each item's promised spoilage."""
        items, days = self._items, self.week.days
        daily = np.repeat(policy[items.perishable, None], WEEK.days, axis=1)
        spoilage = np.full(len(items), np.nan)
        if reader := self._dated.get("daily_policies"):
            rows = reader.store(store_id)
            found = find_items(rows, items)
            known = (found >= 0) & items.perishable[items.successor[found]]
            rows, item = rows.filter(known), items.successor[found[known]]
            row = (np.cumsum(items.perishable) - 1)[item]
            evening = (rows["date"].cast(pa.int32()).to_numpy() - days.start) % WEEK.days
            daily[row, evening] = 0
            np.add.at(daily, (row, evening), _levels(rows))
            week = _sums(item, rows["expected_spoilage"].to_numpy(), len(items))
            spoilage[item] = week[item] * len(days) / WEEK.days
        return daily, spoilage

    def _demand_by_day(self, store_id: str) -> NDArray[np.float64]:
        days = _DAYS[: len(self.week.days)]
        demand = np.full((len(self._items), len(days)), np.nan)
        if (reader := self._dated.get(FORECAST_TABLE)) and len(rows := reader.store(store_id)):
            found = self._item_today[rows["item"].to_numpy()]
            item = self._items.successor[found[found >= 0]]
            units = np.column_stack([pc.multiply(rows["level"], rows[name]) for name in days])
            demand[item] = _sums(item, units[found >= 0], len(demand))[item]
        return demand


def _levels(rows: pa.Table) -> NDArray[np.int64]:
    return to_base_units(np.column_stack([rows["reorder_point"], rows["order_up_to"]]))


def _sums(item: NDArray[np.int32], values: np.ndarray, items: int) -> np.ndarray:
    sums = np.zeros((items, *values.shape[1:]), np.result_type(values, np.int64))
    np.add.at(sums, item, values)
    return sums
