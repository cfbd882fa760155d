"""A dc's demand: the orders that its stores will place, summed one store at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invopt.dc.warehouse.model.demand import OrderDemand
from invopt.dc.warehouse.weekly.levels import StoreResults
from invopt.dc.warehouse.weekly.paths import CHANCE, MEAN, VARIANCE, Wholes
from invopt.dc.warehouse.weekly.projection import Projection, first_sales, store_orders
from invopt.dc.warehouse.weekly.rate_variance import (
    PAST_WEEKS,
    common_variance,
    past_errors,
    shared_covariance,
)
from invopt.domain.items import Items, find_items
from invopt.domain.settings.load import Settings
from invopt.forecast.estimation import forecast_store
from invopt.forecast.priors import Priors
from invopt.papers.warehouse.scenarios import Floats

# Heuristics that trade the sampling error of the projected orders for time and for bias.
_ITEM_PATHS = 256  # drawn for an item, over all its stores
_FEWEST_PATHS = 2  # for a pair; its variance needs two
_SMOOTHED_WEEKS = 9
_NOISE_DEVIATIONS = 3.0  # a week that stands out from its neighbours by more is left as it is


class Sums(NamedTuple):
    """Over stores. The first axis is the item's."""

    mean: Floats  # this and the next three: of the orders, by week
    variance: Floats
    idle: Floats  # the log of the chance of no order
    noise: Floats  # the sampling variance of `mean`
    sales: Floats  # forecast, by week
    rate: Floats  # Σ m, Σ m² and Σ m² v; see `rate_variance`
    errors: Floats  # `past_errors`
    error_squares: Floats

    @classmethod
    def empty(cls, items: int, weeks: int) -> "Sums":
        errors = np.zeros((2, items, 2, PAST_WEEKS))
        return cls._make([*np.zeros((5, items, weeks)), np.zeros((items, 3)), *errors])


@dataclass(frozen=True)
class StoreOrders:
    """Of some of a dc's stores, which share an items table."""

    item_ids: tuple[str, ...]
    sums: Sums
    stores: int


def paths_for(stores: Floats) -> Wholes:
    """Return how many paths to draw for a pair, by item.

    Args:
        stores: By item, how many of the dc's stores have it.
    """
    return np.maximum(_ITEM_PATHS // np.maximum(stores, 1), _FEWEST_PATHS).astype(np.int64)


def sum_orders(
    stores: Iterable[tuple[StoreResults, Priors]],
    items: Items,
    projection: Projection,
    settings: Settings,
) -> StoreOrders:
    """Sum the coming orders of some of a dc's stores.

    Args:
        stores: Each store's results, with its division's priors; good for one pass.
        items, settings: Those of the run that planned the stores.
        projection: The dc's date and horizon, and the paths to draw.
    """
    sums, count = Sums.empty(len(items), projection.weeks), 0
    for results, priors in stores:
        count += 1
        history, listed = results.history, find_items(results.policies, items)
        forecast = forecast_store(history, items, priors, listed[listed >= 0], settings)
        item, behind = forecast.item, projection.as_of_day - history.as_of_day
        if not len(item):
            continue
        moments, sales = store_orders(results, forecast, priors, items, projection, settings)
        unsold = first_sales(forecast, priors, items, settings)[..., None]
        # A first sale gets its policy from the next run.
        for rows, part in (((item,), moments), ((slice(None), slice(1, None)), unsold)):
            sums.mean[rows] += part[MEAN]
            sums.variance[rows] += part[VARIANCE]
            sums.idle[rows] += np.log1p(-np.minimum(part[CHANCE], 1 - 1e-9))
        sums.noise[item] += moments[VARIANCE] / projection.paths[item, None]
        sums.sales[item] += sales * items.supplied[item, None]
        # The dc plans again each week, so the error that matters is that over its lead time.
        weeks_ahead = items.supplier_lead_time_weeks[item] + behind / 7
        rate = forecast.daily_demand
        variance = forecast.level_variance + forecast.drift * weeks_ahead
        sums.rate[item] += np.column_stack([rate, rate**2, rate**2 * variance])
        errors = past_errors(history, forecast, round(behind / 7)).swapaxes(0, 1)
        sums.errors[item] += errors
        sums.error_squares[item] += errors**2
    ordered = sums.mean.any(axis=1) | sums.sales.any(axis=1)
    return StoreOrders(tuple(items.item_id[ordered]), Sums._make(s[ordered] for s in sums), count)


def combine(parts: Sequence[StoreOrders], items: Items, weeks: int) -> tuple[Sums, list[str]]:
    """Return the sums over all parts, and the ordered ids that `items` does not list."""
    total = Sums.empty(len(items), weeks)
    unknown: set[str] = set()
    for part in parts:
        item = pd.Index(items.item_id).get_indexer(part.item_ids)
        unknown.update(compress(part.item_ids, item < 0))
        for whole, own in zip(total, part.sums, strict=True):
            np.add.at(whole, items.successor[item[item >= 0]], own[item >= 0])
    return total, sorted(unknown)


def order_demand(sums: Sums, planned: NDArray[np.intp], items: Items) -> OrderDemand:
    sums = Sums._make(part[planned] for part in sums)
    errors, squares = sums.errors.swapaxes(0, 1), sums.error_squares.swapaxes(0, 1)
    rate, square, own = sums.rate.T
    total = own + shared_covariance(errors, squares) * (rate**2 - square)
    common = common_variance(errors)
    rate_variance = np.maximum(total / np.maximum(rate**2, 1e-9), common)
    means, variances, chances = _smoothed(sums)
    multiple = items.order_multiple[planned].astype(float)
    return OrderDemand(means, variances, chances, multiple, rate_variance, common)


def _smoothed(sums: Sums) -> list[Floats]:
    """Few paths of a slow item order in any one week. Average out what that noise explains."""
    raw = [sums.mean, sums.variance, -np.expm1(sums.idle)]
    from scipy.ndimage import uniform_filter1d  # slow to import

    *smooth, noise = (uniform_filter1d(one, _SMOOTHED_WEEKS).clip(0) for one in [*raw, sums.noise])
    is_noise = (raw[MEAN] - smooth[MEAN]) ** 2 < _NOISE_DEVIATIONS**2 * noise
    is_noise &= smooth[MEAN] > 1e-6 * sums.mean.max(axis=1, keepdims=True)  # not a rounding error
    return [np.where(is_noise, mean, own) for mean, own in zip(smooth, raw, strict=True)]
