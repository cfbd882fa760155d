"""One store through a backtest: every method's policies meet the lines that followed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.backtest.fitting import Fitted
from invopt.backtest.methods import DAYS_OF_SUPPLY, METHODS, TODAY
from invopt.backtest.trial import Timetable
from invopt.chain.history import StoreHistory
from invopt.chain.items import Items
from invopt.chain.quantities import BASE_UNITS
from invopt.runtime.compiling import kernel
from invopt.settings.load import Settings
from invopt.shelf.simulator import (
    Path,
    Schedule,
    Trace,
    costs_of,
    empty_trace,
    outcome_of,
    pair_path,
    path_of_lines,
    schedule_of,
    simulate,
)
from invopt.shelf.terms import Tariff, tariff_of, terms_of

# BacktestSums over a period. The replay fills the first eight, in this order.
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


class Replayed(NamedTuple):
    item: NDArray[np.int32]
    totals: NDArray[np.float64]  # by method, period, pair and measure
    has_today: NDArray[np.bool_]


def replay_store(
    fitted: Fitted, future: StoreHistory, items: Items, timetable: Timetable, settings: Settings
) -> Replayed:
    """`future` holds the lines from the first fit on.

    Every method opens with the days-of-supply rule's S, in whole packs, and nothing on order.
    """
    lines = future.lines
    item = np.union1d(np.flatnonzero(fitted.known), lines.item).astype(np.int32)
    tariff = tariff_of(items, item, settings.costs, settings.policy.unmet_demand)
    policy = np.ascontiguousarray(fitted.policy[:, :, item])
    opening = policy[METHODS.index(DAYS_OF_SUPPLY), 0, :, 1]
    pairs = _ReplayedPairs(
        lines.bounds(item),
        -(-opening // tariff.multiple) * tariff.multiple,
        items.unit_cost[item] / BASE_UNITS,
        policy,
    )
    totals = np.zeros((*policy.shape[:3], len(MEASURES)))
    _replay(
        path_of_lines(lines, timetable.first_fit_day),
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
    bounds: NDArray[np.int64]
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
        path = pair_path(lines, pairs.bounds, pair)
        terms, value = terms_of(tariff, pair), pairs.value[pair]
        for method in range(methods):
            for fit in range(fits):
                policy = (pairs.policy[method, fit, pair, 0], pairs.policy[method, fit, pair, 1])
                days = (fit * period_days, (fit + 1) * period_days)
                simulate(path, schedule, terms, policy, days, pairs.opening_stock[pair], trace)
                outcome, total = outcome_of(trace, days), totals[method, fit, pair]
                total[0], total[1], total[2] = costs_of(outcome, terms)
                total[3], total[4] = outcome.partial + outcome.full, outcome.orders
                total[5] = outcome.held * value
            for line in range(len(path.day)):
                total = totals[method, path.day[line] // period_days, pair]
                total[6] += 1
                total[7] += path.quantity[line] * value
