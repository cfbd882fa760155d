"""One store's week as rows of the scores table, and as sums."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.evaluation.scoring.actuals import Actuals
from invopt.evaluation.scoring.counts import counted_in
from invopt.evaluation.scoring.demand import demand_in
from invopt.evaluation.scoring.promises import Promises
from invopt.evaluation.scoring.replay import replay_week
from invopt.publishing.scores import (
    COUNTED,
    REPLAYED,
    SCORES,
    DemandSums,
    LineMoments,
    Promised,
    Recorded,
    ScoreSums,
    ShelfSums,
)

Column = NDArray[np.float64]
_MEASURES = ("stock", "stockouts", "spoilage")
_SOURCES = pa.array([REPLAYED, COUNTED])
# In the test for drift, a pair's week counts as at most so many times its forecast and one line.
# Heuristic: one outlier must not pass for a division's drift.
_OUTLIER_RATIO = 10


class StoreScore:
    def __init__(
        self, actuals: Actuals, promises: Promises, store_id: str, opening: pa.Table | None
    ) -> None:
        """`opening` is the replay's closing stock of the week before, if there is one."""
        self.promises = promises
        self.store_id = store_id
        self.promise = promise = promises.of(store_id)
        days = promises.week.days
        history = actuals.history(promises.stores[store_id], days)
        lost = promise.items.lost(promises.settings.policy.unmet_demand)
        self.demand = demand = demand_in(days, history, promise, lost)
        self.counted = counted_in(days, actuals.lots(store_id), history, promise, demand)
        self.replayed = replay_week(promises, promise, history, opening)
        self._live = promises.week.is_live(store_id)
        self._promised = {
            "stock": promise.stock,
            "stockouts": promise.stockouts_per_day * demand.open.sum(),
            "spoilage": promise.spoilage,
        }
        self._is_counted: dict[str, NDArray[np.bool_]] = {}
        self._realised: dict[str, Column] = {}
        for name in _MEASURES:
            counted = getattr(self.counted, name)
            # The counts score our promise only where the store was sent our policies.
            self._is_counted[name] = usable = ~np.isnan(counted) & self._live
            self._realised[name] = np.where(usable, counted, getattr(self.replayed, name))
        self._realised["spoilage"][~promise.items.perishable] = np.nan
        sells = (demand.lines > 0) | (demand.naive > 0)
        stocked = (self.counted.stock > 0) | (self._realised["stock"] > 0)
        self._shown = (promise.planned | sells | stocked) & ~promise.unit_mismatch
        self._cost = promise.items.unit_cost * self._shown

    def rows(self) -> pa.Table:
        item, week, demand = np.flatnonzero(self._shown), self.promises.week, self.demand
        items, perishable = self.promise.items, self.promise.items.perishable[item]
        labels = {
            "as_of": week.as_of,
            "division": self.promises.division,
            "store_id": self.store_id,
            "week": week.week,
            "days": len(week.days),
            "live": self._live,
        }
        by_item = {
            "item_id": items.item_id,
            "planned": self.promise.planned,
            "unit_cost": items.unit_cost,
            "sales": demand.sold.sum(axis=1),
            "lines": demand.lines,
            "observed_days": demand.observed.sum(axis=1),
            "promised_demand": demand.promised,
            "naive_demand": demand.naive,
            "realised_demand": demand.realised,
            "counted_stock": self.counted.stock,
            **{f"promised_{name}": self._promised[name] for name in _MEASURES},
            **{f"realised_{name}": self._realised[name] for name in _MEASURES},
        }
        columns = {name: pa.repeat(value, len(item)) for name, value in labels.items()}
        columns |= {name: pa.array(by_item[name][item], from_pandas=True) for name in by_item}
        for name in _MEASURES:
            mask = ~perishable if name == "spoilage" else None
            source = pa.array(self._is_counted[name][item].astype(np.int8), mask=mask)
            columns[f"{name}_source"] = _SOURCES.take(source)
        return pa.table(columns, schema=SCORES)

    def sums(self) -> ScoreSums:
        # A store that is live in a division in shadow belongs to neither side of the comparison.
        is_typical = self._live == self.promises.week.live
        return ScoreSums(
            pairs=self._shown.sum(),
            pairs_left_out=self.promise.unknown_pairs + self.promise.unit_mismatch.sum(),
            demand=self._demand_sums(),
            moments=self._moments(),
            counted=self._shelf_sums(counted=True),
            replayed=self._shelf_sums(counted=False),
            replay_stock=float(self._cost @ self.replayed.stock),
            replay_stockouts=self.replayed.stockouts[self._shown].sum(),
            lines=self.demand.lines[self._shown].sum(),
            planned=self._stockouts(self.promise.planned),
            recorded=self._recorded() if is_typical else Recorded(),
        )

    def _demand_sums(self) -> DemandSums:
        demand, cost = self.demand, self._cost
        return DemandSums(
            promised=float(cost @ demand.promised),
            naive=float(cost @ demand.naive),
            realised=float(cost @ demand.realised),
            unplanned=float(cost @ (demand.realised * (self.promise.demand_per_day == 0))),
            error=float(cost @ np.abs(demand.promised - demand.realised)),
            naive_error=float(cost @ np.abs(demand.naive - demand.realised)),
            unobserved=float(cost @ (demand.forecast.sum(axis=1) - demand.promised)),
        )

    def _moments(self) -> LineMoments:
        promise, at = self.promise, self._shown & (self.demand.promised > 0)
        size = promise.demand_per_day[at] / promise.lines_per_day[at]
        f = self.demand.promised[at] / size
        y = np.minimum(self.demand.realised[at] / size, _OUTLIER_RATIO * (f + 1))
        return LineMoments.of(f, y)

    def _shelf_sums(self, *, counted: bool) -> ShelfSums:
        demand, at = self.demand, {name: self._is_counted[name] == counted for name in _MEASURES}
        units = demand.forecast.sum(axis=1), demand.sold.sum(axis=1)
        stockouts = self._stockouts(at["stockouts"])
        # The run also promised lines short that are in no pair's row.
        figures = self.promises.figures
        share = figures.unforeseen_lines_per_day / (figures.planned.lines_per_day or np.inf)
        unforeseen = share * stockouts.promised_base
        stockouts.promised += unforeseen
        stockouts.promised_base += unforeseen
        return ShelfSums(
            stock=self._total("stock", at["stock"], self._cost, units),
            stockouts=stockouts,
            spoilage=self._total("spoilage", at["spoilage"], self._cost, units),
        )

    def _stockouts(self, chosen: NDArray[np.bool_]) -> Promised:
        promised = self.promise.lines_per_day * self.demand.open.sum()
        asked = self.demand.lines + self.counted.unrecorded * self._is_counted["stockouts"]
        return self._total("stockouts", chosen, 1, (promised, asked))

    def _total(
        self,
        measure: str,
        chosen: NDArray[np.bool_],
        weight: Column | float,
        bases: tuple[Column, Column],
    ) -> Promised:
        promised = self._promised[measure]
        at = chosen & self._shown & ~np.isnan(promised)
        columns = (promised, self._realised[measure], *bases)
        sums = [at.sum(), *((weight * column)[at].sum() for column in columns)]
        return Promised(**dict(zip(Promised.model_fields, sums, strict=True)))

    def _recorded(self) -> Recorded:
        counted, cost, sold = self.counted, self._cost, self.demand.sold.sum(axis=1)
        has_count, lines = ~np.isnan(counted.stock), self.promise.lines_per_day * self._shown
        daily = ~np.isnan(counted.stockouts) & self._shown
        return Recorded(
            stores=1,
            sales=float(cost @ sold),
            stores_counted=int(has_count.any()),
            pairs_counted=(has_count & self._shown).sum(),
            stock=np.nansum(cost * counted.stock),
            lines_counted=lines[has_count].sum(),
            lines_empty=np.nansum(lines * counted.empty),
            lines=(self.demand.lines + counted.unrecorded)[daily].sum(),
            stockouts=counted.stockouts[daily].sum(),
            fresh_demand=(cost * sold)[~np.isnan(counted.spoilage)].sum(),
            spoilage=np.nansum(cost * counted.spoilage),
        )
