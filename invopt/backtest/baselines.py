"""The simple rules that the two methods are compared with."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invopt.chain.history import StoreHistory
from invopt.chain.items import Items
from invopt.chain.quantities import BASE_UNITS
from invopt.demand.forecast import Forecast
from invopt.policies.paper.paths import propose
from invopt.policies.rules import Rules
from invopt.shelf.terms import Tariff

TEXTBOOK = {f"textbook_z{z:g}": z for z in (1.28, 1.65, 2.33, 3.0, 4.0)}
DAYS_OF_SUPPLY = "days_of_supply"
PLAIN_PAPER = "paper_without_rules"
REORDER_DAYS, UP_TO_DAYS = 14, 28
MAX_ORDER_DAYS = 180


def baseline_policies(
    history: StoreHistory, forecast: Forecast, tariff: Tariff
) -> dict[str, NDArray[np.int64]]:
    """(s, S) in base units for each pair of the forecast, to the nearest unit.

    The rules get the same help as the methods: the daily mean and deviation leave out closed days
    and the days before a launch.
    """
    pairs, days = len(forecast.item), len(forecast.calendar.open)
    lines = history.lines
    cell = np.searchsorted(forecast.item, lines.item) * days + (lines.day - history.first_day)
    daily = np.bincount(cell, lines.quantity, pairs * days).reshape(pairs, days)
    counts = forecast.calendar.open & (np.arange(days) >= forecast.start[:, None])
    counted = np.maximum(counts.sum(axis=1), 1)
    mean = daily.sum(axis=1) / counted
    deviation = np.sqrt((counts * (daily - mean[:, None]) ** 2).sum(axis=1) / counted)
    unit = np.gcd(tariff.multiple, BASE_UNITS)

    def policy(low: NDArray[np.float64], high: NDArray[np.float64]) -> NDArray[np.int64]:
        # S rounds up, as the order does, so that a slow item is still stocked.
        levels = np.column_stack([np.rint(low / unit), np.ceil(high / unit - 1e-9)])
        return levels.astype(np.int64) * unit[:, None]

    cover = history.store.lead_time_days + 7 / len(history.store.delivery_days)
    economic = np.sqrt(2 * tariff.order_line * mean / tariff.holding)
    economic = np.minimum(economic, MAX_ORDER_DAYS * mean)
    policies = {DAYS_OF_SUPPLY: policy(REORDER_DAYS * mean, UP_TO_DAYS * mean)}
    for name, z in TEXTBOOK.items():
        reorder_point = mean * cover + z * deviation * np.sqrt(cover)
        policies[name] = policy(reorder_point, reorder_point + economic)
    return policies


def plain_paper_policies(
    history: StoreHistory, items: Items, forecast: Forecast, tariff: Tariff, rules: Rules
) -> NDArray[np.int64]:
    """The search as Zhang et al. (2014) describe it: on all days of the history, and no more."""
    calendar = replace(forecast.calendar, open=np.ones_like(forecast.calendar.open))
    whole = replace(forecast, calendar=calendar, start=np.zeros_like(forecast.start))
    return propose(history, items, whole, tariff, rules)[0]
