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

# All by judgement.
FREAK = 5  # a line is a freak if it is more than this many times any comparable line
DOUBLING = 0.5  # of the lines that beat a pair's record, the share taken to double it
HALF_LIFE_DAYS = 90.0  # of a line's weight: patients change, and so do the sizes that they need
POOLED_SIZES = 10  # kept for each item of a division
MANY_SIZES = 1000  # beyond this, sizes are rounded to three digits
MAX_POOLED_LINES = 30.0  # so that a pair's own lines always prevail in the end
MIN_GROUP = 20  # items of one pack size, for them to share their sizes
STORE_VOTES = 5  # a store counts as at most this many lines in its division's sizes


class SizeWeights(NamedTuple):
    """Weights by row and size, in ascending order of both."""

    row: NDArray[np.int64]
    size: NDArray[np.int64]
    weight: NDArray[np.float64]

    def totals(self, rows: int) -> NDArray[np.float64]:
        return np.bincount(self.row, self.weight, rows).astype(float)

    def last(self) -> NDArray[np.int64]:
        """The entry of each row's largest size."""
        return np.flatnonzero(np.diff(self.row, append=-1))


class Pool(NamedTuple):
    """For each row, sizes that comparable pairs have sold."""

    size: NDArray[np.int64]
    share: NDArray[np.float64]
    lines: NDArray[np.float64]  # how many of the row's own lines they are worth


def add_up(
    *parts: tuple[NDArray[np.integer], NDArray[np.int64], NDArray[np.float64]],
) -> SizeWeights:
    """Add up the weights of equal rows and sizes."""
    row, size, weight = (np.concatenate(column) for column in zip(*parts, strict=True))
    sizes = _distinct(size)
    key = row.astype(np.int64) * len(sizes) + np.searchsorted(sizes, size)
    order = np.argsort(key, kind="stable")
    first = np.flatnonzero(np.diff(key[order], prepend=-1))
    return SizeWeights(
        row[order[first]].astype(np.int64),
        size[order[first]],
        np.add.reduceat(weight[order], first),
    )


def count_sizes(row: NDArray[np.int64], quantity: NDArray[np.int64]) -> SizeWeights:
    key, sizes = _keys(row, quantity)
    key, lines = np.unique(key, return_counts=True)
    row, size = np.divmod(key, max(len(sizes), 1))
    return SizeWeights(row, sizes[size], lines.astype(float))


def recent_sizes(
    row: NDArray[np.int64], quantity: NDArray[np.int64], age_days: NDArray[np.int32]
) -> SizeWeights:
    """As `count_sizes`, but newer lines weigh more. Each row keeps its total."""
    key, sizes = _keys(row, quantity)
    weight = 0.5 ** (age_days / HALF_LIFE_DAYS)
    weight *= (np.bincount(row) / np.bincount(row, weight))[row]
    key, entry = np.unique(key, return_inverse=True)
    row, size = np.divmod(key, len(sizes))
    return SizeWeights(row, sizes[size], np.bincount(entry, weight).astype(float))


def _keys(
    row: NDArray[np.int64], quantity: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each line a number that stands for its row and size, and the distinct sizes."""
    sizes = _distinct(quantity)
    if len(sizes) > MANY_SIZES:
        last_digit = 10 ** np.maximum(np.log10(quantity).astype(np.int64) - 2, 0)
        rounded = (quantity + last_digit // 2) // last_digit * last_digit
        quantity = np.where(np.bincount(row)[row] > MANY_SIZES, rounded, quantity)
        sizes = _distinct(quantity)
    return row * len(sizes) + np.searchsorted(sizes, quantity), sizes


def _distinct(sizes: NDArray[np.int64]) -> NDArray[np.int64]:
    """As `np.unique`, which hashes and is several times slower here."""
    ordered = np.sort(sizes)
    return ordered[np.diff(ordered, prepend=-1) != 0]


def runner_up(lines: SizeWeights) -> NDArray[np.int64]:
    """For each row that has lines, its largest once one line is left out; 0 if none is left."""
    last = lines.last()
    alone = np.diff(last, prepend=-1) == 1
    return np.where(
        lines.weight[last] > 1, lines.size[last], np.where(alone, 0, lines.size[last - 1])
    )


def cut_freaks(
    lines: SizeWeights, elsewhere: NDArray[np.int64], multiple: NDArray[np.int64]
) -> tuple[SizeWeights, NDArray[np.bool_]]:
    """Cut each row's largest line to an ordinary size if it is a freak; also say where.

    It is compared with the row's other lines and with `elsewhere`, the item's usual large line.
    An item that has neither is compared with the store's other items.
    """
    last = lines.last()
    largest = lines.size[last]
    ordinary = np.maximum(runner_up(lines), elsewhere)
    if len(largest) > 1:
        ordinary = np.where(ordinary > 0, ordinary, np.partition(largest, -2)[-2])
    freak = (ordinary > 0) & (largest > FREAK * ordinary) & (largest > multiple)
    if not freak.any():
        return lines, freak
    size = lines.size.copy()
    size[last[freak]] = ordinary[freak]
    return add_up((lines.row, size, lines.weight)), freak


def commonest(votes: SizeWeights, rows: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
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


def by_pack_size(own: SizeWeights, pack_size: NDArray[np.int64]) -> Pool:
    """The sizes of the store's items that come in the same pack as each row's."""
    packs, group = np.unique(pack_size, return_inverse=True)
    lines = own.totals(len(group))
    shares = own.weight / lines[own.row]
    votes = add_up((group[own.row], own.size, shares))
    members = np.bincount(group)
    squares = np.bincount(votes.row, votes.weight**2) - np.bincount(group[own.row], shares**2)
    between = squares / np.maximum(members * (members - 1), 1)
    same = np.bincount(own.row, own.weight * (own.weight - 1)) / np.maximum(lines * (lines - 1), 1)
    differ = np.bincount(group, (lines > 1) * (1 - same))
    # A prior of one item that never changes its size keeps α low in a small group.
    loyal = np.bincount(group, (lines > 1) * (same - between[group])) + 1
    worth = differ / np.maximum(loyal, differ / MAX_POOLED_LINES + 1e-12) * (members >= MIN_GROUP)
    size, share = commonest(votes, len(packs))
    return Pool(size[group], share[group], worth[group])


def blend(own: SizeWeights, recent: SizeWeights, *pools: Pool) -> SizeWeights:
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
