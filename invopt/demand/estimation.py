"""From a store's history and its division's evidence to the demand model of each pair."""

import numpy as np
from numpy.typing import NDArray

from invopt.chain.history import StoreHistory
from invopt.chain.items import Items
from invopt.demand.calendar import Calendar, calendar_of, is_launch
from invopt.demand.evidence import Evidence
from invopt.demand.forecast import Demand, Forecast
from invopt.demand.recency import Series, track
from invopt.demand.sales import Sales, sales_of, weekly_exposure
from invopt.demand.sizes import (
    Pool,
    SizeWeights,
    add_up,
    blend,
    by_pack_size,
    count_sizes,
    cut_freaks,
)

FEW_LINES = 20  # of an item in the division's other stores
VAGUE_LINES = 0.5  # what a prior that knows nothing is worth (Jeffreys)


def forecast_store(
    history: StoreHistory, items: Items, evidence: Evidence, unsold: NDArray[np.int32]
) -> Forecast:
    """Model the pairs that sold, and give those in `unsold` that did not a rate of zero."""
    calendar = calendar_of(history)
    lines = history.lines
    sold_items = lines.item[np.diff(lines.item, prepend=-1) != 0]
    item = np.union1d(sold_items, unsold).astype(np.int32)
    sold = np.searchsorted(item, sold_items)
    rates = np.zeros((3, len(item)))
    start = np.zeros(len(item), np.int64)
    freak = np.zeros(len(item), bool)
    # The kernels need a size for every pair, even one that has no lines.
    idle = np.setdiff1d(np.arange(len(item)), sold, assume_unique=True)
    sizes = SizeWeights(idle, items.order_multiple[item[idle]], np.ones(len(idle)))
    if len(sold):
        sales = sales_of(history, calendar)
        start[sold] = _start(history, sales, calendar, evidence)
        rates[:, sold] = _rates(sales, start[sold], evidence)
        shares, freak[sold] = _sizes(history, sales, items, evidence)
        sizes = add_up(sizes, shares._replace(row=sold[shares.row]))
    first_size = np.searchsorted(sizes.row, np.arange(len(item) + 1))
    return Forecast(
        item,
        Demand(rates[0], rates[1], rates[2], first_size, sizes.size, sizes.weight),
        start,
        freak,
        calendar,
    )


def _start(
    history: StoreHistory, sales: Sales, calendar: Calendar, evidence: Evidence
) -> NDArray[np.int64]:
    """The item's launch in this store, else its launch in the division, else the first day."""
    first = sales.first_day - history.first_day
    since = np.cumsum(calendar.exposure[::-1])[::-1]
    in_division = np.clip(evidence.launch_day[sales.item] - history.first_day, 0, first)
    here = is_launch(sales.sale_days, since[first] / since[in_division])
    return np.where(here, first, in_division)


def _rates(
    sales: Sales, start: NDArray[np.int64], evidence: Evidence
) -> tuple[NDArray[np.float64], ...]:
    """Lines a day, their dispersion and the rate's variance.

    The other stores give a pair its prior rate and its item's trend, each trusted in proportion
    to what they sold. A store alone in its division has only its own history.
    """
    item, lines, weeks = sales.item, sales.lines, sales.weekly.shape[1]
    exposure = weekly_exposure(sales.exposure, weeks, start)
    trend = evidence.trend[item, -weeks:]
    trend = np.where(trend > 0, trend, 1.0)
    traffic = lines.sum() / sales.exposure.sum()
    other_traffic = evidence.traffic[item] - traffic * (exposure * trend).sum(axis=1)
    others = np.maximum(evidence.lines[item] - lines, 0) * (other_traffic > 1)
    trust = others / (others + lines)
    exposure *= 1 + trust[:, None] * (trend - 1)

    # The prior is unsure both because stores differ and because the others' rate is an estimate.
    # It is widened until the pair lies within two deviations, so an unusual store stays itself.
    pooled_rate = traffic * (others + VAGUE_LINES) / np.maximum(other_traffic, 1)
    foreseen = pooled_rate * exposure.sum(axis=1)
    surprise = np.log((lines + VAGUE_LINES) / (foreseen + VAGUE_LINES))
    unlike = np.maximum(evidence.store_variance[item], surprise**2 / 4 - 1 / (lines + VAGUE_LINES))
    pooled_lines = others / (unlike * others + 1 + unlike)
    pooled_exposure = pooled_lines / pooled_rate
    vague_lines = VAGUE_LINES * (others == 0)
    vague_exposure = vague_lines * exposure.sum(axis=1) / lines
    tracked = track(
        Series(sales.weekly, exposure, pooled_lines + vague_lines, pooled_exposure + vague_exposure)
    )
    return tracked.rate, tracked.dispersion, tracked.rate_variance


def _sizes(
    history: StoreHistory, sales: Sales, items: Items, evidence: Evidence
) -> tuple[SizeWeights, NDArray[np.bool_]]:
    item = sales.item
    own = count_sizes(sales.row, history.lines.quantity)
    own, freak = cut_freaks(own, evidence.large_size[item], items.order_multiple[item])
    others = np.maximum(evidence.lines[item] - sales.lines, 0)
    worth = evidence.size_lines[item]
    pooled_lines = worth * others / np.maximum(worth + others, 1e-9)
    division = Pool(evidence.size[item], evidence.size_share[item], pooled_lines)
    # Other items speak only where other stores hardly can.
    similar = by_pack_size(own, items.pack_size[item])
    similar = similar._replace(lines=similar.lines / (1 + others) * (others < FEW_LINES))
    return blend(own, division, similar), freak
