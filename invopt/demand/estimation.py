"""From a store's history and its division's evidence to the forecast of each pair.

A pair's level is gamma-Poisson: its prior is the item's share of traffic in the division's other
stores, times this store's traffic, and `recency` updates that with the pair's own weeks. With
CV² the variance of that share among stores and n the other stores' lines, the prior is worth

    n / (CV² n + 1 + CV²)

lines: the shape of a gamma whose relative variance, (1 + CV²)(1 + 1/n) - 1, joins the difference
between stores with the error of the others' rate.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from invopt.chain.days import to_day, weekday
from invopt.chain.history import StoreHistory
from invopt.chain.items import Items
from invopt.chain.stores import Store
from invopt.demand.calendar import closed_by_events, launch_surprise, launches
from invopt.demand.censoring.days import Seen
from invopt.demand.cleaning import Cleaned, clean
from invopt.demand.evidence import Evidence
from invopt.demand.forecast import Demand, Forecast
from invopt.demand.recency import Series, Tracked, track
from invopt.demand.sales import Grid, by_week, observed_items, sales_of
from invopt.demand.sizes import (
    Pool,
    SizeWeights,
    add_up,
    blend,
    by_pack_size,
    count_sizes,
    cut_freaks,
    recent_sizes,
)
from invopt.settings.load import Settings

FEW_LINES = 20  # by judgement: enough to show an item's own sizes
VAGUE_LINES = 0.5  # the shape of Jeffreys' prior for a Poisson rate
NEW_STORE_DAYS = 56  # by judgement: until then, a store's own sales do not show its range
_PROVING_LINES = 10  # by judgement: they put a rate within a third
_MOSTLY_MISSING = 0.75  # of the days; by judgement, a pair then had no fair chance to sell
_TRAFFIC_LINES = 4.0  # the shape of the prior of a new store's traffic: stores differ by half


def forecast_store(
    history: StoreHistory,
    items: Items,
    evidence: Evidence,
    listed: NDArray[np.int32],
    settings: Settings,
) -> Forecast:
    """Forecast the pairs that sold or are `listed`, and those that borrow the division's demand.

    A listed pair that has not sold and does not borrow has a rate of zero.
    """
    lost = items.lost(settings.policy.unmet_demand)
    sold = history.lines.pairs()[0]
    item = np.union1d(
        np.union1d(observed_items(history), listed), np.flatnonzero(evidence.lines)
    ).astype(np.int32)
    sales = sales_of(history, item, lost)
    if days := min(evidence.shortage.shape[1], sales.seen.shape[1]):
        shared = evidence.shortage[item, -days:] & (sales.seen[:, -days:] <= Seen.SOLD_OUT)
        sales.seen[:, -days:][shared] = Seen.SHORTAGE
        sales.lines[:, -days:][shared] = 0
    past = range(history.first_day - history.as_of_day, 0)
    pattern = evidence.patterns.by_day(history, items, item, past)
    cleaned = clean(history, sales, pattern, ~lost[item], settings.policy.max_shortage_days)
    is_new = is_new_store(history)
    if is_new and (usual := evidence.usual_rate.sum()):
        time = cleaned.store_exposure.sum()
        traffic = (cleaned.traffic * time + _TRAFFIC_LINES) / (time + _TRAFFIC_LINES / usual)
        cleaned = replace(cleaned, traffic=traffic)

    has_sold = np.isin(item, sold)
    start = _start(cleaned, evidence)
    tracked = _levels(cleaned, start, evidence, has_sold)
    is_listed = np.isin(item, listed)
    hidden = (sales.seen >= Seen.REPORTED).mean(axis=1) > _MOSTLY_MISSING
    hidden &= (sales.seen == Seen.REPORTED).any(axis=1) | has_sold
    # A new store whose range is listed gets that range, and any other the division's.
    whole_range = settings.policy.assortment == "division" or (
        is_new and not len(history.store_items.item)
    )
    borrows = (
        (whole_range | is_listed & (is_new | hidden))
        & ~has_sold
        & (tracked.rate > 0)
        & items.supplied[item]
    )
    ahead = _cover(history, partial(evidence.patterns.by_day, history, items, item))
    unsold_rate = np.zeros(len(items))
    unsold_rate[item] = tracked.rate * ahead[0] * ~has_sold

    rows = np.flatnonzero(has_sold | borrows | is_listed)
    level = (tracked.rate * (has_sold | borrows))[rows]
    item, borrows = item[rows], borrows[rows]
    sizes, freak = _sizes(history, items, evidence, item, borrows)
    middle = (7 + history.store.lead_time_days + 7 / len(history.store.delivery_days)) / 2
    doubt = tracked.rate_variance + tracked.drift * (middle / 7 - 0.5)
    return Forecast(
        item=item,
        demand=Demand(
            level * np.broadcast_to(ahead[0], len(doubt))[rows],
            tracked.dispersion[rows],
            ((1 + doubt) * (1 + ahead[1]) - 1)[rows],
            np.searchsorted(sizes.row, np.arange(len(item) + 1)),
            sizes.size,
            sizes.weight,
        ),
        level=level,
        level_variance=tracked.rate_variance[rows],
        drift=tracked.drift[rows],
        pattern=partial(evidence.patterns.by_day, history, items, item),
        closed=partial(_closed, history),
        calendar=sales.calendar,
        new_store=is_new or sales.calendar.is_new,
        seen=sales.seen[rows],
        start=start[rows],
        unproven=((hidden | is_new) & (sales.lines.sum(axis=1) < _PROVING_LINES))[rows],
        freak=freak,
        borrowed=borrows,
        unsold_rate=unsold_rate,
    )


def is_new_store(history: StoreHistory) -> bool:
    """Whether it is yet to open, or has traded for under NEW_STORE_DAYS of a longer history."""
    opened_on, first_sale = (
        history.store.opened_on,
        history.lines.day.min(initial=history.as_of_day),
    )
    if opened_on is None and (first_sale < history.first_day + 14 or not len(history.lines.day)):
        return False
    opening = first_sale if opened_on is None else min(to_day(opened_on), first_sale)
    return bool(history.as_of_day - opening < NEW_STORE_DAYS)


def _closed(history: StoreHistory, days: range) -> NDArray[np.bool_]:
    return closed_by_events(history, history.as_of_day + np.array(days, int))


def _cover(
    history: StoreHistory, pattern_on: Callable[[range], Grid | float]
) -> tuple[NDArray[np.float64] | float, NDArray[np.float64] | float]:
    """The mean of the pattern over the days that this week's reviews must provide for, and its
    relative variance among those reviews. Closed days are left out: the policy outlasts them."""
    covers = _covers(history.store, history.as_of_day)
    days = range(covers.shape[1])
    pattern = pattern_on(days)
    if isinstance(pattern, float):
        return 1.0, 0.0
    covers = covers * np.where(_closed(history, days), 1e-6, 1.0)
    by_review = pattern @ (covers / covers.sum(axis=1, keepdims=True)).T
    mean = by_review.mean(axis=1)
    return mean, by_review.var(axis=1) / mean**2


def _covers(store: Store, as_of_day: int) -> NDArray[np.bool_]:
    """For each review from the eve of the as-of date on, the days until the next one's delivery."""
    reviews = [day for day in range(-1, 13) if weekday(as_of_day + day) in store.review_days]
    per_week = len(store.review_days)
    first = np.array(reviews[:per_week]) + 1
    end = np.array(reviews[1 : per_week + 1]) + store.lead_time_days
    days = np.arange(end.max())
    return (days >= first[:, None]) & (days < end[:, None])


def _start(cleaned: Cleaned, evidence: Evidence) -> NDArray[np.int64]:
    """The item's launch in this store, else its launch in the division, else the first day."""
    sales, selling = cleaned.sales, cleaned.sales.lines > 0
    days, sale_days = selling.shape[1], np.count_nonzero(selling, axis=1)
    in_division = np.clip(evidence.launch_day[sales.item] - sales.first_day, 0, days)
    rows = np.flatnonzero(sale_days)
    if len(rows):
        first = selling[rows].argmax(axis=1)
        in_division[rows] = np.minimum(in_division[rows], first)
        since = cleaned.exposure[rows, ::-1].cumsum(axis=1)
        at = np.arange(len(rows))
        share = since[at, days - 1 - first] / np.maximum(
            since[at, days - 1 - in_division[rows]], 1e-9
        )
        here = launches(launch_surprise(sale_days[rows], share))
        in_division[rows[here]] = first[here]
    return in_division


def _levels(
    cleaned: Cleaned, start: NDArray[np.int64], evidence: Evidence, has_sold: NDArray[np.bool_]
) -> Tracked:
    """The level is 0 where neither the store nor its division has a line to go by."""
    item, weekly = cleaned.sales.item, by_week(cleaned.sales.lines)
    lines = weekly.sum(axis=1)
    exposure = by_week(cleaned.exposure)
    late = np.flatnonzero(start)
    exposure[late] = by_week(
        cleaned.exposure[late] * (np.arange(cleaned.exposure.shape[1]) >= start[late, None])
    )
    trend = evidence.trend[item, evidence.trend.shape[1] - weekly.shape[1] :]
    trend = np.where(trend > 0, trend, 1.0)
    other_traffic = evidence.traffic[item] - cleaned.traffic * (exposure * trend).sum(axis=1)
    others = np.maximum(evidence.lines[item] - lines, 0) * (other_traffic > 1)
    # The item's trend in the division counts by the other stores' share of its lines.
    exposure *= 1 + (others / np.maximum(others + lines, 1))[:, None] * (trend - 1)

    pooled_rate = cleaned.traffic * (others + VAGUE_LINES) / np.maximum(other_traffic, 1)
    # CV² is raised until the pair lies within two deviations of the prior, on a log scale, so
    # that a store which is unlike the others keeps its own rate.
    foreseen = pooled_rate * exposure.sum(axis=1)
    surprise = np.log((lines + VAGUE_LINES) / (foreseen + VAGUE_LINES))
    unlike = np.maximum(evidence.store_variance[item], surprise**2 / 4 - 1 / (lines + VAGUE_LINES))
    prior_lines = others / (unlike * others + 1 + unlike)
    prior_exposure = prior_lines / np.maximum(pooled_rate, 1e-12)
    # Without other stores, the prior is a vague one at the pair's own mean.
    alone = others == 0
    prior_lines[alone] = VAGUE_LINES
    prior_exposure[alone] = np.maximum(
        VAGUE_LINES * exposure.sum(axis=1) / np.maximum(lines, 1), 1e-9
    )[alone]

    # A pair that has not sold has no weeks to weigh against each other.
    shape = prior_lines
    tracked = Tracked(
        shape / (prior_exposure + exposure.sum(axis=1)),
        1 / shape,
        np.zeros(len(item)),
        np.ones(len(item)),
        np.ones(len(item)),
    )
    rows = np.flatnonzero(has_sold & (lines > 0))
    own = track(Series(weekly[rows], exposure[rows], prior_lines[rows], prior_exposure[rows]))
    for whole, part in zip(tracked, own, strict=True):
        whole[rows] = part
    tracked.rate[alone & (lines == 0)] = 0.0
    return tracked


def _sizes(
    history: StoreHistory,
    items: Items,
    evidence: Evidence,
    item: NDArray[np.int32],
    borrows: NDArray[np.bool_],
) -> tuple[SizeWeights, NDArray[np.bool_]]:
    """The shares of each pair's sizes, and whether a freak line was cut."""
    sold = np.searchsorted(item, history.lines.pairs()[0])
    freak, unsold = np.zeros(len(item), bool), np.ones(len(item), bool)
    unsold[sold] = False
    row, column = np.nonzero(evidence.size_share[item] * borrows[:, None])
    # The kernels need a size for every pair, even one that has no lines.
    idle = np.flatnonzero(unsold & ~borrows)
    parts = [
        (row, evidence.size[item[row], column], evidence.size_share[item[row], column]),
        (idle, items.order_multiple[item[idle]], np.ones(len(idle))),
    ]
    if len(sold):
        shares, freak[sold] = _own_sizes(history, items, evidence)
        parts.append((sold[shares.row], shares.size, shares.weight))
    return add_up(*parts), freak


def _own_sizes(
    history: StoreHistory, items: Items, evidence: Evidence
) -> tuple[SizeWeights, NDArray[np.bool_]]:
    item, row = history.lines.pairs()
    own = count_sizes(row, history.lines.quantity)
    own, freak = cut_freaks(own, evidence.large_size[item], items.order_multiple[item])
    others = np.maximum(evidence.lines[item] - np.bincount(row), 0)
    worth = evidence.size_lines[item]
    pooled_lines = worth * others / np.maximum(worth + others, 1e-9)
    division = Pool(evidence.size[item], evidence.size_share[item], pooled_lines)
    # Sizes of other items in the same pack stand in where the other stores have under FEW_LINES
    # lines of this one, and count for less with each line that those have.
    similar = by_pack_size(own, items.pack_size[item])
    similar = similar._replace(lines=similar.lines / (1 + others) * (others < FEW_LINES))
    recent = recent_sizes(row, history.lines.quantity, history.as_of_day - history.lines.day)
    return blend(own, recent, division, similar), freak
