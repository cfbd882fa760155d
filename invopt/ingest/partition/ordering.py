"""Fast sorting and summing of rows by whole-number keys."""

import numpy as np
from numpy.typing import NDArray

from invopt.runtime.compiling import LEAN, kernel

_COUNTED_KEYS = 1 << 16  # so many counters still fit the processor's cache


def ranking(keys: NDArray[np.integer]) -> NDArray[np.intp]:
    """A stable argsort: by counting, or by sorting the keys with the position in their low bits."""
    positions = np.arange(len(keys))
    if (keys[1:] >= keys[:-1]).all():
        return positions
    offsets, shift = keys.astype(np.int64) - keys.min(), len(keys).bit_length()
    if (most := int(offsets.max())) < min(_COUNTED_KEYS, len(keys)):
        counts, order = np.bincount(offsets), np.empty_like(positions)
        order[claim(offsets, np.cumsum(counts) - counts)] = positions
        return order
    if most.bit_length() + shift > 63:
        return np.argsort(keys, kind="stable")
    return np.sort(offsets << shift | positions) & ((1 << shift) - 1)


def count_keys(keys: NDArray[np.integer], size: int) -> NDArray[np.int64]:
    """As `np.bincount`, which is slow on runs of one key, such as a file's store or day."""
    if len(keys) < 2 * size or not (keys[1:] >= keys[:-1]).all():
        return np.bincount(keys, minlength=size)
    return np.diff(np.searchsorted(keys, np.arange(size + 1, dtype=keys.dtype)))


def claim(keys: NDArray[np.int64], free: NDArray[np.int64]) -> NDArray[np.int64]:
    """Give each row the next `free` place of its key."""
    places = np.empty_like(keys)
    _claim(keys, free, places)
    return places


@kernel(**LEAN)
def _claim(keys: NDArray[np.int64], free: NDArray[np.int64], places: NDArray[np.int64]) -> None:
    for row in range(len(keys)):
        key = np.uint64(keys[row])
        places[row] = free[key]
        free[key] += 1


def joint_key(*columns: NDArray[np.integer]) -> NDArray[np.int64]:
    """One number a row that sorts as the columns do. Their ranges' product must fit 63 bits."""
    key = np.zeros(len(columns[0]), np.int64)
    for column in columns if len(key) else ():
        least = int(column.min())
        key *= int(column.max()) - least + 1
        key += column
        key -= least
    return key


def sums_by(
    key: NDArray[np.int64], *values: NDArray[np.integer]
) -> tuple[NDArray[np.intp], list[NDArray[np.int64]]]:
    """For each distinct key, in ascending order: its first row, and the sum of each column."""
    if (key[1:] > key[:-1]).all():
        return np.arange(len(key)), [column.astype(np.int64) for column in values]
    order = ranking(key)
    ends = np.flatnonzero(np.diff(key.take(order), append=-1))
    # Differences of running sums stay exact even if those wrap around.
    running = (np.cumsum(column.take(order), dtype=np.int64).take(ends) for column in values)
    starts = ends - np.diff(ends, prepend=-1) + 1
    return order.take(starts), [np.diff(total, prepend=0) for total in running]
