"""Sorted keys and sets of item positions, for which NumPy's general functions are slow."""

import numpy as np
from numpy.typing import NDArray


def run_starts(keys: NDArray[np.integer]) -> NDArray[np.intp]:
    """Where each run of equal keys begins.

    Args:
        keys: Equal ones stand together.
    """
    starts = np.ones(len(keys), np.bool_)
    np.not_equal(keys[1:], keys[:-1], out=starts[1:])
    return np.flatnonzero(starts)


def union(*positions: NDArray[np.integer]) -> NDArray[np.int32]:
    """All that are in any of the sets, ascending.

    Args:
        *positions: Sets of positions in the item table.
    """
    return np.flatnonzero(np.bincount(np.concatenate(positions))).astype(np.int32)
