"""One store's orders from its dc in each coming week."""

from dataclasses import dataclass

import numpy as np

from invopt.dc.warehouse.model.demand import Floats
from invopt.dc.warehouse.weekly.levels import StoreResults, coming_levels
from invopt.dc.warehouse.weekly.paths import UNKNOWN, Days, Prospects, Wholes, project_orders
from invopt.domain.days import to_day
from invopt.domain.inventory import store_inventory
from invopt.domain.items import Items, find_items
from invopt.domain.quantities import to_base_units
from invopt.domain.settings.load import Settings
from invopt.forecast.patterns.seasons import AHEAD_WEEKS, YEAR
from invopt.forecast.priors import Priors
from invopt.forecast.result import Forecast
from invopt.simulation.cost_rates import item_cost_rates
from invopt.simulation.freshness import store_freshness
from invopt.simulation.sampler import empty_path
from invopt.simulation.seeds import pair_seeds
from invopt.simulation.simulator import empty_trace

_BUSY_BUNCHES = 5.0  # of lines a day. Heuristic: from here on, the day's total is near a gamma.


@dataclass(frozen=True)
class Projection:
    """What is asked of each of a dc's stores."""

    as_of_day: int  # the dc's; a store's own may be earlier
    weeks: int
    paths: Wholes  # to draw for a pair, by item


def store_orders(
    results: StoreResults,
    forecast: Forecast,
    priors: Priors,
    items: Items,
    projection: Projection,
    settings: Settings,
) -> tuple[Floats, Floats]:
    """For the forecast's pairs: what `project_orders` returns, and the sales by week."""
    history, item, demand = results.history, forecast.item, forecast.demand
    store, behind = history.store, projection.as_of_day - history.as_of_day
    supply, lead = history.supply, history.supply.lead_time_days
    eve = 7 * (2 + lead // 7)  # the warm-up fills the pipeline and then runs a week
    days = range(-1 - eve, behind + 7 * projection.weeks)
    mean, variance = _daily_demand(forecast, priors, days)
    step = forecast.common_step(items.order_multiple[item])
    levels = coming_levels(results, items, forecast, mean, days, step)

    stock = store_inventory(history, items, settings.policy)
    sellable = stock.on_hand[item] - stock.expiring(forecast, supply)
    on_hand = np.where(stock.recent[item], sellable, UNKNOWN)
    # The simulator's eve starts from the count, so nothing more arrives on it.
    on_order = stock.arrivals(item, max(lead - 2, 0))
    on_order = np.pad(on_order, ((0, 0), (lead - on_order.shape[1], 0)))
    fresh = items.perishable[item]
    lots = np.zeros((len(item), items.shelf_life_days[item[fresh]].max(initial=0)), np.int64)
    if fresh.any():
        lots[fresh] = stock.by_last_day(item[fresh])
    mean[on_hand != UNKNOWN, eve] = 0  # a count is of the day's close
    day = history.as_of_day + np.array(days)
    if store.opened_on and not len(history.lines.day):
        mean[:, day < to_day(store.opened_on)] = 0
    if store.closed_on:
        mean[:, day >= to_day(store.closed_on)] = 0
    review = supply.reviews(range(day[eve], day[eve] + 7)).day[0] - day[0]
    first_order = np.zeros(len(items), np.int64)
    if len(results.orders) and results.live_day <= history.as_of_day:
        review = to_day(results.orders["order_on"][0].as_py()) - day[0]
        quantity = to_base_units(results.orders["quantity"].to_numpy())
        first_order[find_items(results.orders, items)] = quantity

    seeds = pair_seeds(store.store_id, items.item_id[item])
    active = items.supplied[item] & (
        mean.any(axis=1) | levels[..., 1].any(axis=1) | (on_hand != UNKNOWN)
    )
    paths = projection.paths[item] * active
    # The gamma-Poisson posterior's weight on a week with the expected number of lines.
    evident = 7 * demand.rate * forecast.level_variance
    gain = evident / (evident + demand.dispersion) * ~results.is_locked(item, items)
    bunch = forecast.mean_size * (demand.dispersion + 1) / 2
    as_total = fresh[:, None] | (mean > _BUSY_BUNCHES * bunch[:, None])
    pairs = Prospects(
        mean,
        variance,
        as_total,
        levels,
        gain,
        step,
        on_hand,
        on_order,
        lots,
        first_order[item],
        paths,
        seeds,
    )
    costs = (
        item_cost_rates(items, item, settings.costs, settings.policy.unmet_demand),
        store_freshness(items, item, step, settings.perishables),
    )
    schedule, timing = (
        supply.review_days(range(day[0], day[-1] + 1)),
        Days(eve, int(review), eve + behind, int(results.live_day - 1 - day[0])),
    )
    # The variance of the rate is added for the dc as a whole, as its stores share a part of it.
    known = demand._replace(rate=np.ones(len(item)), rate_variance=np.zeros(len(item)))
    trace = empty_trace(len(days))
    moments = project_orders(pairs, known, costs, schedule, timing, trace, empty_path())
    return moments, mean[:, -7 * projection.weeks :].reshape(len(item), -1, 7).sum(axis=2)


def _daily_demand(forecast: Forecast, priors: Priors, days: range) -> tuple[Floats, Floats]:
    """Seasons are forecast for AHEAD_WEEKS. Later weeks take the season of a year before."""
    mean, variance = forecast.units_by_day(days)
    for years, first in enumerate(range(7 * AHEAD_WEEKS, days.stop, 7 * YEAR), 1):
        far = range(first, min(first + 7 * YEAR, days.stop))
        earlier = range(far.start - 7 * YEAR * years, far.stop - 7 * YEAR * years)
        last, repeated = (priors.patterns.season_by_day(forecast.item, d) for d in (far, earlier))
        for values in (mean, variance):
            values[:, far.start - days.start : far.stop - days.start] *= repeated / last
    return np.ascontiguousarray(mean), np.ascontiguousarray(variance)


def first_sales(forecast: Forecast, priors: Priors, items: Items, settings: Settings) -> Floats:
    """As `store_orders`, by item and for one week, of the items that the store has yet to sell.

    Such a line has no policy, so it is owed and then ordered. Where demand is lost, it is not.
    """
    lines = 7 * forecast.unsold_rate * (items.supplied & ~items.lost(settings.policy.unmet_demand))
    lines[forecast.item[forecast.borrowed]] = 0
    multiple = items.order_multiple[:, None]
    size, share = np.ceil(priors.size / multiple) * multiple, priors.size_share
    mean, square = (lines * (size**power * share).sum(axis=1) for power in (1, 2))
    return np.array([mean, square, -np.expm1(-lines) * (mean > 0)])
