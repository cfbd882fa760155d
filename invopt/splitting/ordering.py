"""Fast sorting and summing of rows by whole-number keys."""

import numpy as np
from numpy.typing import NDArray


def ranking(keys: NDArray[np.integer]) -> NDArray[np.intp]:
    """A stable argsort. Sorting the keys with the position in their low bits is much faster."""
    positions = np.arange(len(keys))
    if (keys[1:] >= keys[:-1]).all():
        return positions
    offsets, shift = keys.astype(np.int64) - keys.min(), len(keys).bit_length()
    if int(offsets.max()).bit_length() + shift > 63:
        return np.argsort(keys, kind="stable")
    return np.sort(offsets << shift | positions) & ((1 << shift) - 1)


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
    order = ranking(key)
    ends = np.flatnonzero(np.diff(key.take(order), append=-1))
    # Differences of running sums stay exact even if those wrap around.
    running = (np.cumsum(column.take(order), dtype=np.int64).take(ends) for column in values)
    starts = ends - np.diff(ends, prepend=-1) + 1
    return order.take(starts), [np.diff(total, prepend=0) for total in running]
