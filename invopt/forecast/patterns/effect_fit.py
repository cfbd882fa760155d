"""Learns the effects of events from a division's sales.

On an event's days, a pair sold O lines where its ordinary days nearby lead one to expect X. Summed
over stores, O / X measures the effect. From the most general factor to the most particular, each is

    1 + (O / M - 1) τ² / (τ² + noise),

where M is X times the factors so far, noise is the sampling variance of O / M, and τ² is the true
variance among the factors of that level, by the method of moments. This is linear empirical Bayes
(Bühlmann credibility). The elasticity is the slope of a ridge regression of the log effect on the
log of the relative price, and γ that of a holiday's log effect on its weekday's log weight.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from invopt.domain.days import weekday
from invopt.domain.events import Events
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.forecast.censoring.days import MISSING, Seen
from invopt.forecast.grids import Grid
from invopt.forecast.patterns.effects import (
    SHORT_DAYS,
    Effects,
    classes_of,
    depth_of,
    factor_keys,
    on_short_events,
    store_keys,
    weekday_logs,
)
from invopt.forecast.patterns.occasions import DURING, FAR, NOTHING, PHASES, occasions_of
from invopt.forecast.sales import Sales
from invopt.runtime.compiling import kernel

# These are heuristics, checked on synthetic chains with known effects.
_NEARBY = 0.5 ** (1 / 21)  # a day's weight in X halves every three weeks
_FAR_WEIGHT = 0.05  # in X, of a day in a far phase: it counts only where ordinary days are lacking
_DAY_VARIANCE = 0.01  # weather and the like move all of a division's sales on one day by a tenth
_PRIOR_VARIANCE = np.array([0.25, 0.01, 0.01, 0.0025, 0.0025])  # of τ², by phase
_PRIOR_FACTORS = 2.0  # what that is worth, in well-measured factors
_ELASTICITY, _ELASTICITY_SPREAD = 2.0, 1.5  # its prior: a fifth off sells half as much again
_SPREAD_AT_A_DISCOUNT = 0.25  # of the log effect, among promotions of one depth
_NEARBY_ERROR = 0.15  # the variance of X over that of O: a week's event against seven ordinary ones
_WEEKDAY_RIDGE = 0.3  # the prior γ = 0 is worth about three holidays on unlike weekdays
_LEAST_FACTOR = 0.02
_STORES_A_MERGE = 16  # bounds the memory, and saves a sort for each store

_OBSERVED, _EXPECTED, _VARIANCE, _DAYS = range(4)


class EventSums:
    """O, X, the variance of O and the number of days, by sort of event, item and phase."""

    def __init__(self, items: Items, known: Effects) -> None:
        """`known` is an earlier estimate. It gives γ, and how much a sold-out day has hidden."""
        self.items, self.known = items, known
        self.sorts: dict[tuple[str, float, int], int] = {}
        self.parts = [(np.zeros(0, np.int64), np.zeros((4, 0)))]
        self.by_store: dict[str, tuple[NDArray[np.int64], NDArray[np.float64]]] = {}
        self.sold_out = False
        self.weekday_sums = np.zeros(2)  # of the regression for γ

    def add(self, history: StoreHistory, sales: Sales) -> None:
        days = range(sales.first_day, history.as_of_day)
        occasions = occasions_of(history.events, self.items, sales.item, days)
        if not len(occasions.events.name) or not len(sales.item):
            return
        exposure, weight = sales.exposure(), sales.calendar.weekday_weight
        short, logs = on_short_events(occasions, days), weekday_logs(weight, days)
        # A store that shuts for a holiday without saying so will shut again, so that is an effect.
        is_open = np.pad(sales.calendar.open, SHORT_DAYS)
        amid = sliding_window_view(is_open, 2 * SHORT_DAYS + 1).any(axis=1)
        shut = np.flatnonzero(short & amid & ~sales.calendar.open & ~history.supply.is_closed(days))
        exposure[:, shut] = (sales.seen[:, shut] < MISSING) * weight[weekday(days.start + shut)]
        if (sales.seen == Seen.SOLD_OUT.value).any():
            self.sold_out = True
            effect = self.known.by_day(history, self.items, sales.item, days, weight)
            exposure = sales.uncensored(exposure * effect) / effect
        exposure[:, short] *= np.exp(-self.known.weekday_power * logs[short])
        sorts, by_day = len(occasions.shared_event), np.zeros((2, len(days)))
        shared = np.zeros((len(sales.item), sorts * len(PHASES), 4))
        aimed = np.zeros((len(occasions.aimed_event) * len(PHASES), 4))
        _compare(sales.lines, exposure, occasions.shared, occasions.aimed, (shared, aimed, by_day))
        self._regress(by_day[:, short], logs[short], occasions.shared[short])

        row, event = occasions.pairings(len(sales.item))
        sort = self._sorts_of(occasions.events)[event]
        key = (sort * len(self.items) + sales.item[row]) * len(PHASES)
        sums = np.concatenate([shared.reshape(-1, 4), aimed]).T
        met = sums[_EXPECTED] > 0
        key = (key[:, None] + np.arange(len(PHASES))).ravel()
        key, sums = _add_up(key[met], sums[:, met], np.add)
        self.parts.append((key, sums))
        self.by_store[history.store.store_id] = _add_up(self._of_all_items(key), sums, np.maximum)
        if len(self.parts) > _STORES_A_MERGE:
            self._merge()

    def effects(self) -> Effects:
        self._merge()
        [(key, sums)] = self.parts
        if not len(key):
            return Effects()
        rest, phase = np.divmod(key, len(PHASES))
        sort, item = np.divmod(rest, len(self.items))
        name, discount, kind = (np.array(column)[sort] for column in zip(*self.sorts, strict=True))
        names, place = np.unique(name, return_inverse=True)
        depth = np.where(phase == DURING, depth_of(discount), 0.0)
        elasticity = _elasticity(sort[depth > 0], depth[depth > 0], sums[:, depth > 0])

        model = sums[_EXPECTED] * np.exp(elasticity * depth)
        # What moves a whole division's day cancels between its categories and items.
        levels = [
            _fit_level(keys, phase, sort, sums, model, _DAY_VARIANCE / (1 if level < 2 else 4))
            for level, keys in enumerate(factor_keys(self.items, item, kind, place))
        ]
        levels += self._store_factors(key, sums, model, names)
        key, factor = map(np.concatenate, zip(*levels, strict=True))
        order = np.argsort(key)
        labels = (tuple(names.tolist()), tuple(self.by_store))
        return Effects(*labels, elasticity, self.known.weekday_power, key[order], factor[order])

    @property
    def weekday_power(self) -> float:
        """γ, from what the known γ has left unexplained."""
        slope = self.weekday_sums[0] / (self.weekday_sums[1] + _WEEKDAY_RIDGE)
        return float(np.clip(self.known.weekday_power - slope, 0, 1))

    def _regress(
        self, sums: NDArray[np.float64], logs: NDArray[np.float64], cell: NDArray[np.int32]
    ) -> None:
        """Within each name, over the days on which the store was open and sold enough to tell."""
        usable = sums.min(axis=0) > 10
        if usable.any():
            group = np.unique(cell[usable], return_inverse=True)[1]
            off = logs[usable] - (np.bincount(group, logs[usable]) / np.bincount(group))[group]
            self.weekday_sums += off @ np.log(sums[0, usable] / sums[1, usable]), off @ off

    def _of_all_items(self, key: NDArray[np.int64]) -> NDArray[np.int64]:
        return key // (len(PHASES) * len(self.items)) * len(PHASES) + key % len(PHASES)

    def _store_factors(
        self,
        key: NDArray[np.int64],
        sums: NDArray[np.float64],
        model: NDArray[np.float64],
        names: NDArray[np.str_],
    ) -> Iterator[tuple[NDArray[np.int64], NDArray[np.float64]]]:
        """Each store against the division's mean effect of the same sort and phase."""
        if len(self.by_store) < 2:
            return
        cell = self._of_all_items(key)
        usual = np.bincount(cell, model) / np.maximum(np.bincount(cell, sums[_EXPECTED]), 1e-9)
        cells, parts = zip(*self.by_store.values(), strict=True)
        store = np.repeat(np.arange(len(cells)), list(map(len, cells)))
        (sort, phase), sums = np.divmod(np.concatenate(cells), len(PHASES)), np.hstack(parts)
        model = sums[_EXPECTED] * usual[np.concatenate(cells)]
        name, _, kind = (np.array(column)[sort] for column in zip(*self.sorts, strict=True))
        for level_key in store_keys(self.items, store, kind, np.searchsorted(names, name)):
            yield _fit_level(level_key, phase, sort, sums, model, _DAY_VARIANCE)

    def _sorts_of(self, events: Events) -> NDArray[np.int64]:
        columns = (events.name, events.discount.round(2), classes_of(events))
        sorts = zip(*(column.tolist() for column in columns), strict=True)
        return np.array([self.sorts.setdefault(sort, len(self.sorts)) for sort in sorts], np.int64)

    def _merge(self) -> None:
        keys, sums = zip(*self.parts, strict=True)
        self.parts = [_add_up(np.concatenate(keys), np.hstack(sums), np.maximum)]


def _add_up(
    key: NDArray[np.int64], sums: NDArray[np.float64], days: np.ufunc
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """`days` combines the numbers of days: they add up within a store, and overlap between two."""
    distinct, group = np.unique(key, return_inverse=True)
    total = np.array([np.bincount(group, row, len(distinct)) for row in sums], float)
    total[_DAYS] = 0
    days.at(total[_DAYS], group, sums[_DAYS])
    return distinct, total


def _elasticity(
    sort: NDArray[np.int64], depth: NDArray[np.float64], sums: NDArray[np.float64]
) -> float:
    if not len(sort):
        return 0.0
    _, first, group = np.unique(sort, return_index=True, return_inverse=True)
    observed, expected, variance = (np.bincount(group, row) + 0.5 for row in sums[:_DAYS])
    weight = 1 / (variance / expected / observed + _SPREAD_AT_A_DISCOUNT**2)
    design = np.column_stack([np.ones(len(first)), depth[first]])
    ridge = np.diag([1 / _PRIOR_VARIANCE[DURING], 1 / _ELASTICITY_SPREAD**2])
    moments = design.T @ (weight * np.log(observed / expected)) + ridge @ [0, _ELASTICITY]
    return max(float(np.linalg.solve(design.T * weight @ design + ridge, moments)[1]), 0.0)


def _fit_level(
    key: NDArray[np.int64],
    phase: NDArray[np.int64],
    sort: NDArray[np.int64],
    sums: NDArray[np.float64],
    model: NDArray[np.float64],
    day_variance: float,
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The level's keys and factors. `model` is multiplied by those."""
    rows = np.flatnonzero(key >= 0)
    distinct, group = np.unique(key[rows] + phase[rows], return_inverse=True)
    phase = distinct % len(PHASES)
    sums = sums[:, rows]
    observed = np.bincount(group, sums[_OBSERVED])
    modelled = np.bincount(group, model[rows])
    # X is an estimate too, and its error grows with the effect.
    effect = model[rows] / sums[_EXPECTED]
    variance = sums[_VARIANCE] * effect * (1 + _NEARBY_ERROR * effect)
    sorts = sort.max(initial=0) + 1
    cell, by_sort = _add_up(group * sorts + sort[rows], sums, np.maximum)
    days = np.bincount(cell // sorts, by_sort[_DAYS])
    noise = np.bincount(group, variance) / modelled**2 + day_variance / days
    off = observed / modelled - 1

    weight = 1 / (1 + noise / _PRIOR_VARIANCE[phase]) ** 2
    excess = np.bincount(phase, weight * (off**2 - noise), len(PHASES))
    worth = np.bincount(phase, weight, len(PHASES)) + _PRIOR_FACTORS
    spread = (excess + _PRIOR_FACTORS * _PRIOR_VARIANCE) / worth
    # Effects have long tails, so what lies over four deviations out is kept whatever τ² is.
    spread = np.maximum(np.maximum(spread, 0)[phase], off**2 - 16 * noise * np.maximum(1 + off, 1))
    factor = np.maximum(1 + off * spread / (spread + noise), _LEAST_FACTOR)
    model[rows] *= factor[group]
    return distinct, factor


@kernel
def _compare(
    lines: Grid,
    exposure: Grid,
    shared: NDArray[np.int32],
    aimed: NDArray[np.int32],
    sums: tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]],
) -> None:
    """Add each day to the sums of its event, unless an event of the other sort is at hand too."""
    days, (shared_sums, aimed_sums, by_day) = lines.shape[1], sums
    weight, near_lines, near_time = np.zeros(days), np.zeros(days), np.zeros(days)
    for row in range(len(lines)):
        sold = time = 0.0
        for day in range(days):
            weight[day] = min(_ordinariness(shared[day]), _ordinariness(aimed[row, day]))
            near_lines[day], near_time[day] = sold, time
            sold = _NEARBY * (sold + weight[day] * lines[row, day])
            time = _NEARBY * (time + weight[day] * exposure[row, day])
        sold = time = 0.0
        squares = ordinary = 1.0
        for day in range(days - 1, -1, -1):
            near = near_time[day] + time
            rate = (near_lines[day] + sold) / max(near, 1e-9)
            expected = rate * exposure[row, day] if near > 2 * _FAR_WEIGHT else -1.0
            near_lines[day] = expected
            if expected >= 0:
                squares += weight[day] * (lines[row, day] - expected) ** 2
                ordinary += weight[day] * expected
            sold = _NEARBY * (sold + weight[day] * lines[row, day])
            time = _NEARBY * (time + weight[day] * exposure[row, day])
        dispersion = max(squares / ordinary, 1.0)
        for day in range(days):
            wide, own, expected = shared[day], aimed[row, day], near_lines[day]
            if expected <= 0:
                continue
            if own != NOTHING and _ordinariness(wide) > 0:
                _count(aimed_sums[own], lines[row, day], expected, dispersion)
            if wide != NOTHING and _ordinariness(own) > 0:
                _count(shared_sums[row, wide], lines[row, day], expected, dispersion)
                by_day[0, day] += lines[row, day]
                by_day[1, day] += expected


@kernel(inline="always")
def _ordinariness(cell: int) -> float:
    return 1.0 if cell == NOTHING else _FAR_WEIGHT if cell % len(PHASES) >= FAR else 0.0


@kernel(inline="always")
def _count(sums: NDArray[np.float64], sold: float, expected: float, dispersion: float) -> None:
    sums[_OBSERVED] += sold
    sums[_EXPECTED] += expected
    sums[_VARIANCE] += dispersion * expected
    sums[_DAYS] += 1
