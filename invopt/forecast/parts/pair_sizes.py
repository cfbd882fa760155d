"""The sizes of each pair's lines, put together from the sources that `sizes` describes."""

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.forecast.parts.sizes import (
    Pool,
    SizeWeights,
    add_up,
    blend,
    by_pack_size,
    count_sizes,
    cut_freaks,
)
from invopt.forecast.priors import Priors

FEW_LINES = 20  # by judgement: enough to show an item's own sizes


def sizes_of(
    history: StoreHistory,
    items: Items,
    priors: Priors,
    item: NDArray[np.int32],
    borrows: NDArray[np.bool_],
) -> tuple[SizeWeights, NDArray[np.bool_]]:
    """The shares of each pair's sizes, and whether a freak line was cut."""
    sold = np.searchsorted(item, history.lines.runs()[0])
    freak, unsold = np.zeros(len(item), bool), np.ones(len(item), bool)
    unsold[sold] = False
    row, column = np.nonzero(priors.size_share[item] * borrows[:, None])
    # The kernels need a size for every pair, even one that has no lines.
    idle = np.flatnonzero(unsold & ~borrows)
    parts = [
        (row, priors.size[item[row], column], priors.size_share[item[row], column]),
        (idle, items.order_multiple[item[idle]], np.ones(len(idle))),
    ]
    if len(sold):
        shares, freak[sold] = _own_sizes(history, items, priors)
        parts.append((sold[shares.row], shares.size, shares.weight))
    return add_up(*parts), freak


def _own_sizes(
    history: StoreHistory, items: Items, priors: Priors
) -> tuple[SizeWeights, NDArray[np.bool_]]:
    item, _, lines = history.lines.runs()
    own, recent = count_sizes(history.lines)
    own, freak = cut_freaks(own, priors.large_size[item], items.order_multiple[item])
    others = np.maximum(priors.lines[item] - lines, 0)
    worth = priors.size_lines[item]
    pooled_lines = worth * others / np.maximum(worth + others, 1e-9)
    division = Pool(priors.size[item], priors.size_share[item], pooled_lines)
    # Sizes of other items in the same pack stand in where the other stores have under FEW_LINES
    # lines of this one, and count for less with each line that those have.
    similar = by_pack_size(own, items.pack_size[item])
    similar = similar._replace(lines=similar.lines / (1 + others) * (others < FEW_LINES))
    return blend(own, recent, division, similar), freak
