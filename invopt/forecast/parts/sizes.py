"""The sizes of a pair's lines: its own, those of its division, and room for a larger one.

The shares of the sizes have a Dirichlet prior, so the share of size x is

    (own lines of size x + sum over pools of α × the pool's share of x) / (own lines + sum of α).

α, the concentration, is how many lines a pool is worth. With w the chance that two lines of one
pair have the same size, and b that chance for two different pairs, α = (1 - w) / (w - b).

The next line may be larger than any so far. By Good (1953), an unseen kind is as likely as the
kinds seen once; so a pair whose record stands alone gets part of a line at twice that record.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import Lines, StoreHistory
from invopt.domain.items import Items
from invopt.domain.runs import run_starts
from invopt.forecast.priors import Priors

# These are heuristics.
OUTLIER_RATIO = 5  # a line is an outlier if it is more than this many times any comparable line
DOUBLING = 0.5  # of the lines that beat a pair's record, the share taken to double it
HALF_LIFE_DAYS = 90.0  # of a line's weight: patients change, and so do the sizes that they need
POOLED_SIZES = 10  # kept for each item of a division
MANY_SIZES = 1000  # of one pair; beyond this, sizes are rounded to three digits
MAX_POOLED_LINES = 30.0  # so that a pair's own lines always prevail in the end
POOLED_STORES = 10  # with so many, an item's own variation among stores counts for half
MIN_GROUP = 20  # items of one pack size, for them to share their sizes
FEW_LINES = 20  # enough to show an item's own sizes
STORE_VOTES = 5  # a store counts as at most this many lines in its division's sizes
_STORES_A_MERGE = 16  # bounds the memory, and saves a sort for each store


class SizeWeights(NamedTuple):
    """Weights by row and size, in ascending order of both."""

    row: NDArray[np.int64]
    size: NDArray[np.int64]
    weight: NDArray[np.float64]

    def totals(self, rows: int) -> NDArray[np.float64]:
        """Each row's weight.

        Args:
            rows: How many there are, with those that have no entry.
        """
        return np.bincount(self.row, self.weight, rows).astype(float)

    def last(self) -> NDArray[np.int64]:
        """The entry of each row's largest size."""
        return np.append(run_starts(self.row), len(self.row))[1:] - 1


class _Pool(NamedTuple):
    """For each row, sizes that comparable pairs have sold."""

    size: NDArray[np.int64]
    share: NDArray[np.float64]
    lines: NDArray[np.float64]  # how many of the row's own lines they are worth


def add_up(
    *parts: tuple[NDArray[np.integer], NDArray[np.int64], NDArray[np.float64]],
) -> SizeWeights:
    """Add up the weights of equal rows and sizes.

    Args:
        parts: Rows, sizes in base units, and weights, each in any order.
    """
    row, size, weight = (np.concatenate(column) for column in zip(*parts, strict=True))
    sizes = int(size.max(initial=0)) + 1
    if sizes * (int(row.max(initial=0)) + 1) < 2**63:
        order = np.argsort(row.astype(np.int64) * sizes + size, kind="stable")
    else:
        order = np.lexsort((size, row))
    row, size, starts = row[order], size[order], np.ones(len(order), np.bool_)
    starts[1:] = (row[1:] != row[:-1]) | (size[1:] != size[:-1])
    first = np.flatnonzero(starts)
    return SizeWeights(
        row[first].astype(np.int64), size[first], np.add.reduceat(weight[order], first)
    )


def tally_sizes(lines: Lines) -> SizeWeights:
    """The lines of each size. A row is the item's place among those that sold.

    Args:
        lines: One store's.
    """
    return _tally(lines)[0]


def count_sizes(lines: Lines) -> tuple[SizeWeights, SizeWeights]:
    """`tally_sizes`, and the same with newer lines weighing more. Each row keeps its total.

    Args:
        lines: One store's.
    """
    own, entry_key, line_key = _tally(lines)
    age_days = lines.day.max(initial=0) - lines.day
    by_age = 0.5 ** (np.arange(age_days.max(initial=0) + 1) / HALF_LIFE_DAYS)
    recent = np.bincount(np.searchsorted(entry_key, line_key), by_age[age_days])
    scale = np.bincount(own.row, own.weight) / np.bincount(own.row, recent)
    return own, own._replace(weight=recent * scale[own.row])


def _tally(lines: Lines) -> tuple[SizeWeights, NDArray[np.int64], NDArray[np.int64]]:
    """The counts, and one number for the row and size of each entry and of each line."""
    _, first, count = lines.runs()
    size = lines.quantity.copy()
    for row in np.flatnonzero(count > MANY_SIZES):
        own = size[first[row] : first[row] + count[row]]
        if len(run_starts(np.sort(own))) > MANY_SIZES:
            last_digit = 10 ** np.maximum(np.log10(own).astype(np.int64) - 2, 0)
            own[:] = (own + last_digit // 2) // last_digit * last_digit
    offset = np.append(0, np.maximum.reduceat(size, first).cumsum())  # a range for each row
    line_key = size + np.repeat(offset[:-1], count)
    key, counted = np.unique(line_key, return_counts=True)
    rows = np.searchsorted(offset, key) - 1
    return SizeWeights(rows, key - offset[rows], counted.astype(float)), key, line_key


class SizeSums:
    """Running totals of the sizes of lines over a division's stores, by item."""

    def __init__(self, items: int) -> None:
        self.stores = np.zeros(items)
        # Chances that two lines have one size: within a store, and what gives it between stores.
        self.repeating, self.same_size, self.vote_squares, self.store_squares = np.zeros((4, items))
        self.lines = [SizeWeights(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        self.votes = self.lines.copy()

    def add(self, lines: Lines) -> None:
        """Count a store.

        Args:
            lines: All of its history's.
        """
        item, _, count = lines.runs()
        own = tally_sizes(lines)
        self.stores[item] += 1
        self.repeating[item] += count > 1
        self.same_size[item] += _same_size_chance(own, count)
        voice = np.minimum(count, STORE_VOTES)
        votes = own.weight * (voice / count)[own.row]
        self.vote_squares[item] += np.bincount(own.row, votes**2)
        self.store_squares[item] += voice**2
        for parts, weight in ((self.lines, own.weight), (self.votes, votes)):
            parts.append(SizeWeights(item[own.row].astype(np.int64), own.size, weight))
            if len(parts) > _STORES_A_MERGE:
                parts[:] = [add_up(*parts)]

    def priors(self, sold: NDArray[np.bool_]) -> dict[str, np.ndarray]:
        large = self._large_size(add_up(*self.lines))
        votes = add_up(*self.votes)
        ceiling = np.where(large > 0, OUTLIER_RATIO * large, np.iinfo(np.int64).max)[votes.row]
        ordinary = np.where(votes.size > ceiling, large[votes.row], votes.size)
        size, share = _commonest(add_up((votes.row, ordinary, votes.weight)), len(sold))
        worth = self._size_lines(votes)
        found = {"large_size": large, "size": size, "size_share": share, "size_lines": worth}
        for values in found.values():
            values[~sold] = 0
        return found

    def _large_size(self, lines: SizeWeights) -> NDArray[np.int64]:
        """The 95th percentile of each item's lines, leaving out the largest."""
        large = np.zeros(len(self.stores), np.int64)
        last = lines.last()
        running, total = np.cumsum(lines.weight), lines.totals(len(large))[lines.row[last]]
        percentile = lines.size[np.searchsorted(running, running[last] - np.floor(total / 20))]
        large[lines.row[last]] = np.minimum(percentile, _runner_up(lines))
        return large

    def _size_lines(self, votes: SizeWeights) -> NDArray[np.float64]:
        """α of each item, shrunk toward that of all items."""
        items = len(self.stores)
        squares = np.bincount(votes.row, votes.weight**2, items)
        between = votes.totals(items) ** 2 - self.store_squares
        shared = self.stores > 1
        same_between = (squares - self.vote_squares) / np.where(shared, between, 1)
        differ = (self.repeating - self.same_size) * shared
        loyal = (self.same_size - self.repeating * same_between) * shared
        pairs = max(self.repeating @ shared, 1)
        shrunk = (part + POOLED_STORES * part.sum() / pairs for part in (differ, loyal))
        return _concentration(*shrunk) * shared


def sizes_of(
    history: StoreHistory,
    items: Items,
    priors: Priors,
    item: NDArray[np.int32],
    borrows: NDArray[np.bool_],
) -> tuple[SizeWeights, NDArray[np.bool_]]:
    """The shares of each pair's sizes, and whether an outlier was cut."""
    row, column = np.nonzero(priors.size_share[item] * borrows[:, None])
    sold, _, lines = history.lines.runs()
    # The kernels need a size for every pair, even one that has no lines.
    idle = np.flatnonzero(~np.isin(item, sold) & ~borrows)
    parts = [
        (row, priors.size[item[row], column], priors.size_share[item[row], column]),
        (idle, items.order_multiple[item[idle]], np.ones(len(idle))),
    ]
    if not len(sold):
        return add_up(*parts), np.zeros(len(item), bool)
    own, recent = count_sizes(history.lines)
    own, outlier = _cut_outliers(own, priors.large_size[sold], items.order_multiple[sold])
    others = np.maximum(priors.lines[sold] - lines, 0)
    worth = priors.size_lines[sold]
    pooled_lines = worth * others / np.maximum(worth + others, 1e-9)
    division = _Pool(priors.size[sold], priors.size_share[sold], pooled_lines)
    # Sizes of other items in the same pack stand in where the other stores have under FEW_LINES
    # lines of this one, and count for less with each line that those have.
    similar = _by_pack_size(own, items.pack_size[sold])
    similar = similar._replace(lines=similar.lines / (1 + others) * (others < FEW_LINES))
    shares = _blend(own, recent, division, similar)
    parts.append((np.searchsorted(item, sold)[shares.row], shares.size, shares.weight))
    return add_up(*parts), np.isin(item, sold[outlier])


def _same_size_chance(own: SizeWeights, lines: NDArray[np.number]) -> NDArray[np.float64]:
    """w of each row."""
    return np.bincount(own.row, own.weight * (own.weight - 1)) / np.maximum(lines * (lines - 1), 1)


def _concentration(differ: np.ndarray, loyal: np.ndarray) -> NDArray[np.float64]:
    """α, from sums over pairs of 1 - w and of w - b."""
    return differ / np.maximum(loyal, differ / MAX_POOLED_LINES + 1e-12)


def _runner_up(lines: SizeWeights) -> NDArray[np.int64]:
    """For each row that has lines, its largest once one line is left out; 0 if none is left."""
    last = lines.last()
    alone = np.diff(last, prepend=-1) == 1
    return np.where(
        lines.weight[last] > 1, lines.size[last], np.where(alone, 0, lines.size[last - 1])
    )


def _cut_outliers(
    lines: SizeWeights, elsewhere: NDArray[np.int64], multiple: NDArray[np.int64]
) -> tuple[SizeWeights, NDArray[np.bool_]]:
    """Cut each row's largest line to an ordinary size if it is an outlier; also say where.

    It is compared with the row's other lines and with `elsewhere`, the item's usual large line.
    An item that has neither is compared with the store's other items.
    """
    last = lines.last()
    largest = lines.size[last]
    ordinary = np.maximum(_runner_up(lines), elsewhere)
    if len(largest) > 1:
        ordinary = np.where(ordinary > 0, ordinary, np.partition(largest, -2)[-2])
    outlier = (ordinary > 0) & (largest > OUTLIER_RATIO * ordinary) & (largest > multiple)
    if not outlier.any():
        return lines, outlier
    size = lines.size.copy()
    size[last[outlier]] = ordinary[outlier]
    return add_up((lines.row, size, lines.weight)), outlier


def _commonest(votes: SizeWeights, rows: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Each row's sizes and shares, cut to POOLED_SIZES; a rare size joins the nearest one."""
    order = np.lexsort((-votes.weight, votes.row))
    first = np.searchsorted(votes.row, votes.row)
    rank = np.arange(len(order)) - first
    kept = rank < POOLED_SIZES
    size = np.zeros((rows, POOLED_SIZES), np.int64)
    size[votes.row[kept], rank[kept]] = votes.size[order[kept]]
    choices = size[votes.row]
    distance = np.where(choices > 0, np.abs(choices - votes.size[:, None]), np.iinfo(np.int64).max)
    cell = votes.row * POOLED_SIZES + distance.argmin(axis=1)
    weight = np.bincount(cell, votes.weight, size.size).reshape(size.shape)
    return size, weight / np.maximum(weight.sum(axis=1, keepdims=True), 1e-300)


def _by_pack_size(own: SizeWeights, pack_size: NDArray[np.int64]) -> _Pool:
    """The sizes of the store's items that come in the same pack as each row's."""
    packs, group = np.unique(pack_size, return_inverse=True)
    lines = own.totals(len(group))
    shares = own.weight / lines[own.row]
    votes = add_up((group[own.row], own.size, shares))
    members = np.bincount(group)
    squares = np.bincount(votes.row, votes.weight**2) - np.bincount(group[own.row], shares**2)
    between = squares / np.maximum(members * (members - 1), 1)
    same = _same_size_chance(own, lines)
    differ = np.bincount(group, (lines > 1) * (1 - same))
    # A prior of one item that never changes its size keeps α low in a small group.
    loyal = np.bincount(group, (lines > 1) * (same - between[group])) + 1
    worth = _concentration(differ, loyal) * (members >= MIN_GROUP)
    size, share = _commonest(votes, len(packs))
    return _Pool(size[group], share[group], worth[group])


def _blend(own: SizeWeights, recent: SizeWeights, *pools: _Pool) -> SizeWeights:
    """Shares by size. `own` and `recent` are the rows' lines, counted and weighted by age."""
    rows = len(pools[0].lines)
    lines, pooled_lines = own.totals(rows), sum(pool.lines for pool in pools)
    pooled_size = np.hstack([pool.size for pool in pools])
    pooled = np.hstack([pool.share * pool.lines[:, None] for pool in pools])
    row, column = np.nonzero(pooled)
    last = own.last()
    records = np.count_nonzero((lines > 1) & (own.weight[last] == 1)) / max((lines > 1).sum(), 1)
    novel = records * DOUBLING * lines / (lines + pooled_lines)
    larger = np.flatnonzero(novel)
    mixed = add_up(
        (recent.row, np.minimum(recent.size, own.size[last][recent.row]), recent.weight),
        (row, pooled_size[row, column], pooled[row, column]),
        (larger, 2 * own.size[last[larger]], novel[larger]),
    )
    return mixed._replace(weight=mixed.weight / mixed.totals(rows)[mixed.row])
