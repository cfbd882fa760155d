"""The simple rules that the two methods are compared with."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.evaluation.backtest.methods import (
    DAYS_OF_SUPPLY,
    FRESH,
    FRESH_DAYS,
    HALF_LIVES_DAYS,
    REORDER_DAYS,
    TEXTBOOK,
    UP_TO_DAYS,
)
from invopt.forecast.averages import DailyDemand
from invopt.forecast.result import Forecast
from invopt.planning.policies.paper import propose
from invopt.planning.policies.rules import Rules
from invopt.planning.store_plan import StorePlan
from invopt.simulation.cost_rates import StoreCostRates

MAX_ORDER_DAYS = 180  # the EOQ of a very cheap item would otherwise last for years


def baseline_policies(
    history: StoreHistory, forecast: Forecast, store_rates: StoreCostRates
) -> dict[str, NDArray[np.int64]]:
    """(s, S) in base units for each pair of the forecast, to the nearest unit.

    The textbook rule is s = μT + zσ√T and S = s + EOQ (Silver, Pyke and Peterson 1998), where T is
    the lead time plus the mean review interval, and μ and σ are those of a day's demand.
    """
    daily = DailyDemand(history, forecast)
    moments = {half_life: daily.moments(half_life) for half_life in HALF_LIVES_DAYS}
    unit = np.gcd(store_rates.multiple, BASE_UNITS)

    def policy(low: NDArray[np.float64], high: NDArray[np.float64]) -> NDArray[np.int64]:
        # S rounds up, as the order does, so that a slow item is still stocked.
        levels = np.column_stack([np.rint(low / unit), np.ceil(high / unit - 1e-9)])
        return levels.astype(np.int64) * unit[:, None]

    cover = history.supply.protection_interval_days
    mean = moments[math.inf][0]
    policies = {DAYS_OF_SUPPLY: policy(REORDER_DAYS * mean, UP_TO_DAYS * mean)}
    for name, (z, half_life) in TEXTBOOK.items():
        mean, deviation = moments[half_life]
        economic = np.sqrt(2 * store_rates.order_line * mean / store_rates.holding)
        economic = np.minimum(economic, MAX_ORDER_DAYS * mean)
        reorder_point = mean * cover + z * deviation * np.sqrt(cover)
        policies[name] = policy(reorder_point, reorder_point + economic)
    return policies


def fresh_policies(
    history: StoreHistory, plan: StorePlan, rows: NDArray[np.intp]
) -> dict[str, NDArray[np.int64]]:
    """(s, S) of these rows on each of the seven evenings from the as-of date.

    The rules know the closed days to come, as the methods do.
    """
    supply, forecast = history.supply, plan.forecast
    days = np.arange(supply.horizon_days)
    closed, covers = forecast.closed(range(len(days))), np.zeros((len(days), 7))
    for review in range(7):
        timing = supply.next_order(history.as_of_day, review + 1)
        covers[review + 1 : timing.end, review] = timing.review == review
    means = DailyDemand(history, forecast).recent_means(rows, FRESH_DAYS)
    unit = np.gcd(plan.store_rates.multiple[rows], BASE_UNITS)[:, None]
    policies = {}
    for name, (multiple, by_weekday) in FRESH.items():
        level = (
            np.rint(multiple * (means[by_weekday][:, days % 7] * ~closed) @ covers / unit).astype(
                np.int64
            )
            * unit
        )
        policies[name] = np.stack([level, level], axis=-1)
    return policies


def plain_paper_policies(
    history: StoreHistory,
    items: Items,
    forecast: Forecast,
    store_rates: StoreCostRates,
    rules: Rules,
) -> NDArray[np.int64]:
    """The search as Zhang et al. (2014) describe it: on all days of the history, and no more."""
    calendar = replace(forecast.calendar, open=np.ones_like(forecast.calendar.open))
    whole = replace(forecast, calendar=calendar, start=np.zeros_like(forecast.start))
    whole = replace(whole, seen=np.zeros_like(forecast.seen))
    return np.maximum(propose(history, items, whole, store_rates, rules)[0], 0)
