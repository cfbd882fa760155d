"""What a division's stores together say about each item, for the pairs with little history."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.chain.history import StoreHistory
from invopt.chain.items import Items, find_items
from invopt.demand.calendar import calendar_of, is_launch
from invopt.demand.recency import around_mean, trend_of
from invopt.demand.sales import sales_of, weekly_exposure
from invopt.demand.sizes import (
    FREAK,
    MAX_POOLED_LINES,
    STORE_VOTES,
    SizeWeights,
    add_up,
    commonest,
    count_sizes,
    runner_up,
)
from invopt.settings.load import Settings

_POOLED_PAIRS = 10  # with this much evidence, an item's own figure and all items' count alike


@dataclass(frozen=True)
class Evidence:
    """A row for each item; all zero for an item that the division did not sell.

    A store's traffic is its lines of all items.
    """

    lines: NDArray[np.float64]
    traffic: NDArray[np.float64]  # the division's since the launch, each week weighted by `trend`
    launch_day: NDArray[np.int64]  # 0 unless it was launched within the history
    trend: NDArray[np.float64]  # by week, the item's rate relative to the last week's
    store_variance: NDArray[np.float64]  # of its share of traffic, relative to the mean's square
    large_size: NDArray[np.int64]  # base units that 19 lines in 20 do not exceed
    size: NDArray[np.int64]  # the commonest sizes, in base units
    size_share: NDArray[np.float64]
    size_lines: NDArray[np.float64]  # how many of a pair's own lines those sizes are worth

    def to_table(self, items: Items) -> pa.Table:
        sold = self.lines > 0
        columns = {"item_id": pa.array(items.item_id[sold], pa.string())}
        for field in fields(self):
            values = getattr(self, field.name)[sold]
            columns[field.name] = pa.array(values.ravel())
            if values.ndim == 2:
                width = values.shape[1]
                columns[field.name] = pa.FixedSizeListArray.from_arrays(columns[field.name], width)
        return pa.table(columns)

    @classmethod
    def from_table(cls, table: pa.Table, items: Items) -> "Evidence":
        item = find_items(table, items)
        arrays = {}
        for field in fields(cls):
            column = table[field.name].combine_chunks()
            if pa.types.is_fixed_size_list(column.type):
                values = column.flatten().to_numpy().reshape(-1, column.type.list_size)
            else:
                values = column.to_numpy()
            arrays[field.name] = np.zeros((len(items), *values.shape[1:]), values.dtype)
            arrays[field.name][item[item >= 0]] = values[item >= 0]
        return cls(**arrays)


def learn_division(histories: Iterable[StoreHistory], items: Items, settings: Settings) -> Evidence:
    """Pool one division's stores, which are read one at a time and in a fixed order."""
    sums = _Sums(len(items), -(-settings.input.history_days // 7))
    for history in histories:
        if len(history.lines.item):
            sums.add(history)
    return sums.evidence()


class _Sums:
    """Running totals over the stores, by item."""

    def __init__(self, items: int, weeks: int) -> None:
        self.weekly = np.zeros((items, weeks))
        self.daily_traffic = np.zeros(7 * weeks)
        self.as_of_day = 0
        self.first_day = np.full(items, np.iinfo(np.int32).max)
        self.sale_days = np.zeros(items)
        self.stores = np.zeros(items)
        # Lines in odd weeks times those in even weeks: within a store, and the totals that give
        # the same product between stores.
        self.odd, self.even, self.odd_by_even = np.zeros((3, items))
        self.traffic_sums = np.zeros(3)
        # Chances that two lines have one size: within a store, and what gives it between stores.
        self.repeating, self.same_size, self.vote_squares, self.store_squares = np.zeros((4, items))
        self.lines = self.votes = count_sizes(np.zeros(0, np.int64), np.zeros(0, np.int64))
        self.waiting: list[tuple[SizeWeights, SizeWeights]] = []

    def add(self, history: StoreHistory) -> None:
        sales = sales_of(history, calendar_of(history))
        item, lines, exposure = sales.item, sales.lines, sales.exposure
        self.as_of_day = history.as_of_day
        self.weekly[item, -sales.weekly.shape[1] :] += sales.weekly
        self.daily_traffic[-len(exposure) :] += exposure * (lines.sum() / exposure.sum())
        self.first_day[item] = np.minimum(self.first_day[item], sales.first_day)
        self.sale_days[item] += sales.sale_days
        self.stores[item] += 1

        odd = sales.weekly[:, ::2].sum(axis=1)
        even = lines - odd
        self.odd[item] += odd
        self.even[item] += even
        self.odd_by_even[item] += odd * even
        self.traffic_sums += (odd.sum(), even.sum(), odd.sum() * even.sum())

        own = count_sizes(sales.row, history.lines.quantity)
        matches = np.bincount(own.row, own.weight * (own.weight - 1))
        self.repeating[item] += lines > 1
        self.same_size[item] += matches / np.maximum(lines * (lines - 1), 1)
        voice = np.minimum(lines, STORE_VOTES)
        votes = own.weight * (voice / lines)[own.row]
        self.vote_squares[item] += np.bincount(own.row, votes**2)
        self.store_squares[item] += voice**2
        own = own._replace(row=item[own.row].astype(np.int64))
        self.waiting.append((own, own._replace(weight=votes)))
        if len(self.waiting) == 16:
            self._merge()

    def _merge(self) -> None:
        self.lines = add_up(self.lines, *(lines for lines, _ in self.waiting))
        self.votes = add_up(self.votes, *(votes for _, votes in self.waiting))
        self.waiting = []

    def evidence(self) -> Evidence:
        self._merge()
        items, weeks = self.weekly.shape
        lines = self.weekly.sum(axis=1)
        sold = np.flatnonzero(lines)
        traffic = np.zeros(items)
        launch_day, trend = np.zeros(items, np.int64), np.zeros((items, weeks))
        if len(sold):
            first = self.first_day[sold] - (self.as_of_day - 7 * weeks)
            since = np.cumsum(self.daily_traffic[::-1])[::-1]
            launched = is_launch(self.sale_days[sold], since[first] / since[0])
            launch_day[sold] = np.where(launched, self.first_day[sold], 0)
            exposure = weekly_exposure(self.daily_traffic, weeks, first * launched)
            trend[sold] = trend_of(around_mean(self.weekly[sold], exposure))
            traffic[sold] = (exposure * trend[sold]).sum(axis=1)
        large = self._large_size()
        votes = self.votes
        ceiling = np.where(large > 0, FREAK * large, np.iinfo(np.int64).max)[votes.row]
        ordinary = np.where(votes.size > ceiling, large[votes.row], votes.size)
        size, share = commonest(add_up((votes.row, ordinary, votes.weight)), items)
        return Evidence(
            lines,
            traffic,
            launch_day,
            trend,
            self._store_variance() * (lines > 0),
            large,
            size,
            share,
            self._size_lines() * (lines > 0),
        )

    def _large_size(self) -> NDArray[np.int64]:
        """The 95th percentile of each item's lines, leaving out the largest."""
        lines, large = self.lines, np.zeros(len(self.weekly), np.int64)
        last = lines.last()
        running, total = np.cumsum(lines.weight), lines.totals(len(large))[lines.row[last]]
        percentile = lines.size[np.searchsorted(running, running[last] - np.floor(total / 20))]
        large[lines.row[last]] = np.minimum(percentile, runner_up(lines))
        return large

    def _store_variance(self) -> NDArray[np.float64]:
        """By how much odd and even weeks go together more within a store than between stores.

        Lines that merely come in bunches fall in one week, so they do not count here.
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

    def _size_lines(self) -> NDArray[np.float64]:
        """The concentration of a Dirichlet prior, from how often two lines have the same size."""
        items = len(self.weekly)
        squares = np.bincount(self.votes.row, self.votes.weight**2, items)
        between = self.votes.totals(items) ** 2 - self.store_squares
        shared = self.stores > 1
        same_between = (squares - self.vote_squares) / np.where(shared, between, 1)
        differ = (self.repeating - self.same_size) * shared
        loyal = (self.same_size - self.repeating * same_between) * shared
        pairs = max(self.repeating @ shared, 1)
        differ, loyal = (part + _POOLED_PAIRS * part.sum() / pairs for part in (differ, loyal))
        return differ / np.maximum(loyal, differ / MAX_POOLED_LINES + 1e-12) * shared
