"""The levels that a store will order by on each coming evening.

Policies are planned anew each week. For a week whose forecast is r times this week's, the part of s
that is expected demand is taken to grow by r, and safety stock and S − s by √r, as the square-root
formulas for both have it. A perishable's levels grow by r.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.dc.warehouse.model.demand import Floats
from invopt.dc.warehouse.weekly.paths import Wholes
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items, find_items
from invopt.domain.levels import Levels, read_levels
from invopt.domain.quantities import UNSET
from invopt.forecast.result import Forecast
from invopt.simulation.simulator import NO_ORDERS


@dataclass(frozen=True)
class StoreResults:
    """What is published for a store, and when it takes effect."""

    history: StoreHistory
    policies: pa.Table
    daily_policies: pa.Table
    orders: pa.Table
    earlier_policies: pa.Table | None  # those of the run before
    live_day: int  # from which it orders by our policies, not by today's settings; or NEVER

    def is_locked(self, item: NDArray[np.int32], items: Items) -> NDArray[np.bool_]:
        locked = self.policies.filter(pc.field("status") == "locked")
        return np.isin(item, find_items(locked, items))


def coming_levels(
    results: StoreResults, items: Items, forecast: Forecast, mean: Floats, days: range, step: Wholes
) -> Wholes:
    """Return pair × evening × (s, S) for `days` from the as-of date. `mean` is by those days."""
    history, item = results.history, forecast.item
    eve, day = -1 - days.start, history.as_of_day + np.array(days)
    new = _by_pair(read_levels(results.policies, items), item, np.zeros((len(item), 2), np.int64))
    ratio = _ratios(mean[:, eve + 1 :], ~forecast.closed(days)[eve + 1 :], history)
    ratio[results.is_locked(item, items)] = 1
    week = np.maximum(np.array(days) + 1, 0) // 7
    levels = _following(new, ratio, forecast, history, step)[:, week]
    _set_daily(levels, results, items, item, ratio[:, week], day)

    before = _levels_before(results, items, item, new)
    # A perishable without a setting of its own keeps its daily levels.
    differs = (before != new).any(axis=1) & ~items.perishable[item]
    if results.live_day >= history.as_of_day:
        differs |= np.isin(item, _settings_today(history).item)
    live = max(eve, int(np.searchsorted(day, results.live_day - 1)))
    levels[differs, :live] = before[differs, None]

    ordering = history.supply.ordering_days(len(history.lines.day) > 0)
    levels[:, (day < ordering.start) | (day >= ordering.stop)] = NO_ORDERS
    return np.ascontiguousarray(levels)


def _ratios(mean: Floats, is_open: NDArray[np.bool_], history: StoreHistory) -> Floats:
    """By pair and week, the daily demand that the week's orders cover, over this week's."""
    day, starts = np.arange(len(is_open))[:, None], np.arange(0, len(is_open) + 1, 7)
    # Whole weeks, so that the weekdays cancel.
    length = 7 * (1 + round((history.supply.lead_time_days + 2) / 7))
    starts = starts.clip(max=max(len(is_open) - length, 0) // 7 * 7)
    covers = (day >= starts) & (day < starts + length) & is_open[:, None]
    rate = mean @ (covers / np.maximum(covers.sum(axis=0), 1))
    known = (rate[:, :1] > 0) & covers.any(axis=0)
    return np.divide(rate, rate[:, :1], out=np.ones_like(rate), where=known)


def _following(
    new: Wholes, ratio: Floats, forecast: Forecast, history: StoreHistory, step: Wholes
) -> Wholes:
    cover = history.supply.protection_interval_days
    expected = np.minimum(forecast.daily_demand * cover, new[:, 0].clip(0))[:, None, None]
    ratio, steps = ratio[..., None], step[:, None, None]
    change = expected * (ratio - 1) + (new[:, None].clip(0) - expected) * (np.sqrt(ratio) - 1)
    return new[:, None] + np.rint(change / steps).astype(np.int64) * steps


def _set_daily(
    levels: Wholes,
    results: StoreResults,
    items: Items,
    item: NDArray[np.int32],
    ratio: Floats,
    day: Wholes,
) -> None:
    """Repeat the perishables' daily levels on the same weekday, in proportion to the days that an
    order must last."""
    supply = results.history.supply
    rows = results.daily_policies
    rows = rows.filter(np.isin(find_items(rows, items), item))
    daily, dated = read_levels(rows, items), rows["date"].cast(pa.int32()).to_numpy()
    for weekday in np.unique(dated % 7):
        own = dated % 7 == weekday
        cells = np.ix_(np.searchsorted(item, daily.item[own]), np.flatnonzero(day % 7 == weekday))
        evenings = day[day % 7 == weekday]
        multiple = items.order_multiple[daily.item[own], None, None]
        now = np.column_stack(daily[1:])[own, None]
        longer = supply.protection_days(evenings) / supply.protection_days(dated[own][:1])
        growth = (ratio[cells] * longer)[..., None] - 1
        levels[cells] = now + np.rint(now * growth / multiple) * multiple


def _levels_before(
    results: StoreResults, items: Items, item: NDArray[np.int32], new: Wholes
) -> Wholes:
    """Those in force until the new ones are. Where nothing tells, they are taken to be the new."""
    history, earlier = results.history, results.earlier_policies
    if earlier is not None and results.live_day < history.as_of_day:
        return _by_pair(read_levels(earlier, items), item, np.zeros_like(new))
    return _by_pair(_settings_today(history), item, new)


def _settings_today(history: StoreHistory) -> Levels:
    rows = history.store_items
    low, high = rows.current_reorder_point, rows.current_order_up_to
    usable = (low != UNSET) & (high != UNSET) & (low <= high)
    return Levels(rows.item[usable], low[usable], high[usable])


def _by_pair(levels: Levels, item: NDArray[np.int32], otherwise: Wholes) -> Wholes:
    known, found = np.isin(levels.item, item), otherwise.copy()
    found[np.searchsorted(item, levels.item[known])] = np.column_stack(levels[1:])[known]
    return found
