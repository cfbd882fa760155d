"""The perishable pairs of one shelf life: the weeks and needs of each, and its search."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.inventory import unsold_lots
from invopt.domain.quantities import UNSET
from invopt.domain.supply import ReviewDays
from invopt.planning.perishables.search import Needs, common_rule, move_days
from invopt.planning.perishables.weeks import ORDERS, Weeks, draw_demand, trial
from invopt.planning.policies.rules import Rules, limits_of
from invopt.runtime.compiling import kernel
from invopt.simulation.cost_rates import CostRates, StoreCostRates, pair_rates
from invopt.simulation.freshness import Freshness, StoreFreshness, empty_aging, freshness_of
from invopt.simulation.sampler import DailyTotals, Draws
from invopt.simulation.simulator import Trace

_ALIKE = 0.5  # deviations. Heuristic: needs that differ by less all take the same z
_FLOOR = 0.2  # Heuristic: added to both sides of a ratio of demand, so that 0 has a log


class Setting(NamedTuple):
    """What the pairs of one shelf life share. Day `eve` is the eve of the as-of date."""

    schedule: ReviewDays
    delivers: NDArray[np.bool_]
    eve: int
    draws: Draws
    values_markdown: bool  # by a second search, without it


class FreshPairs(NamedTuple):
    """By pair."""

    rows: NDArray[np.intp]
    mean: NDArray[np.float64]  # this and the next three: by day too
    variance: NDArray[np.float64]
    lots: NDArray[np.int64]
    incoming: NDArray[np.int64]
    counted: NDArray[np.bool_]
    level_variance: NDArray[np.float64]
    mean_size: NDArray[np.float64]
    freshness: StoreFreshness


@kernel
def plan_pairs(
    pairs: FreshPairs,
    setting: Setting,
    store_rates: StoreCostRates,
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
        weeks = _weeks_of(pairs, pair, setting, pair_rates(store_rates, row), by_age.shape[2])
        needs, before = _needs_of(pairs, pair, setting, weeks, rules), np.zeros(len(weeks.demand))
        if rules.current[row, 0] != UNSET:
            _live_by(weeks, needs, rules.current[row])
            trial(weeks, True, np.inf)
            _keep(weeks.daily, eve, today[place])
            weeks.daily.fill(0.0)
            weeks.by_age.fill(0.0)
        if rules.fixed[row, 0] != UNSET:
            _live_by(weeks, needs, rules.fixed[row])
        else:
            rule, cost = common_rule(weeks, needs)
            move_days(weeks, needs, rule.gap, before)
            if setting.values_markdown and weeks.aging.freshness.marked_days > 0:
                plain_cost = common_rule(_without_markdown(weeks), needs)[1]
                markdown_saving[place] = (plain_cost - cost) / shown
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
def _weeks_of(pairs: FreshPairs, pair: int, setting: Setting, rates: CostRates, ages: int) -> Weeks:
    fresh, eve = freshness_of(pairs.freshness, pair), setting.eve
    totals = DailyTotals(pairs.mean[pair], pairs.variance[pair], fresh.step)
    demand = draw_demand(totals, pairs.level_variance[pair], setting.draws)
    count, days = demand.shape
    blank = np.zeros((5, days), np.int64)
    trace, lots = (
        Trace(blank[0], blank[1], blank[2], blank[3], blank[4]),
        np.zeros(days + fresh.shelf_life_days, np.int64),
    )
    aging = empty_aging(fresh, days)
    for day in range(days):
        aging.incoming[day] = pairs.incoming[pair, day]
    if pairs.counted[pair]:
        for day in range(min(len(lots), pairs.lots.shape[1])):
            lots[day] = pairs.lots[pair, day]
            trace.stock[eve - 1] += lots[day]
        demand[:, eve] = 0  # the eve's sales are over
    # A day's demand is simulated as one line, so the cost of a line short is spread over its units.
    shortage = rates.shortage + rates.full_stockout / pairs.mean_size[pair]
    rates = CostRates(
        rates.multiple,
        rates.holding,
        rates.order_line,
        0.0,
        0.0,
        1.0,
        shortage,
        True,
        rates.backroom,
    )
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
        rates,
        trace,
        aging,
        *results,
    )


@kernel
def _without_markdown(weeks: Weeks) -> Weeks:
    was = weeks.aging.freshness
    plain = Freshness(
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
    aging = empty_aging(plain, len(weeks.day))
    for day in range(len(weeks.day)):
        aging.incoming[day] = weeks.aging.incoming[day]
    return Weeks(*weeks[:9], aging, weeks.cost, weeks.daily, weeks.by_age)


@kernel
def _needs_of(pairs: FreshPairs, pair: int, setting: Setting, weeks: Weeks, rules: Rules) -> Needs:
    """A review provides for the days until the next delivery, as far as any lot lasts."""
    days, lead, life = (
        len(weeks.day),
        setting.schedule.lead_time_days,
        weeks.aging.freshness.shelf_life_days,
    )
    delivers, mean, variance = setting.delivers, pairs.mean[pair], pairs.variance[pair]
    coverable, age = np.zeros(len(delivers)), life
    for day in range(len(delivers)):
        age = 0 if delivers[day] else age + 1
        coverable[day] = age < life
    need, deviation, counted_demand = np.zeros(days), np.zeros(days), 0.0
    unsold = unsold_lots(weeks.opening_lots, weeks.aging.incoming, mean, setting.eve + 1, life)
    tilt = np.zeros(days)
    for review in range(days):
        counted_demand += mean[review] * (weeks.counted[0] < review < weeks.counted[1])
        # Deliveries go on to the end, or the last lots would sell without fresher ones beside them.
        if not delivers[review + lead]:
            continue
        day, spread = review + 1, 0.0
        while day < len(delivers) and (day <= review + lead or not delivers[day]):
            need[review] += mean[day] * coverable[day]
            spread += variance[day] * coverable[day]
            day += 1
        spread = np.sqrt(spread + pairs.level_variance[pair] * need[review] ** 2)
        due, spoils = review + lead, min(review + lead + life, len(mean))
        if day < spoils:
            own, later = mean[due:day].sum() / (day - due), mean[day:spoils].sum() / (spoils - day)
            tilt[review] = math.log((later + _FLOOR * own + 1) / ((1 + _FLOOR) * own + 1))
        # The position counts stock that will spoil before the last of those days.
        for earlier in range(review + 1, min(day - 1, len(unsold))):
            need[review] += unsold[earlier]
        deviation[review] = max(spread, weeks.rates.multiple / 3)
    limits = limits_of(rules.limits, pairs.rows[pair])
    most_short = counted_demand * (1 - rules.service_target) if rules.service_target > 0 else np.inf
    week = need[setting.eve + 1 : setting.eve + 8]
    alike = week.max() - week.min() <= _ALIKE * deviation[setting.eve + 1]
    free = (setting.eve + (0 if pairs.counted[pair] else 1), setting.eve + (1 if alike else 8))
    return Needs(need, deviation, tilt, free, limits, most_short)
