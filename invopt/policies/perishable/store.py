"""One store's perishable pairs: their weeks are set up, searched, and summed up by day."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.chain.days import weekday
from invopt.chain.history import StoreHistory
from invopt.chain.items import Items
from invopt.chain.quantities import BASE_UNITS, UNSET
from invopt.chain.shelf_records import NEVER
from invopt.demand.forecast import Forecast
from invopt.policies.perishable.search import Needs, search_levels
from invopt.policies.perishable.weeks import (
    ORDERS,
    Draws,
    Weeks,
    draw_demand,
    draws_for,
    trial,
)
from invopt.policies.rules import FOLLOWED_DAYS, Rules, limits_of
from invopt.policies.stock import Stock
from invopt.runtime.compiling import kernel
from invopt.settings.load import Settings
from invopt.shelf.freshness import (
    Freshness,
    FreshTariff,
    empty_aging,
    fresh_tariff,
    freshness_of,
)
from invopt.shelf.simulator import Schedule, Trace, schedule_of
from invopt.shelf.terms import Tariff, Terms, terms_of

_ALIKE = 0.5  # deviations, by judgement: needs that differ by less all take the same z
_FLOOR = 0.2  # by judgement: added to both sides of a ratio of demand, so that 0 has a log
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


class _Setting(NamedTuple):
    """What the pairs of one shelf life share. Day `eve` is the eve of the as-of date."""

    schedule: Schedule
    delivers: NDArray[np.bool_]
    eve: int
    draws: Draws


class _Fresh(NamedTuple):
    """By pair."""

    rows: NDArray[np.intp]
    mean: NDArray[np.float64]  # this and the next three: by day too
    variance: NDArray[np.float64]
    lots: NDArray[np.int64]
    incoming: NDArray[np.int64]
    counted: NDArray[np.bool_]
    doubt: NDArray[np.float64]
    mean_size: NDArray[np.float64]
    tariff: FreshTariff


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
    tariff: Tariff,
    rules: Rules,
    stock: Stock,
    settings: Settings,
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
    weekdays = (weekday(history.as_of_day) + np.array(days)) % 7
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
        setting = _Setting(schedule, delivers[first:].copy(), eve, draws_for(length))
        pairs = _Fresh(
            rows[group],
            mean[group, first:],
            variance[group, first:],
            *_opening(history, items, item[group], stock, eve, length),
            stock.recent[item[group]],
            forecast.level_variance[rows[group]],
            forecast.mean_size[rows[group]],
            fresh_tariff(
                items, item[group], steps_of(forecast, items, rows[group]), settings.perishables
            ),
        )
        results = (plan.levels, plan.daily, plan.by_age, plan.today, plan.markdown_saving)
        _plan(pairs, setting, tariff, rules, group, results)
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
        (weekday(0) + counts.day[:, None] - np.array(history.store.delivery_days)) % 7, axis=1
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


@kernel
def _plan(
    pairs: _Fresh,
    setting: _Setting,
    tariff: Tariff,
    rules: Rules,
    places: NDArray[np.intp],
    results: tuple[
        NDArray[np.int64],
        NDArray[np.float64],
        NDArray[np.float64],
        NDArray[np.float64],
        NDArray[np.float64],
    ],
) -> None:
    levels, daily, by_age, today, markdown_saving = results
    eve, shown = setting.eve, levels.shape[1]
    for pair in range(len(places)):
        row, place = pairs.rows[pair], places[pair]
        weeks = _weeks_of(pairs, pair, setting, terms_of(tariff, row), by_age.shape[2])
        needs, before = _needs_of(pairs, pair, setting, weeks, rules), np.zeros(len(weeks.demand))
        if rules.current[row, 0] != UNSET:
            _live_by(weeks, needs, rules.current[row])
            trial(weeks, True, np.inf)
            _keep(weeks.daily, eve, today[place])
            weeks.daily[:], weeks.by_age[:] = 0.0, 0.0
        if rules.fixed[row, 0] != UNSET:
            _live_by(weeks, needs, rules.fixed[row])
        else:
            cost = search_levels(weeks, needs, before)
            if weeks.aging.terms.marked_days > 0:
                plain = _without_markdown(weeks)
                saving = (
                    search_levels(
                        plain,
                        Needs(
                            needs.mean,
                            needs.deviation,
                            needs.tilt,
                            (0, 0),
                            needs.limits,
                            needs.most_short,
                        ),
                        before,
                    )
                    - cost
                )
                markdown_saving[place] = saving / shown
        trial(weeks, True, np.inf)
        _keep(weeks.daily, eve, daily[place])
        for day in range(shown):
            levels[place, day, 0], levels[place, day, 1] = (
                weeks.aging.levels[eve + day, 0],
                weeks.aging.levels[eve + day, 1],
            )
            for days_left in range(by_age.shape[2]):
                by_age[place, day, days_left] = weeks.by_age[eve + day, days_left]


@kernel
def _keep(by_day: NDArray[np.float64], eve: int, kept: NDArray[np.float64]) -> None:
    for figure in range(len(kept)):
        for day in range(kept.shape[1]):
            kept[figure, day] = by_day[figure, eve + day]


@kernel
def _live_by(weeks: Weeks, needs: Needs, policy: NDArray[np.int64]) -> None:
    for day in range(len(weeks.day)):
        for level in range(2):
            weeks.aging.levels[day, level] = policy[level] if needs.deviation[day] > 0 else 0


@kernel
def _weeks_of(pairs: _Fresh, pair: int, setting: _Setting, terms: Terms, ages: int) -> Weeks:
    fresh, eve = freshness_of(pairs.tariff, pair), setting.eve
    demand = draw_demand(
        pairs.mean[pair], pairs.variance[pair], pairs.doubt[pair], fresh.step, setting.draws
    )
    count, days = demand.shape
    blank = np.zeros((5, days), np.int64)
    trace, lots = (
        Trace(blank[0], blank[1], blank[2], blank[3], blank[4]),
        np.zeros(days + fresh.shelf_life_days, np.int64),
    )
    aging = empty_aging(fresh, days)
    if pairs.counted[pair]:
        for day in range(min(len(lots), pairs.lots.shape[1])):
            lots[day] = pairs.lots[pair, day]
            trace.stock[eve - 1] += lots[day]
        for day in range(days):
            aging.incoming[day] = pairs.incoming[pair, day]
        demand[:, eve] = 0  # the eve's sales are over
    # A day's demand is simulated as one line, so the cost of a line short is spread over its units.
    shortage = terms.shortage + terms.full_stockout / pairs.mean_size[pair]
    terms = Terms(terms.multiple, terms.holding, terms.order_line, 0.0, 0.0, 1.0, shortage, True)
    first = eve if pairs.counted[pair] else 1
    results = np.zeros(count), np.zeros((ORDERS + 1, days)), np.zeros((days, ages))
    return Weeks(
        demand,
        np.arange(days).astype(np.int32),
        first,
        (eve, days - fresh.shelf_life_days + 1),
        eve if pairs.counted[pair] else eve + fresh.shelf_life_days - 1,
        lots,
        setting.schedule,
        terms,
        trace,
        aging,
        *results,
    )


@kernel
def _without_markdown(weeks: Weeks) -> Weeks:
    was = weeks.aging.terms
    terms = Freshness(
        was.shelf_life_days,
        was.step,
        0,
        was.spoilage,
        0.0,
        0.0,
        was.freshest_share,
        was.age_loss,
        0.0,
    )
    aging = empty_aging(terms, len(weeks.day))
    for day in range(len(weeks.day)):
        aging.incoming[day] = weeks.aging.incoming[day]
    return Weeks(*weeks[:9], aging, weeks.cost, weeks.daily, weeks.by_age)


@kernel
def _unsold(weeks: Weeks, mean: NDArray[np.float64], eve: int) -> NDArray[np.float64]:
    """What mean demand would leave of the real lots and open orders, by their last day."""
    left, life = weeks.opening_lots.astype(np.float64), weeks.aging.terms.shelf_life_days
    for day in range(eve + 1, len(weeks.day)):
        left[day + life - 1] += weeks.aging.incoming[day]
        wanted = mean[day]
        for last_day in range(day, day + life):
            taken = min(left[last_day], wanted)
            left[last_day], wanted = left[last_day] - taken, wanted - taken
    return left


@kernel
def _needs_of(pairs: _Fresh, pair: int, setting: _Setting, weeks: Weeks, rules: Rules) -> Needs:
    """A review provides for the days until the next delivery, as far as any lot lasts."""
    days, lead, life = (
        len(weeks.day),
        setting.schedule.lead_time_days,
        weeks.aging.terms.shelf_life_days,
    )
    delivers, mean, variance = setting.delivers, pairs.mean[pair], pairs.variance[pair]
    coverable, age = np.zeros(len(delivers)), life
    for day in range(len(delivers)):
        age = 0 if delivers[day] else age + 1
        coverable[day] = age < life
    need, deviation, counted_demand = np.zeros(days), np.zeros(days), 0.0
    unsold, tilt = _unsold(weeks, mean, setting.eve), np.zeros(days)
    for review in range(days):
        counted_demand += mean[review] * (weeks.counted[0] < review < weeks.counted[1])
        if not delivers[review + lead] or review + lead >= weeks.counted[1]:
            continue
        day, spread = review + 1, 0.0
        while day < len(delivers) and (day <= review + lead or not delivers[day]):
            need[review] += mean[day] * coverable[day]
            spread += variance[day] * coverable[day]
            day += 1
        spread = np.sqrt(spread + pairs.doubt[pair] * need[review] ** 2)
        due, spoils = review + lead, min(review + lead + life, len(mean))
        if day < spoils:
            own, later = mean[due:day].sum() / (day - due), mean[day:spoils].sum() / (spoils - day)
            tilt[review] = math.log((later + _FLOOR * own + 1) / ((1 + _FLOOR) * own + 1))
        # The position counts stock that will spoil before the last of those days.
        for earlier in range(review + 1, min(day - 1, len(unsold))):
            need[review] += unsold[earlier]
        deviation[review] = max(spread, weeks.terms.multiple / 3)
    limits = limits_of(rules.limits, pairs.rows[pair])
    most_short = counted_demand * (1 - rules.service_target) if rules.service_target > 0 else np.inf
    week = need[setting.eve + 1 : setting.eve + 8]
    alike = week.max() - week.min() <= _ALIKE * deviation[setting.eve + 1]
    free = (setting.eve + (0 if pairs.counted[pair] else 1), setting.eve + (1 if alike else 8))
    return Needs(need, deviation, tilt, free, limits, most_short)
