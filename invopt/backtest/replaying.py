"""One store through the backtest: refit every method, then live through the lines that followed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.backtest.baselines import (
    DAYS_OF_SUPPLY,
    PLAIN_PAPER,
    TEXTBOOK,
    baseline_policies,
    plain_paper_policies,
)
from invopt.chain.history import StoreHistory
from invopt.chain.items import Items
from invopt.chain.levels import Levels
from invopt.chain.quantities import BASE_UNITS, UNSET
from invopt.demand.evidence import Evidence
from invopt.policies.expected.pricing import Price
from invopt.policies.store import plan_store
from invopt.runtime.compiling import kernel
from invopt.settings.load import Settings
from invopt.shelf.simulator import Path, Schedule, Trace, empty_trace, schedule_of, simulate
from invopt.shelf.terms import Tariff, tariff_of, terms_of

EXPECTED, PAPER, TODAY = "expected", "paper", "today"
METHODS = (EXPECTED, PAPER, PLAIN_PAPER, TODAY, DAYS_OF_SUPPLY, *TEXTBOOK)

# Totals over a period. The replay fills the first eight, in this order.
MEASURES = (
    "holding_cost",
    "ordering_cost",
    "stockout_cost",
    "lines_short",
    "order_lines",
    "stock_value",  # summed over the days
    "lines",
    "demand_value",
    "pairs",
    "policies_changed",
    "forecast_lines_short",
    "lines_short_without_history",
)


@dataclass(frozen=True)
class Timetable:
    first_fit_day: int
    fits: int
    period_days: int
    history_days: int

    @property
    def end_day(self) -> int:
        return self.first_fit_day + self.fits * self.period_days

    @property
    def fit_days(self) -> range:
        return range(self.first_fit_day, self.end_day, self.period_days)


class Fitted(NamedTuple):
    """By item; `policy` and `forecast` by method and fit first, `has_history` by fit first."""

    policy: NDArray[np.int64]  # (s, S); (0, 0) where a fit has not met the item
    forecast: NDArray[np.float64]  # lines short a day
    has_history: NDArray[np.bool_]
    known: NDArray[np.bool_]  # sold before some fit, or listed
    has_today: NDArray[np.bool_]


class Replayed(NamedTuple):
    item: NDArray[np.int32]
    totals: NDArray[np.float64]  # by method, period, pair and measure
    has_today: NDArray[np.bool_]


def fit_store(
    history_on: Callable[[int], StoreHistory],
    items: Items,
    evidence: Sequence[Evidence],
    timetable: Timetable,
    settings: Settings,
) -> Fitted:
    """`history_on(day)` is the store's history as of that day, and all that a fit gets to see."""
    shape = (len(METHODS), timetable.fits, len(items))
    policy, forecast = np.zeros((*shape, 2), np.int64), np.zeros(shape)
    has_history, (known, has_today) = np.zeros(shape[1:], bool), np.zeros((2, len(items)), bool)
    published: dict[str, Levels] = {}
    for fit, day in enumerate(timetable.fit_days):
        history = history_on(day) if fit == 0 else _after_rollout(history_on(day))
        for method in (EXPECTED, PAPER):
            chosen = settings.policy.model_copy(update={"method": method})
            chosen_settings = settings.model_copy(update={"policy": chosen})
            plan = plan_store(history, items, evidence[fit], published.get(method), chosen_settings)
            published[method], item = plan.levels, plan.forecast.item
            policy[METHODS.index(method), fit, item] = plan.choices.policy
            forecast[METHODS.index(method), fit, item] = Price(*plan.choices.price.T).stockouts
        tariff = tariff_of(items, item, settings.costs)
        baselines = baseline_policies(history, plan.forecast, tariff)
        baselines[PLAIN_PAPER] = plain_paper_policies(
            history, items, plan.forecast, tariff, plan.rules
        )
        for method, levels in baselines.items():
            policy[METHODS.index(method), fit, item] = levels
        if fit == 0:
            has_today[item] = plan.rules.current[:, 0] != UNSET
            policy[METHODS.index(TODAY)][:, item] = np.maximum(plan.rules.current, 0)
        has_history[fit, history.lines.item] = known[item] = True
    return Fitted(policy, forecast, has_history, known, has_today)


def _after_rollout(history: StoreHistory) -> StoreHistory:
    """After the first fit, the policy in force is the method's own, unless it is locked."""
    listed = history.store_items
    listed = listed._replace(
        current_reorder_point=np.where(listed.locked, listed.current_reorder_point, UNSET),
        current_order_up_to=np.where(listed.locked, listed.current_order_up_to, UNSET),
    )
    return replace(history, store_items=listed)


def replay_store(
    fitted: Fitted, future: StoreHistory, items: Items, timetable: Timetable, settings: Settings
) -> Replayed:
    """`future` holds the lines from the first fit on.

    Every method opens with the days-of-supply rule's S, in whole packs, and nothing on order.
    """
    lines = future.lines
    item = np.union1d(np.flatnonzero(fitted.known), lines.item).astype(np.int32)
    tariff = tariff_of(items, item, settings.costs)
    policy = np.ascontiguousarray(fitted.policy[:, :, item])
    opening = policy[METHODS.index(DAYS_OF_SUPPLY), 0, :, 1]
    pairs = _ReplayedPairs(
        np.searchsorted(lines.item, item, "left"),
        np.searchsorted(lines.item, item, "right"),
        -(-opening // tariff.multiple) * tariff.multiple,
        items.unit_cost[item] / BASE_UNITS,
        policy,
    )
    totals = np.zeros((*policy.shape[:3], len(MEASURES)))
    _replay(
        Path((lines.day - timetable.first_fit_day).astype(np.int32), lines.quantity.copy()),
        pairs,
        schedule_of(future.store, timetable.first_fit_day),
        tariff,
        empty_trace(timetable.fits * timetable.period_days),
        totals,
    )
    column = dict(zip(MEASURES, np.moveaxis(totals, -1, 0), strict=True))
    column["pairs"][:] = 1
    column["policies_changed"][:, 1:] = (policy[:, 1:] != policy[:, :-1]).any(axis=-1)
    column["forecast_lines_short"][:] = fitted.forecast[:, :, item] * timetable.period_days
    column["lines_short_without_history"][:] = column["lines_short"] * ~fitted.has_history[:, item]
    totals[METHODS.index(TODAY)] *= fitted.has_today[item, None]
    return Replayed(item, totals, fitted.has_today[item])


class _ReplayedPairs(NamedTuple):
    first_line: NDArray[np.int64]
    end_line: NDArray[np.int64]
    opening_stock: NDArray[np.int64]
    value: NDArray[np.float64]  # of a base unit
    policy: NDArray[np.int64]  # by method, fit and pair


@kernel
def _replay(
    lines: Path,
    pairs: _ReplayedPairs,
    schedule: Schedule,
    tariff: Tariff,
    trace: Trace,
    totals: NDArray[np.float64],
) -> None:
    methods, fits = totals.shape[:2]
    period_days = len(trace.stock) // fits
    for pair in range(len(pairs.value)):
        first, end = pairs.first_line[pair], pairs.end_line[pair]
        path = Path(lines.day[first:end], lines.quantity[first:end])
        terms, value = terms_of(tariff, pair), pairs.value[pair]
        for method in range(methods):
            for fit in range(fits):
                policy = (pairs.policy[method, fit, pair, 0], pairs.policy[method, fit, pair, 1])
                days = (fit * period_days, (fit + 1) * period_days)
                simulate(path, schedule, terms, policy, days, pairs.opening_stock[pair], trace)
                held = 0.0
                partial = full = orders = 0
                for day in range(days[0], days[1]):
                    held += max(trace.stock[day], 0)
                    orders += trace.ordered[day] > 0
                    partial += trace.partial[day]
                    full += trace.full[day]
                total = totals[method, fit, pair]
                total[0], total[1] = held * terms.holding, orders * terms.order_line
                total[2] = partial * terms.partial_stockout + full * terms.full_stockout
                total[3], total[4], total[5] = partial + full, orders, held * value
            for line in range(len(path.day)):
                total = totals[method, path.day[line] // period_days, pair]
                total[6] += 1
                total[7] += path.quantity[line] * value
