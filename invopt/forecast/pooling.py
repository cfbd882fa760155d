"""Pools a division's stores into its `Priors`, reading one store at a time.

An item's share of a store's traffic is taken to be gamma among the stores, and the shares of its
line sizes to be Dirichlet. Both priors are fitted here by the method of moments, and each item's
estimate is shrunk toward that of all items. The effects of events are learnt first, then the
seasons net of those, and last the items' levels and trends net of both.
"""

from collections.abc import Callable, Iterable, Sequence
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
from invopt.forecast.parts.sizes import (
    FREAK,
    MAX_POOLED_LINES,
    STORE_VOTES,
    SizeWeights,
    add_up,
    commonest,
    count_sizes,
    runner_up,
)
from invopt.forecast.patterns.effect_fit import EventSums
from invopt.forecast.patterns.effects import Effects
from invopt.forecast.patterns.seasons import FEWEST_WEEKS, SeasonSums
from invopt.forecast.priors import Patterns, Priors
from invopt.forecast.sales import Sales, long_sales_of, observed_items, sales_of

_POOLED_PAIRS = 10  # by judgement: with so many stores, an item's own figure counts for half
_EVENT_ROUNDS = 3  # at most: each corrects the effects of events for γ and for sold-out days
_SETTLED = 0.2  # a smaller change of γ is not worth another round
_STORES_A_MERGE = 16


def learn_division(
    histories: Histories | Sequence[StoreHistory], items: Items, settings: Settings
) -> Priors:
    days, lost = settings.input.history_days, items.lost(settings.policy.unmet_demand)
    # Without events or a year of sales there are no patterns, and one reading of the stores does.
    patterns = _no_patterns(items)
    if not (sums := _sum_stores(histories, items, settings, patterns, unless=_has_patterns)):
        patterns = _learn_patterns(histories, items, lost, -(-days // 7))
        sums = _sum_stores(histories, items, settings, patterns)
    assert sums
    levels, sizes = sums
    found = levels.priors(
        shortage_days(items, settings) if settings.policy.max_shortage_days else None
    )
    return Priors(**found, **sizes.priors(found["lines"] > 0), patterns=patterns)


def _sum_stores(
    histories: Iterable[StoreHistory],
    items: Items,
    settings: Settings,
    patterns: Patterns,
    unless: Callable[[StoreHistory], bool] | None = None,
) -> "tuple[_LevelSums, _SizeSums] | None":
    lost = items.lost(settings.policy.unmet_demand)
    levels, sizes = _LevelSums(items, settings.input.history_days, patterns), _SizeSums(len(items))
    for history in histories:
        if unless and unless(history):
            return None
        if len(history.lines.item):
            sales = sales_of(history, observed_items(history), lost)
            past = range(history.first_day - history.as_of_day, 0)
            pattern = patterns.by_day(history, items, sales.item, sales.calendar, past)
            levels.add(clean(history, sales, pattern, items, settings))
            sizes.add(history)
    return levels, sizes


def _no_patterns(items: Items) -> Patterns:
    return Patterns(Effects(), np.ones((len(items), 0), np.float32))


def _has_patterns(history: StoreHistory) -> bool:
    return len(history.events.name) > 0 or _days_of(history) >= 7 * FEWEST_WEEKS


def _days_of(history: StoreHistory) -> int:
    return history.as_of_day - int(history.older.day.min(initial=history.first_day))


def _learn_patterns(
    histories: Histories | Sequence[StoreHistory], items: Items, lost: NDArray[np.bool_], weeks: int
) -> Patterns:
    patterns, days = _no_patterns(items), 0
    known = patterns.effects
    calendars: dict[str, Calendar] = {}

    def long_sales(history: StoreHistory) -> Sales:
        sales = long_sales_of(history, lost, calendars.get(history.store.store_id))
        calendars[history.store.store_id] = sales.calendar
        return sales

    for _ in range(_EVENT_ROUNDS):
        events = EventSums(items, known)
        for history in histories:
            days = max(days, _days_of(history))
            if len(history.events.name):
                events.add(history, long_sales(history))
        patterns = Patterns(events.effects(), patterns.season)
        known = replace(patterns.effects, weekday_power=events.weekday_power)
        if (
            not events.sold_out
            and abs(known.weekday_power - patterns.effects.weekday_power) < _SETTLED
        ):
            break
    if days < 7 * FEWEST_WEEKS:
        return patterns
    seasons = SeasonSums(items)
    for history in histories:
        sales = long_sales(history)
        past = range(sales.first_day - history.as_of_day, 0)
        seasons.add(
            history, sales, patterns.effect_by_day(history, items, sales.item, sales.calendar, past)
        )
    return Patterns(patterns.effects, seasons.index(weeks))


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
        sales, days = cleaned.sales, len(cleaned.store_exposure)
        item, traffic = sales.item, np.float32(cleaned.traffic)
        self.as_of_day = sales.calendar.as_of_day
        self.traffic.append(cleaned.traffic)
        self.lines[item, -days:] += sales.lines
        self.daily_traffic[-days:] += cleaned.traffic * cleaned.store_exposure
        season = self.patterns.season_by_day(item, range(-days, 0))
        usual = cleaned.store_exposure.astype(np.float32) * season
        for total, exposure in (
            (self.departure, cleaned.exposure),
            (self.searched, cleaned.searched),
        ):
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

    def priors(self, believed_days: NDArray[np.int64] | None) -> dict[str, np.ndarray]:
        items, days = self.lines.shape
        sold = np.flatnonzero(self.lines.any(axis=1)).astype(np.int32)
        usual = self.daily_traffic.astype(np.float32) * self.patterns.season_by_day(
            sold, range(-days, 0)
        )
        lines, seen = self.lines[sold], np.zeros((len(sold), days), np.int8)
        first = (lines > 0).argmax(axis=1)
        if believed_days is not None and len(self.traffic) > 1:
            mark_shortages(lines, _exposure(usual, self.searched[sold]), believed_days[sold], seen)
        exposure = _exposure(usual, self.departure[sold]) * (seen == Seen.WHOLE)

        begun = np.arange(days) >= first[:, None]
        since = (exposure * begun).sum(axis=1) / np.maximum(exposure.sum(axis=1), 1e-9)
        launched = launches(launch_surprise(self.sale_days[sold], since))
        weekly, exposed = by_week(lines), by_week(exposure * (begun | ~launched[:, None]))
        trend = trend_of(around_mean(weekly, exposed))
        traffic = (exposed * trend).sum(axis=1)
        first_day = first + (self.as_of_day - days)
        found = {
            "lines": weekly.sum(axis=1),
            "traffic": traffic,
            "launch_day": first_day * launched,
            "trend": trend,
            "store_variance": self._store_variance()[sold],
            "first_sale_day": first_day,
            "usual_rate": weekly.sum(axis=1)
            / np.maximum(traffic, 1)
            * np.median(self.traffic or 0),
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
        ratio = (weight * self.odd_by_even + _POOLED_PAIRS * usual) / (
            weight * expected + _POOLED_PAIRS
        )
        return np.maximum(ratio - 1, 1 / MAX_POOLED_LINES)


def _exposure(usual: Grid, departure: Grid) -> Grid:
    """Their sum, without the rounding error that is left where all stores' days are missing."""
    exposure = usual + departure
    return exposure * (exposure > 1e-4 * usual)


class _SizeSums:
    """Running totals of the sizes of lines over the stores, by item."""

    def __init__(self, items: int) -> None:
        # Chances that two lines have one size: within a store, and what gives it between stores.
        self.repeating, self.same_size, self.vote_squares, self.store_squares = np.zeros((4, items))
        self.stores = np.zeros(items)
        self.lines = self.votes = SizeWeights(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
        self.waiting: list[tuple[SizeWeights, SizeWeights]] = []

    def add(self, history: StoreHistory) -> None:
        item, _, lines = history.lines.runs()
        own, _ = count_sizes(history.lines)
        self.stores[item] += 1
        matches = np.bincount(own.row, own.weight * (own.weight - 1))
        self.repeating[item] += lines > 1
        self.same_size[item] += matches / np.maximum(lines * (lines - 1), 1)
        voice = np.minimum(lines, STORE_VOTES)
        votes = own.weight * (voice / lines)[own.row]
        self.vote_squares[item] += np.bincount(own.row, votes**2)
        self.store_squares[item] += voice**2
        own = own._replace(row=item[own.row].astype(np.int64))
        self.waiting.append((own, own._replace(weight=votes)))
        if len(self.waiting) == _STORES_A_MERGE:
            self._merge()

    def _merge(self) -> None:
        self.lines = add_up(self.lines, *(lines for lines, _ in self.waiting))
        self.votes = add_up(self.votes, *(votes for _, votes in self.waiting))
        self.waiting = []

    def priors(self, sold: NDArray[np.bool_]) -> dict[str, np.ndarray]:
        self._merge()
        large, votes = self._large_size(), self.votes
        ceiling = np.where(large > 0, FREAK * large, np.iinfo(np.int64).max)[votes.row]
        ordinary = np.where(votes.size > ceiling, large[votes.row], votes.size)
        size, share = commonest(add_up((votes.row, ordinary, votes.weight)), len(sold))
        found = {
            "large_size": large,
            "size": size,
            "size_share": share,
            "size_lines": self._size_lines(),
        }
        for values in found.values():
            values[~sold] = 0
        return found

    def _large_size(self) -> NDArray[np.int64]:
        """The 95th percentile of each item's lines, leaving out the largest."""
        lines, large = self.lines, np.zeros(len(self.stores), np.int64)
        last = lines.last()
        running, total = np.cumsum(lines.weight), lines.totals(len(large))[lines.row[last]]
        percentile = lines.size[np.searchsorted(running, running[last] - np.floor(total / 20))]
        large[lines.row[last]] = np.minimum(percentile, runner_up(lines))
        return large

    def _size_lines(self) -> NDArray[np.float64]:
        """The concentration of a Dirichlet prior, from how often two lines have the same size."""
        items = len(self.stores)
        squares = np.bincount(self.votes.row, self.votes.weight**2, items)
        between = self.votes.totals(items) ** 2 - self.store_squares
        shared = self.stores > 1
        same_between = (squares - self.vote_squares) / np.where(shared, between, 1)
        differ = (self.repeating - self.same_size) * shared
        loyal = (self.same_size - self.repeating * same_between) * shared
        pairs = max(self.repeating @ shared, 1)
        differ, loyal = (part + _POOLED_PAIRS * part.sum() / pairs for part in (differ, loyal))
        return differ / np.maximum(loyal, differ / MAX_POOLED_LINES + 1e-12) * shared
