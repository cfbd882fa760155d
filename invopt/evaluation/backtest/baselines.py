"""One store's levels at one fit: those of a plan, and of the simple rules it is compared with.

The rules estimate demand by moving averages. With d_t the base units sold on day t, and
w_t = 2^(-age_t / half-life) on the days that count,

    mean = sum(w_t d_t) / sum(w_t),    variance = sum(w_t (d_t - mean)^2) / sum(w_t).

These are exponentially weighted moments (Brown 1959); an infinite half-life gives the plain ones.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.evaluation.backtest import methods
from invopt.forecast.grids import quantities_of
from invopt.forecast.result import Forecast
from invopt.planning.policies.paper import propose
from invopt.planning.replaying import MethodLevels
from invopt.planning.store_plan import StorePlan
from invopt.simulation.cost_rates import StoreCostRates

MAX_ORDER_DAYS = 180  # Heuristic: the EOQ of a very cheap item would otherwise last for years


def levels_of(policy: NDArray[np.int64], plan: StorePlan, items: Items) -> MethodLevels:
    """`policy` is by row of the plan, and holds on every day. Other items get (0, 0)."""
    by_item = np.zeros((len(items), 2), np.int64)
    by_item[plan.forecast.item] = policy
    return MethodLevels(by_item, np.repeat(by_item[items.perishable, None], 7, axis=1))


def planned_levels(
    plan: StorePlan, items: Items, daily: NDArray[np.int64] | None = None
) -> MethodLevels:
    """`daily` replaces the levels of the plan's fresh rows on the seven evenings."""
    levels = levels_of(plan.choices.policy, plan, items)
    if plan.fresh:
        place = np.cumsum(items.perishable)[plan.forecast.item[plan.fresh.rows]] - 1
        levels.daily[place] = plan.fresh.levels[:, 1:8] if daily is None else daily
    return levels


def baseline_levels(
    history: StoreHistory, plan: StorePlan, items: Items, assortment: str
) -> dict[str, MethodLevels]:
    """A rule that is for some pairs only takes the expected method's `plan` for the others."""
    policies = baseline_policies(history, plan.forecast, plan.store_rates)
    policies[methods.PLAIN_PAPER] = _plain_paper_policies(history, items, plan)
    if assortment == "division":
        one_pack = np.outer(items.order_multiple[plan.forecast.item], [0, 1])
        borrowed = plan.forecast.borrowed[:, None]
        policies[methods.ONE_PACK] = np.where(borrowed, one_pack, plan.choices.policy)
    daily = planned_levels(plan, items).daily
    levels = {
        method: levels_of(policy, plan, items)._replace(daily=daily)
        for method, policy in policies.items()
    }
    if plan.fresh:
        for method, fresh in _fresh_policies(history, plan, plan.fresh.rows).items():
            levels[method] = planned_levels(plan, items, fresh)
    return levels


def _daily(history: StoreHistory, forecast: Forecast) -> tuple[np.ndarray, np.ndarray]:
    """By pair and day: the base units sold, and whether it is open and past the pair's launch."""
    days = range(history.first_day, history.as_of_day)
    counts = forecast.calendar.open & (np.arange(len(days)) >= forecast.start[:, None])
    return quantities_of(history.lines, forecast.item, days), counts


def baseline_policies(
    history: StoreHistory, forecast: Forecast, store_rates: StoreCostRates
) -> dict[str, NDArray[np.int64]]:
    """(s, S) in base units for each pair of the forecast, to the nearest unit.

    The textbook rule is s = μT + zσ√T and S = s + EOQ (Silver, Pyke and Peterson 1998), where T is
    the lead time plus the mean review interval, and μ and σ are those of a day's demand.
    """
    sold, counts = _daily(history, forecast)
    moments = {}
    for half_life in methods.HALF_LIVES_DAYS:
        weight = 0.5 ** (np.arange(sold.shape[1])[::-1] / half_life)
        total = np.maximum(counts @ weight, 1e-300)
        mean = sold @ weight / total
        moments[half_life] = mean, np.sqrt((counts * (sold - mean[:, None]) ** 2) @ weight / total)
    unit = np.gcd(store_rates.multiple, BASE_UNITS)

    def policy(low: NDArray[np.float64], high: NDArray[np.float64]) -> NDArray[np.int64]:
        # S rounds up, as the order does, so that a slow item is still stocked.
        levels = np.column_stack([np.rint(low / unit), np.ceil(high / unit - 1e-9)])
        return levels.astype(np.int64) * unit[:, None]

    cover = history.supply.protection_interval_days
    mean = moments[math.inf][0]
    policies = {
        methods.DAYS_OF_SUPPLY: policy(methods.REORDER_DAYS * mean, methods.UP_TO_DAYS * mean)
    }
    for name, (z, half_life) in methods.TEXTBOOK.items():
        mean, deviation = moments[half_life]
        economic = np.sqrt(2 * store_rates.order_line * mean / store_rates.holding)
        economic = np.minimum(economic, MAX_ORDER_DAYS * mean)
        reorder_point = mean * cover + z * deviation * np.sqrt(cover)
        policies[name] = policy(reorder_point, reorder_point + economic)
    return policies


def _fresh_policies(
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
    sold, counts = (grid[:, -methods.FRESH_DAYS :] for grid in _daily(history, forecast))
    weekday = (np.arange(-sold.shape[1], 0)[:, None] % 7 == np.arange(7)).astype(float)
    trades = sold.sum(axis=0) @ weekday > 0  # a weekday without sales is left out of the mean
    seen = counts[rows] @ weekday
    mean = sold[rows].sum(axis=1) / np.maximum(seen @ trades, 1)
    own = np.where(seen > 0, sold[rows] @ weekday / np.maximum(seen, 1), mean[:, None])
    means = (np.outer(mean, trades), own)
    unit = np.gcd(plan.store_rates.multiple[rows], BASE_UNITS)[:, None]
    policies = {}
    for name, (multiple, by_weekday) in methods.FRESH.items():
        wanted = multiple * (means[by_weekday][:, days % 7] * ~closed) @ covers
        level = np.rint(wanted / unit).astype(np.int64) * unit
        policies[name] = np.stack([level, level], axis=-1)
    return policies


def _plain_paper_policies(
    history: StoreHistory, items: Items, plan: StorePlan
) -> NDArray[np.int64]:
    """The search as Zhang et al. (2014) describe it: on all days of the history, and no more."""
    forecast = plan.forecast
    calendar = replace(forecast.calendar, open=np.ones_like(forecast.calendar.open))
    whole = replace(forecast, calendar=calendar, start=np.zeros_like(forecast.start))
    whole = replace(whole, seen=np.zeros_like(forecast.seen))
    return np.maximum(propose(history, items, whole, plan.store_rates, plan.rules)[0], 0)
