"""One store's perishable pairs: their weeks are set up, searched, and summed up by day."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from invopt.domain.demand import DemandDistribution
from invopt.domain.history import StoreHistory
from invopt.domain.inventory import InventoryState
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.load import Settings
from invopt.domain.supply import Reviews
from invopt.planning.perishables.pairs import FreshPairs, Setting, plan_pairs
from invopt.planning.perishables.weeks import ORDERS, draws_for
from invopt.planning.policies.rules import FOLLOWED_DAYS, Rules
from invopt.simulation.cost_rates import StoreCostRates
from invopt.simulation.freshness import store_freshness

_STEPS_OF_WEIGHT = 100  # to a unit: goods that are weighed are planned to 10 g


@dataclass(frozen=True)
class FreshPlan:
    """A row for each perishable pair. Days run from the eve of the as-of date, which is 0 here."""

    rows: NDArray[np.intp]  # of the forecast
    reviews: Reviews  # of the seven evenings from the as-of date
    delivers: NDArray[np.bool_]  # by day: the store is open and gets a delivery
    demand: NDArray[np.float64]  # by pair and day
    levels: NDArray[np.int64]  # likewise: (s, S)
    daily: NDArray[np.float64]  # by pair, row of `Weeks.daily` and day
    by_age: NDArray[np.float64]  # by pair, day and days left
    today: NDArray[np.float64]  # as `daily`, under today's setting
    markdown_saving: NDArray[np.float64]  # a day; NaN without a markdown


def plan_fresh(
    history: StoreHistory,
    items: Items,
    forecast: DemandDistribution,
    store_rates: StoreCostRates,
    rules: Rules,
    stock: InventoryState,
    settings: Settings,
    values_markdown: bool = True,
) -> FreshPlan | None:
    """The week's levels of a store's perishable pairs, or None if it has none.

    Args:
        history, items, settings: What the store is planned on.
        forecast, store_rates, rules: With a row for each of the store's pairs.
        stock: Where a count is recent, the simulated weeks start from its lots and open orders.
        values_markdown: Also find what a markdown saves, by a second search.
    """
    rows = np.flatnonzero(items.perishable[forecast.item] & ~items.on_hold[forecast.item])
    if not len(rows):
        return None
    supply, item, eve_day = history.supply, forecast.item[rows], history.as_of_day - 1
    lead = supply.lead_time_days
    life = np.minimum(items.shelf_life_days[item], FOLLOWED_DAYS)
    shown = 7 + lead + max(supply.review_intervals_days)
    back, ahead = lead + life.max(), shown + life.max() + lead + 21
    days = range(-1 - back, ahead)
    mean, variance = (values[rows] for values in forecast.units_by_day(days))
    delivers = supply.delivers(history.as_of_day + np.array(days))
    step = np.gcd(forecast.common_step(items.order_multiple[forecast.item])[rows], BASE_UNITS)
    step = np.maximum(step, BASE_UNITS // _STEPS_OF_WEIGHT)
    plan = FreshPlan(
        rows,
        Reviews._make(day - eve_day for day in supply.reviews(range(eve_day + 1, eve_day + 8))),
        delivers[back:],
        mean[:, back : back + shown],
        np.zeros((len(rows), shown, 2), np.int64),
        np.zeros((len(rows), ORDERS + 1, shown)),
        np.zeros((len(rows), shown, life.max())),
        np.zeros((len(rows), ORDERS + 1, shown)),
        np.full(len(rows), np.nan),
    )
    for days_of_life in np.unique(life).tolist():
        group = np.flatnonzero(life == days_of_life)
        # Without a count, a warm-up runs until the shelf holds only what it ordered.
        eve = lead + days_of_life
        length, first = eve + shown + days_of_life - 1, back - eve
        schedule = supply.review_days(range(eve_day - eve, eve_day - eve + length))
        setting = Setting(
            schedule, delivers[first:].copy(), eve, draws_for(length), values_markdown
        )
        before = ((0, 0), (eve + 1, 0))  # the days up to the eve
        on_order = np.pad(stock.arrivals(item[group], length - eve - 2), before)
        counted = stock.recent[item[group]]
        pairs = FreshPairs(
            rows[group],
            mean[group, first:],
            variance[group, first:],
            np.pad(stock.by_last_day(item[group]), before),
            np.where(
                counted[:, None],
                on_order,
                _usual_pipeline(setting, mean[group, first:], step[group], length),
            ),
            counted,
            forecast.level_variance[rows[group]],
            forecast.mean_size[rows[group]],
            store_freshness(items, item[group], step[group], settings.perishables),
        )
        results = (plan.levels, plan.daily, plan.by_age, plan.today, plan.markdown_saving)
        plan_pairs(pairs, setting, store_rates, rules, group, results)
    return plan


def _usual_pipeline(
    setting: Setting, mean: NDArray[np.float64], step: NDArray[np.int64], days: int
) -> NDArray[np.int64]:
    """By pair and day, the deliveries before a warm-up's first order arrives: each the mean demand
    until the next. From an empty pipeline that order would be all of S, and the swing between
    spoilage and shortage that it starts outlasts the simulated week."""
    lead, life = setting.schedule.lead_time_days, setting.eve - setting.schedule.lead_time_days
    due = np.flatnonzero(setting.delivers)
    pipeline = np.zeros((len(mean), days), np.int64)
    for day, following in pairwise(due):
        if 1 <= day <= lead:
            pipeline[:, day] = np.rint(mean[:, day : min(following, day + life)].sum(axis=1) / step)
    return pipeline * step[:, None]
