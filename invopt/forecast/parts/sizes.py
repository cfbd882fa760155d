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

from invopt.domain.history import Lines
from invopt.domain.runs import run_starts
from invopt.runtime.compiling import LEAN, kernel

# All by judgement.
FREAK = 5  # a line is a freak if it is more than this many times any comparable line
DOUBLING = 0.5  # of the lines that beat a pair's record, the share taken to double it
HALF_LIFE_DAYS = 90.0  # of a line's weight: patients change, and so do the sizes that they need
POOLED_SIZES = 10  # kept for each item of a division
MANY_SIZES = 1000  # of one pair; beyond this, sizes are rounded to three digits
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
        return np.append(run_starts(self.row), len(self.row))[1:] - 1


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


def count_sizes(lines: Lines) -> tuple[SizeWeights, SizeWeights]:
    """The lines by their item's place among those that sold: counted, and weighted by their age.

    Newer lines weigh more, and each row keeps its total.
    """
    _, first, count = lines.runs()
    (row, size), weights = np.empty((2, len(lines.item)), np.int64), np.empty((2, len(lines.item)))
    age_days = lines.day.max(initial=0) - lines.day
    by_age = 0.5 ** (np.arange(age_days.max(initial=0) + 1) / HALF_LIFE_DAYS)
    end = _tally(
        count, _rounded(lines.quantity, first, count), by_age[age_days], row, size, weights
    )
    row, size, (counted, recent) = row[:end].copy(), size[:end].copy(), weights[:, :end].copy()
    recent *= (count / np.bincount(row, recent))[row]
    return SizeWeights(row, size, counted), SizeWeights(row, size, recent)


def _rounded(
    quantity: NDArray[np.int64], first: NDArray[np.intp], count: NDArray[np.intp]
) -> NDArray[np.int64]:
    quantity = quantity.copy()
    for row in np.flatnonzero(count > MANY_SIZES):
        own = quantity[first[row] : first[row] + count[row]]
        if len(run_starts(np.sort(own))) > MANY_SIZES:
            last_digit = 10 ** np.maximum(np.log10(own).astype(np.int64) - 2, 0)
            own[:] = (own + last_digit // 2) // last_digit * last_digit
    return quantity


@kernel(**LEAN)
def _tally(
    count: NDArray[np.intp],
    quantity: NDArray[np.int64],
    weight: NDArray[np.float64],
    row: NDArray[np.int64],
    size: NDArray[np.int64],
    sums: NDArray[np.float64],
) -> int:
    """Put each line into its row's ascending list of sizes. Returns the length of all lists."""
    line = end = 0
    for pair in range(len(count)):
        first = end
        for _ in range(count[pair]):
            low, high = first, end
            while high - low > 16:  # a shorter list is quicker to count through
                middle = (low + high) >> 1
                low, high = (middle, high) if size[middle] < quantity[line] else (low, middle)
            at = low
            for entry in range(low, high):
                at += size[entry] < quantity[line]
            if at == end or size[at] != quantity[line]:
                for entry in range(end, at, -1):
                    size[entry] = size[entry - 1]
                    sums[0, entry], sums[1, entry] = sums[0, entry - 1], sums[1, entry - 1]
                row[end], size[at], sums[0, at], sums[1, at] = pair, quantity[line], 0.0, 0.0
                end += 1
            sums[0, at] += 1.0
            sums[1, at] += weight[line]
            line += 1
    return end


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
