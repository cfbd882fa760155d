"""One store through a backtest: at each fit every method plans, and then lives through a period."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import Lines, StoreHistory
from invopt.domain.levels import Levels
from invopt.domain.quantities import UNSET
from invopt.domain.settings.load import with_flags
from invopt.domain.stores import Store
from invopt.evaluation.backtest.fitting import (
    after_rollout,
    baseline_levels,
    levels_of,
    orderer_of,
    planned_levels,
)
from invopt.evaluation.backtest.methods import (
    DAYS_OF_SUPPLY,
    EARLY_PAPER,
    EXPECTED,
    FRESH,
    METHODS,
    ONE_PACK,
    PAPER,
    PLANNED,
    TODAY,
)
from invopt.evaluation.backtest.own_sales import OwnSales
from invopt.evaluation.backtest.result import BacktestSums
from invopt.evaluation.backtest.trial import Trial
from invopt.forecast.unforeseen import unforeseen_lines
from invopt.planning.division import Pooled
from invopt.planning.policies.expected.pricing import Performance
from invopt.planning.problem import StoreProblem
from invopt.planning.replaying import (
    MEASURES,
    MethodLevels,
    Orderer,
    Period,
    empty_shelves,
    live,
    period_of,
    records_of,
)
from invopt.planning.store_plan import StorePlan

_AT = {measure: at for at, measure in enumerate(MEASURES)}


class StoreTrial:
    """It adds its counted periods to `sums`. On the `unplanned` days no method plans anew."""

    def __init__(
        self, trial: Trial, store: Store, unplanned: Collection[int], sums: BacktestSums
    ) -> None:
        self._trial, self._store, self._unplanned, self._sums = trial, store, unplanned, sums
        items, self._settings = trial.items, trial.settings
        self._future = trial.future(store)
        absent = [] if items.perishable.any() else [*FRESH]
        absent += [] if trial.settings.policy.assortment == "division" else [ONE_PACK]
        fresh = np.count_nonzero(items.perishable)
        nothing = MethodLevels(
            np.zeros((len(items), 2), np.int64), np.zeros((fresh, 7, 2), np.int64)
        )
        self.levels = {method: nothing for method in METHODS if method not in absent}
        self._shelves = {
            method: empty_shelves(self._future.supply, items) for method in self.levels
        }
        self._own_sales = OwnSales(trial.timetable.first_fit_day)
        self._published: dict[str, Levels] = {}
        self._promises: dict[str, tuple[NDArray[np.float64], float]] = {}
        self._known, self._has_history, self._has_today = np.zeros((3, len(items)), bool)
        self._known[self._future.lines.item] = True

    def seen_history(self, day: int, *, older: bool = False) -> StoreHistory:
        return self._own_sales.seen(self._trial.history(self._store, day, older=older))

    def problem(self, day: int, pooled: Pooled, seen: Pooled | None) -> StoreProblem:
        """What the expected method is about to plan on."""
        trial, own = self._trial, seen or pooled
        history = own.corrected(self.seen_history(day) if seen else trial.history(self._store, day))
        history = self._as_lived(history, EXPECTED, not self._published)
        return own.problem(history, trial.items, self._published.get(EXPECTED), trial.settings)

    def step(self, fit: int, pooled: Pooled | None, seen: Pooled | None = None) -> None:
        """`seen` is pooled from `seen_history`, if the expected method sees only its own sales."""
        day, before, orderer = self._trial.timetable.fit_days[fit], dict(self.levels), None
        if pooled and day not in self._unplanned:
            orderer = self._plan(day, pooled, seen)
            self._settings = self._trial.settings.at_price(pooled.stockout_price)
        if fit == 0:
            self._open()
        period, lines = self._period(day)
        for method, levels in self.levels.items():
            totals = np.zeros((len(self._trial.items), len(MEASURES)))
            recorded = method == EXPECTED and self._trial.own_sales
            by_day = np.zeros(
                (2, len(totals), self._trial.timetable.period_days * recorded), np.int64
            )
            live(
                period,
                levels,
                orderer if method == EXPECTED else None,
                self._shelves[method],
                totals,
                by_day,
            )
            if recorded:
                self._own_sales.add(
                    lines, day, by_day[0], by_day[1] * period.store_rates.lost[:, None]
                )
            if fit:
                totals[:, _AT["policies_changed"]] = (levels.policy != before[method].policy).any(
                    axis=1
                )
                self._count(method, fit, totals)

    def finish(self) -> None:
        """Count the pairs: those that some fit knew, or that sold afterwards."""
        periods, at = self._trial.timetable.fits - 1, _AT["pairs"]
        for method in self.levels:
            pairs = self._has_today if method == TODAY else self._known
            self._sums.by_period[METHODS.index(method), :, at] += pairs.sum()
            self._sums.by_item[METHODS.index(method), :, at] += pairs * periods
        self._sums.expected_beside_today[:, at] += self._has_today * periods

    def _plan(self, day: int, pooled: Pooled, seen: Pooled | None) -> Orderer | None:
        trial, items, is_first = self._trial, self._trial.items, not self._published
        real, orderer = pooled.corrected(trial.history(self._store, day)), None
        for method in reversed(PLANNED):
            own = seen if seen and method == EXPECTED else pooled
            history = own.corrected(self.seen_history(day)) if own is seen else real
            history = self._as_lived(history, method, is_first)
            settings = with_flags(
                trial.settings, "policy", method=EXPECTED if method == EXPECTED else PAPER
            )
            plan = own.plan(
                history,
                items,
                self._published.get(method),
                settings,
                stop_early=method == EARLY_PAPER,
            )
            self._published[method], self.levels[method] = plan.levels, planned_levels(plan, items)
            self._promise(
                method, plan, unforeseen_lines(history, own.priors, trial.timetable.period_days)
            )
        if trial.orders:
            orderer = orderer_of(history, plan, trial)
        if seen:  # the rules get the forecast's help with the real history
            plan = pooled.plan(real, items, None, settings)
        self.levels |= baseline_levels(real, plan, trial)
        if is_first:
            self._has_today[plan.forecast.item] = plan.rules.current[:, 0] != UNSET
            self.levels[TODAY] = levels_of(np.maximum(plan.rules.current, 0), plan, items)
        self._known[plan.forecast.item] = True
        self._has_history = np.isin(np.arange(len(items)), real.lines.item)
        return orderer

    def _as_lived(self, history: StoreHistory, method: str, is_first: bool) -> StoreHistory:
        """With the fresh stock and the settings that the method has left in the store."""
        perishable = self._trial.items.perishable
        lots, orders = records_of(self._shelves[method], perishable, history.as_of_day)
        history = history if is_first else after_rollout(history)
        return replace(history, lots=lots, open_orders=orders)

    def _promise(self, method: str, plan: StorePlan, unforeseen: float) -> None:
        by_item = np.zeros(len(self._trial.items))
        by_item[plan.forecast.item] = Performance(*plan.choices.price.T).stockouts * plan.has_row
        self._promises[method] = by_item, unforeseen + plan.unplanned_rate

    def _open(self) -> None:
        """Every method opens with the days-of-supply rule's S in whole packs, but nothing fresh."""
        items = self._trial.items
        packs = -(-self.levels[DAYS_OF_SUPPLY].policy[:, 1] // items.order_multiple)
        for shelves in self._shelves.values():
            shelves.stock[:] = packs * items.order_multiple * ~items.perishable

    def _period(self, day: int) -> tuple[Period, Lines]:
        days = range(day, day + self._trial.timetable.period_days)
        return period_of(self._future, self._trial.items, days, self._settings)

    def _count(self, method: str, fit: int, totals: NDArray[np.float64]) -> None:
        days, at = self._trial.timetable.period_days, METHODS.index(method)
        totals[:, _AT["lines_short_without_history"]] = (
            totals[:, _AT["lines_short"]] * ~self._has_history
        )
        if method in self._promises:
            by_item, unforeseen = self._promises[method]
            totals[:, _AT["forecast_lines_short"]] = by_item * days
            for measure in ("forecast_lines_short", "forecast_lines_unforeseen"):
                self._sums.by_period[at, fit - 1, _AT[measure]] += unforeseen * days
        if method == TODAY:
            totals *= self._has_today[:, None]
        elif method == EXPECTED:
            self._sums.expected_beside_today[:] += totals * self._has_today[:, None]
        self._sums.by_period[at, fit - 1] += totals.sum(axis=0)
        self._sums.by_item[at] += totals
