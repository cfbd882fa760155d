"""One store's perishable pairs: their weeks are set up, searched, and summed up by day."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import weekday
from invopt.domain.demand import Forecast
from invopt.domain.history import StoreHistory
from invopt.domain.inventory import Stock
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.records import NEVER
from invopt.domain.settings.load import Settings
from invopt.planning.perishables.pairs import FreshPairs, Setting, plan_pairs
from invopt.planning.perishables.weeks import (
    ORDERS,
    draws_for,
)
from invopt.planning.policies.rules import FOLLOWED_DAYS, Rules
from invopt.simulation.cost_rates import StoreCostRates
from invopt.simulation.freshness import (
    store_freshness,
)
from invopt.simulation.simulator import schedule_of

_STEPS_OF_WEIGHT = 100  # to a unit: goods that are weighed are planned to 10 g


@dataclass(frozen=True)
class FreshPlan:
    """A row for each perishable pair. Days run from the eve of the as-of date, which is 0 here."""

    rows: NDArray[np.intp]  # of the forecast
    delivers: NDArray[np.bool_]  # by day: the store is open and gets a delivery
    demand: NDArray[np.float64]  # by pair and day
    levels: NDArray[np.int64]  # likewise: (s, S)
    daily: NDArray[np.float64]  # by pair, row of `Weeks.daily` and day
    by_age: NDArray[np.float64]  # by pair, day and days left
    today: NDArray[np.float64]  # as `daily`, under today's setting
    markdown_saving: NDArray[np.float64]  # a day; NaN without a markdown


def steps_of(forecast: Forecast, items: Items, rows: NDArray[np.intp]) -> NDArray[np.int64]:
    """The least quantity that matters: the common divisor of lines and packs, within bounds."""
    demand = forecast.demand
    divisor = np.gcd.reduceat(demand.size, demand.first_size[:-1])[rows]
    divisor = np.gcd(np.gcd(divisor, items.order_multiple[forecast.item[rows]]), BASE_UNITS)
    return np.maximum(divisor, BASE_UNITS // _STEPS_OF_WEIGHT)


def plan_fresh(
    history: StoreHistory,
    items: Items,
    forecast: Forecast,
    store_rates: StoreCostRates,
    rules: Rules,
    stock: Stock,
    settings: Settings,
    values_markdown: bool = True,
) -> FreshPlan | None:
    rows = np.flatnonzero(items.perishable[forecast.item] & ~items.on_hold[forecast.item])
    if not len(rows):
        return None
    store, item = history.store, forecast.item[rows]
    lead = store.lead_time_days
    life = np.minimum(items.shelf_life_days[item], FOLLOWED_DAYS)
    longest_gap = int(np.diff([*store.delivery_days, store.delivery_days[0] + 7]).max())
    shown = 8 + lead + longest_gap - 1
    back, ahead = lead + life.max(), shown + life.max() + lead + 21
    days = range(-1 - back, ahead)
    mean, variance = (values[rows] for values in forecast.units_by_day(days))
    weekdays = weekday(history.as_of_day + np.array(days))
    delivers = np.isin(weekdays, store.delivery_days) & ~forecast.closed(days)
    plan = FreshPlan(
        rows,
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
        # Without a count, a warm-up fills the pipeline and then the shelf.
        eve = lead + days_of_life
        length, first = eve + shown + days_of_life - 1, back - eve
        schedule = schedule_of(store, history.as_of_day - 1 - eve)
        setting = Setting(
            schedule, delivers[first:].copy(), eve, draws_for(length), values_markdown
        )
        pairs = FreshPairs(
            rows[group],
            mean[group, first:],
            variance[group, first:],
            *_opening(history, items, item[group], stock, eve, length),
            stock.recent[item[group]],
            forecast.level_variance[rows[group]],
            forecast.mean_size[rows[group]],
            store_freshness(
                items, item[group], steps_of(forecast, items, rows[group]), settings.perishables
            ),
        )
        results = (plan.levels, plan.daily, plan.by_age, plan.today, plan.markdown_saving)
        plan_pairs(pairs, setting, store_rates, rules, group, results)
    return plan


def _opening(
    history: StoreHistory, items: Items, item: NDArray[np.int32], stock: Stock, eve: int, days: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """By pair and day: the stock by its last day, and the open orders by the day they are due.

    A lot without a date is taken to be from the last delivery before its count.
    """
    origin = history.as_of_day - 1 - eve
    life = items.shelf_life_days[item]
    lots, incoming = (
        np.zeros((len(item), days + life.max()), np.int64),
        np.zeros((len(item), days), np.int64),
    )

    def add(
        target: NDArray[np.int64],
        of: NDArray[np.int32],
        day: NDArray[np.int64],
        quantity: NDArray[np.int64],
        last: NDArray[np.int64],
    ) -> None:
        own = np.isin(of, item)
        row = np.searchsorted(item, of[own])
        np.add.at(
            target, (row, np.clip(day[own] - origin, 0, last[row])), np.maximum(quantity[own], 0)
        )

    counts, orders = history.lots, history.open_orders
    since = np.min(
        (weekday(counts.day)[:, None] - np.array(history.store.delivery_days)) % 7, axis=1
    )
    # Stock that is still there at a day's close had at least one more day.
    guessed = np.maximum(
        counts.day - since + items.shelf_life_days[counts.item] - 1, counts.day + 1
    )
    guessed -= items.shelf_life_days[counts.item] == 1
    add(
        lots,
        counts.item,
        np.where(counts.expires_day == NEVER, guessed, counts.expires_day),
        counts.on_hand,
        eve + life - 1,
    )
    due = orders.due_day.astype(np.int64)
    landed = (due > stock.counted_on[orders.item]) & (due < history.as_of_day)
    add(
        lots,
        orders.item,
        due + items.shelf_life_days[orders.item] - 1,
        orders.quantity * landed,
        eve + life - 1,
    )
    # What has sold since the count came off the oldest lots.
    gone = np.maximum(lots.sum(axis=1) - stock.on_hand[item], 0)
    lots = np.diff(np.maximum(lots.cumsum(axis=1) - gone[:, None], 0), axis=1, prepend=0)
    lots[:, : eve + 1] = 0
    coming = stock.coming
    add(
        incoming,
        coming.item,
        coming.due_day.astype(np.int64),
        coming.quantity,
        np.full(len(item), days - 1),
    )
    return lots, incoming
