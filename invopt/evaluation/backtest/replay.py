"""One store through a backtest: at each fit every method plans, and then lives through a period."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.levels import Levels
from invopt.domain.quantities import UNSET
from invopt.domain.settings.load import with_flags
from invopt.domain.stores import Store
from invopt.domain.supply import Timing
from invopt.evaluation.backtest.baselines import baseline_levels, levels_of, planned_levels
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
from invopt.planning.orders.first_review import ordering_of
from invopt.planning.policies.expected.pricing import Performance
from invopt.planning.policies.expected.tables import empty_workspace
from invopt.planning.problem import StoreProblem
from invopt.planning.replaying import (
    MEASURES,
    MethodLevels,
    Orderer,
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
        daily = np.zeros((np.count_nonzero(items.perishable), 7, 2), np.int64)
        nothing = MethodLevels(np.zeros((len(items), 2), np.int64), daily)
        self.levels = {method: nothing for method in METHODS if method not in absent}
        self._shelves = {name: empty_shelves(self._future.supply, items) for name in self.levels}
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
            self._settings = self._trial.settings.with_stockout_cost(pooled.stockout_price)
        items = self._trial.items
        if fit == 0:
            self._open()
        days = range(day, day + self._trial.timetable.period_days)
        period, lines = period_of(self._future, items, days, self._settings)
        for method, levels in self.levels.items():
            totals = np.zeros((len(items), len(MEASURES)))
            recorded = method == EXPECTED and self._trial.own_sales
            by_day = np.zeros((2, len(items), len(days) * recorded), np.int64)
            own_orders = orderer if method == EXPECTED else None
            live(period, levels, own_orders, self._shelves[method], totals, by_day)
            if recorded:
                lost = by_day[1] * period.store_rates.lost[:, None]
                self._own_sales.add(lines, day, by_day[0], lost)
            if fit:
                changed = levels.policy != before[method].policy
                totals[:, _AT["policies_changed"]] = changed.any(axis=1)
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
        real = pooled.corrected(trial.history(self._store, day))
        for method in reversed(PLANNED):  # so the expected method's plan is left for the rules
            own = seen if seen and method == EXPECTED else pooled
            history = own.corrected(self.seen_history(day)) if own is seen else real
            history = self._as_lived(history, method, is_first)
            search = EXPECTED if method == EXPECTED else PAPER
            settings = with_flags(trial.settings, "policy", method=search)
            published = self._published.get(method)
            plan = own.plan(history, items, published, settings, stop_early=method == EARLY_PAPER)
            self._published[method] = plan.levels
            self.levels[method] = planned_levels(plan, items)
            short = np.zeros(len(items))
            short[plan.forecast.item] = (
                Performance(*plan.choices.performance.T).stockouts * plan.has_row
            )
            unforeseen = unforeseen_lines(history, own.priors, trial.timetable.period_days)
            self._promises[method] = short, unforeseen + plan.unplanned_rate
        orderer = _orderer_of(history, plan, trial) if trial.orders else None
        if seen:  # the rules get the forecast's help with the real history
            plan = pooled.plan(real, items, None, settings)
        self.levels |= baseline_levels(real, plan, items, trial.settings.policy.assortment)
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
        listed = history.store_items
        # After the first fit, the policy in force is the method's own, unless it is locked.
        stays = listed.locked | is_first
        listed = listed._replace(
            current_reorder_point=np.where(stays, listed.current_reorder_point, UNSET),
            current_order_up_to=np.where(stays, listed.current_order_up_to, UNSET),
        )
        return replace(history, store_items=listed, lots=lots, open_orders=orders)

    def _open(self) -> None:
        """Every method opens with the days-of-supply rule's S in whole packs, but nothing fresh."""
        items = self._trial.items
        packs = -(-self.levels[DAYS_OF_SUPPLY].policy[:, 1] // items.order_multiple)
        for shelves in self._shelves.values():
            shelves.stock[:] = packs * items.order_multiple * ~items.perishable

    def _count(self, method: str, fit: int, totals: NDArray[np.float64]) -> None:
        days, at = self._trial.timetable.period_days, METHODS.index(method)
        short = totals[:, _AT["lines_short"]]
        totals[:, _AT["lines_short_without_history"]] = short * ~self._has_history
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


def _orderer_of(history: StoreHistory, plan: StorePlan, trial: Trial) -> Orderer:
    supply, period_days = history.supply, trial.timetable.period_days
    days = period_days + supply.horizon_days
    timings = (supply.next_order(history.as_of_day, day + 1) for day in range(period_days))
    reviews = [timing for timing in timings if timing.review == timing.first - 1]
    row = np.full(len(trial.items), -1)
    row[plan.forecast.item] = np.arange(len(plan.forecast.item))
    ordering = ordering_of(plan, trial.items, trial.settings.policy, days)
    timing = np.array(reviews, np.int64).reshape(-1, len(Timing._fields))
    return Orderer(ordering, row, timing, empty_workspace())
