"""Pools a division's stores into its `Priors`, reading one store at a time.

An item's share of a store's traffic is taken to be gamma among the stores, and the shares of its
line sizes to be Dirichlet. Both priors are fitted here by the method of moments, and each item's
estimate is shrunk toward that of all items. The effects of events are learnt first, then the
seasons net of those, and last the items' levels and trends net of both.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import Histories, StoreHistory
from invopt.domain.items import Items
from invopt.domain.settings.load import Settings
from invopt.forecast.calendar import Calendar, launch_surprise, launches
from invopt.forecast.censoring.days import Seen
from invopt.forecast.censoring.shortages import mark_shortages
from invopt.forecast.cleaning import Cleaned, clean, shortage_days
from invopt.forecast.grids import Grid, by_week, days_with
from invopt.forecast.parts.recency import around_mean, trend_of
from invopt.forecast.parts.sizes import MAX_POOLED_LINES, POOLED_STORES, SizeSums
from invopt.forecast.patterns.effect_fit import EventSums
from invopt.forecast.patterns.effects import Effects
from invopt.forecast.patterns.seasons import FEWEST_WEEKS, SeasonSums
from invopt.forecast.priors import Patterns, Priors
from invopt.forecast.sales import Sales, long_sales_of, sales_of

_EVENT_ROUNDS = 3  # at most: each corrects the effects of events for γ and for sold-out days
_SETTLED = 0.2  # a smaller change of γ is not worth another round


def learn_division(
    histories: Histories | Sequence[StoreHistory], items: Items, settings: Settings
) -> Priors:
    """Estimate the priors that a division's stores share.

    Args:
        histories: Those of all its stores, with their older sales. They are read several times.
        items: The item table.
        settings: Give the history's length, the fate of unmet demand and shortages' length.
    """
    days = settings.input.history_days
    lost = items.lost(settings.policy.unmet_demand)
    patterns = _learn_patterns(histories, items, lost, -(-days // 7))
    levels = _LevelSums(items, days, patterns)
    sizes = SizeSums(len(items))
    for history in histories:
        if len(history.lines.item):
            levels.add(clean(history, sales_of(history, lost), patterns, items, settings))
            sizes.add(history.lines)
    longest = shortage_days(items, settings) if settings.policy.max_shortage_days else None
    found = levels.priors(longest)
    return Priors(**found, **sizes.priors(found["lines"] > 0), patterns=patterns)


def _learn_patterns(
    histories: Histories | Sequence[StoreHistory], items: Items, lost: NDArray[np.bool_], weeks: int
) -> Patterns:
    """Without events or FEWEST_WEEKS of sales, this reads each store once and finds nothing."""
    known = Effects()
    days = 0
    calendars: dict[str, Calendar] = {}

    def long_sales(history: StoreHistory) -> Sales:
        sales = long_sales_of(history, lost, calendars.get(history.store.store_id))
        calendars[history.store.store_id] = sales.calendar
        return sales

    for _ in range(_EVENT_ROUNDS):
        events = EventSums(items, known)
        for history in histories:
            days = max(days, history.as_of_day - history.older.day.min(initial=history.first_day))
            if len(history.events.name):
                events.add(history, long_sales(history))
        effects = events.effects()
        known = replace(effects, weekday_power=events.weekday_power)
        if not events.sold_out and abs(known.weekday_power - effects.weekday_power) < _SETTLED:
            break
    patterns = Patterns(effects, np.ones((len(items), 0), np.float32))
    if days < 7 * FEWEST_WEEKS:
        return patterns
    seasons = SeasonSums(items)
    for history in histories:
        sales = long_sales(history)
        past = range(sales.first_day - history.as_of_day, 0)
        seasons.add(sales, patterns.by_day(history, items, sales.item, sales.calendar, past))
    return Patterns(effects, seasons.index(weeks))


class _LevelSums:
    """Running totals over the stores, by item."""

    def __init__(self, items: Items, days: int, patterns: Patterns) -> None:
        self.patterns, self.as_of_day = patterns, 0
        self.lines = np.zeros((len(items), days), np.float32)
        # Traffic times exposure is `daily_traffic` times the season, plus these departures from it:
        # as the stores' levels count it, and as the search for shortages does.
        self.daily_traffic = np.zeros(days)
        self.departure, self.searched = np.zeros((2, len(items), days), np.float32)
        self.traffic: list[float] = []
        self.sale_days, self.stores = np.zeros((2, len(items)))
        # Lines in odd weeks times those in even weeks: within a store, and the totals that give
        # the same product between stores.
        self.odd, self.even, self.odd_by_even = np.zeros((3, len(items)))
        self.traffic_sums = np.zeros(3)

    def add(self, cleaned: Cleaned) -> None:
        """Count a store.

        Args:
            cleaned: Its lines and exposure.
        """
        sales, days = cleaned.sales, len(cleaned.store_exposure)
        item, traffic = sales.item, np.float32(cleaned.traffic)
        self.as_of_day = sales.calendar.as_of_day
        self.traffic.append(cleaned.traffic)
        self.lines[item, -days:] += sales.lines
        self.daily_traffic[-days:] += cleaned.traffic * cleaned.store_exposure
        season = self.patterns.season_by_day(item, range(-days, 0))
        usual = cleaned.store_exposure.astype(np.float32) * season
        exposures = (cleaned.exposure, cleaned.searched)
        for total, exposure in zip((self.departure, self.searched), exposures, strict=True):
            departure = exposure - usual
            rows = np.flatnonzero(np.einsum("ij,ij->i", departure, departure) > 1e-8)
            total[item[rows], -days:] += traffic * departure[rows]
        self.sale_days[item] += days_with(sales.lines > 0)

        weekly = by_week(sales.lines)
        odd, even = weekly[:, ::2].sum(axis=1), weekly[:, 1::2].sum(axis=1)
        self.stores[item] += odd + even > 0
        self.odd[item] += odd
        self.even[item] += even
        self.odd_by_even[item] += odd * even
        self.traffic_sums += (odd.sum(), even.sum(), odd.sum() * even.sum())

    def priors(self, longest_shortage: NDArray[np.int64] | None) -> dict[str, np.ndarray]:
        items, days = self.lines.shape
        sold = np.flatnonzero(self.lines.any(axis=1)).astype(np.int32)
        season = self.patterns.season_by_day(sold, range(-days, 0))
        usual = self.daily_traffic.astype(np.float32) * season
        lines, seen = self.lines[sold], np.zeros((len(sold), days), np.int8)
        first = (lines > 0).argmax(axis=1)
        if longest_shortage is not None and len(self.traffic) > 1:
            mark_shortages(
                lines, _exposure(usual, self.searched[sold]), longest_shortage[sold], seen
            )
        exposure = _exposure(usual, self.departure[sold]) * (seen == Seen.WHOLE)

        begun = np.arange(days) >= first[:, None]
        launched = launches(launch_surprise(self.sale_days[sold], exposure, begun))
        weekly, exposed = by_week(lines), by_week(exposure * (begun | ~launched[:, None]))
        trend = trend_of(around_mean(weekly, exposed))
        total = weekly.sum(axis=1)
        traffic = (exposed * trend).sum(axis=1)
        first_day = first + (self.as_of_day - days)
        found = {
            "lines": total,
            "traffic": traffic,
            "launch_day": first_day * launched,
            "trend": trend,
            "store_variance": self._store_variance()[sold],
            "first_sale_day": first_day,
            "usual_rate": total / np.maximum(traffic, 1) * np.median(self.traffic or 0),
            "shortage": (seen == Seen.SHORTAGE)[:, : days if seen.any() else 0],
        }
        for name, values in found.items():
            found[name] = np.zeros((items, *values.shape[1:]), values.dtype)
            found[name][sold] = values
        return found

    def _store_variance(self) -> NDArray[np.float64]:
        """The squared coefficient of variation of an item's share of traffic among the stores.

        Lines in a store's odd and even weeks are independent but for its share, so their product
        exceeds that between two stores by the factor 1 + CV². Bunched lines fall in one week, and
        so do not count. The prior of all items is CV² = 1.
        """
        odd, even, within = self.traffic_sums
        between = self.odd * self.even - self.odd_by_even
        expected = between * within / max(odd * even - within, 1e-9)
        weight = 1 / (1 + expected / np.maximum(self.stores, 1))
        usual = (weight @ self.odd_by_even + 2) / (weight @ expected + 1)
        observed = weight * self.odd_by_even + POOLED_STORES * usual
        return np.maximum(observed / (weight * expected + POOLED_STORES) - 1, 1 / MAX_POOLED_LINES)


def _exposure(usual: Grid, departure: Grid) -> Grid:
    """Their sum, without the rounding error that is left where all stores' days are missing."""
    exposure = usual + departure
    return exposure * (exposure > 1e-4 * usual)
