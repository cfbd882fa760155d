"""A store's coming orders: demand is drawn from its forecast and run through its simulator."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.dc.warehouse.model.demand import Floats
from invopt.domain.demand import StoreDemand, demand_of, size_moments
from invopt.runtime.compiling import kernel
from invopt.simulation.cost_rates import CostRates, StoreCostRates, pair_rates
from invopt.simulation.freshness import Aging, StoreFreshness, empty_aging, freshness_of
from invopt.simulation.sampler import DailyTotals, sample_path, seed_sampler
from invopt.simulation.simulator import Path, ReviewDays, Trace, opening_stock, simulate

# Of a pair's orders in a week: their mean and variance, and the chance of any.
MEAN, VARIANCE, CHANCE = range(3)
UNKNOWN = np.iinfo(np.int64).min  # the stock of a pair without a recent count
# Levels grow with the rate by a power between 1, of expected demand, and 1/2, of the rest.
_ELASTICITY = 0.75
_LEAST_CHANGE = 0.1  # of the rate, for a run to replace a policy. Heuristic, for min_saving.

Wholes = NDArray[np.int64]


class Days(NamedTuple):
    """Days of the path, which opens with a warm-up under the levels that were in force."""

    eve: int  # of the store's as-of date
    first_review: int
    first_counted: int  # the evening that opens the dc's first week
    live: int  # the first evening under our policies


class Prospects(NamedTuple):
    """A row for each pair. Quantities are base units."""

    mean: NDArray[np.float64]  # of demand, by day
    variance: NDArray[np.float64]
    as_total: NDArray[np.bool_]  # whether that day is drawn at once, and not line by line
    levels: Wholes  # each evening's (s, S)
    gain: Floats  # the weight of a week's sales in the next forecast
    step: Wholes  # divides all its lines and orders
    on_hand: Wholes  # on the eve, or UNKNOWN
    on_order: Wholes  # by the evening on which it would have been ordered, up to the eve
    lots: Wholes  # of a perishable on the eve, by last day from the as-of date
    first_order: Wholes  # as published
    paths: Wholes  # how many to draw; 0 or at least 2
    seed: NDArray[np.uint64]


@kernel
def project_orders(
    pairs: Prospects,
    demand: StoreDemand,
    costs: tuple[StoreCostRates, StoreFreshness],
    schedule: ReviewDays,
    days: Days,
    trace: Trace,
    room: Path,
) -> NDArray[np.float64]:
    """Return MEAN, VARIANCE and CHANCE × pair × week. `demand` has rates of 1, taken as known."""
    count, length = pairs.mean.shape
    weeks = (length - days.first_counted) // 7
    moments = np.zeros((3, count, weeks))
    responses = np.ones((length - days.eve) // 7 + 1)
    for pair in range(count):
        if not pairs.paths[pair]:
            continue
        seed_sampler(pairs.seed[pair])
        rates, freshness = pair_rates(costs[0], pair), freshness_of(costs[1], pair)
        stops, paths = _stops(pairs.levels[pair], days), pairs.paths[pair]
        aging = empty_aging(freshness, length)
        aging.levels[:] = pairs.levels[pair]
        expected = np.zeros(len(responses))
        for day in range(days.eve + 1, length):
            expected[(day - days.eve - 1) // 7] += pairs.mean[pair, day]
        own, at_once = demand_of(demand, pair), pairs.mean[pair] * pairs.as_total[pair]
        totals = DailyTotals(at_once, pairs.variance[pair], pairs.step[pair])
        lines_by_day = (pairs.mean[pair] - at_once) / size_moments(own)[0]
        for _ in range(paths):
            lines = sample_path(own, lines_by_day, length, room, totals, None)[1]
            path = Path(room.day[:lines], room.quantity[:lines])
            _respond(path, expected, pairs.gain[pair], days.eve, responses)
            _run(pairs, pair, path, (schedule, rates, days), (stops, responses), trace, aging)
            for week in range(weeks):
                ordered = 0.0
                for day in range(7):
                    ordered += trace.ordered[days.first_counted + 7 * week + day]
                moments[MEAN, pair, week] += ordered
                moments[VARIANCE, pair, week] += ordered * ordered
                moments[CHANCE, pair, week] += ordered > 0
        for week in range(weeks):
            mean = moments[MEAN, pair, week] / paths
            squares = max(moments[VARIANCE, pair, week] - paths * mean * mean, 0.0)
            moments[MEAN, pair, week], moments[VARIANCE, pair, week] = mean, squares / (paths - 1)
            moments[CHANCE, pair, week] /= paths
    return moments


@kernel
def _stops(levels: Wholes, days: Days) -> Wholes:
    """The days on which the levels may change or the state is set, and the end."""
    stops, count = np.empty(len(levels), np.int64), 0
    for day in range(1, len(levels)):
        changed = levels[day, 0] != levels[day - 1, 0] or levels[day, 1] != levels[day - 1, 1]
        if changed or (day - days.eve) % 7 == 0 or day == days.first_review + 1:
            stops[count] = day
            count += 1
    stops[count] = len(levels)
    return stops[: count + 1]


@kernel
def _respond(path: Path, expected: Floats, gain: float, eve: int, responses: Floats) -> None:
    """Fill in by how much each week's run will scale the levels, given the sales before it.

    The forecast is smoothed exponentially, which makes orders vary more than sales do.
    """
    rate = planned_for = responses[0] = 1.0
    line = 0
    for week in range(1, len(responses)):
        sold = 0
        while line < len(path.day) and path.day[line] <= eve + 7 * week:
            sold += path.quantity[line] * (path.day[line] > eve)
            line += 1
        if expected[week - 1] > 0:
            rate += gain * (sold / expected[week - 1] - rate)
        responses[week] = responses[week - 1]
        if abs(rate - planned_for) > _LEAST_CHANGE * planned_for:
            planned_for, responses[week] = rate, rate**_ELASTICITY


@kernel
def _run(
    pairs: Prospects,
    pair: int,
    path: Path,
    store: tuple[ReviewDays, CostRates, Days],
    changes: tuple[Wholes, Floats],
    trace: Trace,
    aging: Aging,
) -> None:
    """Starting all pairs full would line their orders up, so each starts anywhere in its cycle."""
    (schedule, rates, days), (stops, responses) = store, changes
    levels, step, life = pairs.levels[pair], pairs.step[pair], aging.freshness.shelf_life_days
    first, policy = 0, (levels[0, 0], levels[0, 1])
    opening = opening_stock(policy, rates, step, np.random.random())
    if life:
        aging.lots[:] = 0
        opening = 0
    for day in stops:
        following = policy
        if day < len(levels) and not life:
            scale = responses[max(day - days.eve, 0) // 7] if day >= days.live else 1.0
            following = (_scaled(levels[day, 0], scale, step), _scaled(levels[day, 1], scale, step))
        if following == policy and day not in (days.eve, days.first_review + 1, len(levels)):
            continue
        if life:
            simulate(path, schedule, rates, policy, (first, day), opening, trace, aging)
        else:
            simulate(path, schedule, rates, policy, (first, day), opening, trace)
        first, policy = day, following
        if day == days.eve and pairs.on_hand[pair] != UNKNOWN:
            trace.stock[day - 1] = pairs.on_hand[pair]
            for back in range(1, schedule.lead_time_days + 1):
                trace.ordered[day - back] = pairs.on_order[pair, -back]
            if life:
                aging.lots[:] = 0
                for left in range(life - 1):
                    aging.lots[day + 1 + left] = pairs.lots[pair, left]
                trace.stock[day - 1] = aging.lots.sum()
        if day == days.first_review + 1:
            # A store may follow its levels or its published order, so the dc is ready for both.
            trace.ordered[day - 1] = max(trace.ordered[day - 1], pairs.first_order[pair])


@kernel(inline="always")
def _scaled(level: int, scale: float, step: int) -> int:
    return level if scale == 1 or level <= 0 else level + round(level * (scale - 1) / step) * step
