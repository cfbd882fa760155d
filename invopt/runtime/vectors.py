"""Sums over short runs of numbers, a vector register at a time.

The compiler's own vector loops spend longer on checks and remainders than on runs of 10 to 100
numbers. These read whole registers and ignore the lanes outside the run, so their arrays must lie
within one from `vector_array`. Python and NUMBA_BOUNDSCHECK get the plain loops that stand here.
"""

import math

import numpy as np
from numpy.typing import NDArray

LANES = 8  # float64 values in 512 bits; a narrower processor takes them in parts
Floats = NDArray[np.float64]


def vector_array(*shape: int) -> Floats:
    """Zeros that start on a register's boundary, with a register to spare on each side."""
    size = math.prod(shape)
    whole = np.zeros(size + 3 * LANES)
    first = LANES + -(whole.ctypes.data // whole.itemsize) % LANES
    return whole[first : first + size].reshape(shape)


def scaled_sum(
    target: Floats, at: int, base: int, source: Floats, start: int, count: int, factor: float
) -> None:
    """As `add_scaled`, but it adds to the run of the target that starts at `base`."""
    for k in range(count):
        target[at + k] = target[base + k] + factor * source[start + k]


def add_scaled(
    target: Floats, at: int, source: Floats, start: int, count: int, factor: float
) -> None:
    """The two runs must not overlap."""
    for k in range(count):
        target[at + k] += factor * source[start + k]


def add_outer(
    target: Floats, rows: int, factors: Floats, source: Floats, start: int, count: int
) -> None:
    """Add multiples of one run to the same columns of the first rows. Rows are whole registers."""
    for row in range(rows):
        for k in range(start, start + count):
            target[row, k] += factors[row] * source[k]


def mix(
    target: Floats, count: int, source: Floats, start: int, stride: int, factors: Floats, runs: int
) -> None:
    """A weighted sum of runs that are `stride` apart."""
    for k in range(count):
        target[k] = 0.0
        for run in range(runs):
            target[k] += factors[run] * source[start + run * stride + k]


def dot(first: Floats, at: int, second: Floats, start: int, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += first[at + k] * second[start + k]
    return total
