"""Sums over short runs of numbers, for kernels.

The compiler's own vector loops spend longer on checks and remainders than on runs of 10 to 100
numbers. So kernels get the twins in `extending`, which halve the time of the policy search. Those
read whole registers and ignore the lanes outside the run, so their arrays must lie within one from
`vector_array` or `workspace`. Python and NUMBA_BOUNDSCHECK=1 get the plain loops that stand here.
"""

import math

import numpy as np
from numpy.typing import NDArray

LANES = 8  # float64 values in 512 bits; a narrower processor takes them in parts
Floats = NDArray[np.float64]


def vector_array(*shape: int) -> Floats:
    """Zeros that start on a register's boundary, with a register to spare on each side.

    Args:
        shape: Rows stay on boundaries if the last length is a multiple of LANES.
    """
    size = math.prod(shape)
    whole = np.zeros(size + 3 * LANES)
    first = LANES + -(whole.ctypes.data // whole.itemsize) % LANES
    return whole[first : first + size].reshape(shape)


def scaled_sum(
    target: Floats, at: int, base: int, source: Floats, start: int, count: int, factor: float
) -> None:
    """As `add_scaled`, but it adds to another run of the target.

    Args:
        base: Where that run starts.
        target, at, source, start, count, factor: As for `add_scaled`.
    """
    for k in range(count):
        target[at + k] = target[base + k] + factor * source[start + k]


def add_scaled(
    target: Floats, at: int, source: Floats, start: int, count: int, factor: float
) -> None:
    """Add a multiple of one run to another. The two must not overlap.

    Args:
        target, at: The array that changes, and where its run starts.
        source, start, factor: The array that is added, where its run starts, and the multiple.
        count: The length of both runs. Nothing happens if it is 0 or less.
    """
    for k in range(count):
        target[at + k] += factor * source[start + k]


def add_outer(
    target: Floats, rows: int, factors: Floats, source: Floats, start: int, count: int
) -> None:
    """Add multiples of one run to the same columns of a matrix's first rows.

    Args:
        target: The matrix. Its width is a multiple of LANES.
        rows, factors: How many rows change, and the multiple for each.
        source, start, count: The run's array, its first column and its length.
    """
    for row in range(rows):
        for k in range(start, start + count):
            target[row, k] += factors[row] * source[k]


def mix(
    target: Floats, count: int, source: Floats, start: int, stride: int, factors: Floats, runs: int
) -> None:
    """A weighted sum of evenly spaced runs.

    Args:
        target, count: The sum replaces the first `count` values of the target.
        source, start, stride: The runs' array, where the first starts, and the step to the next.
        factors, runs: The weight of each run, and how many there are.
    """
    for k in range(count):
        target[k] = 0.0
        for run in range(runs):
            target[k] += factors[run] * source[start + run * stride + k]


def dot(first: Floats, at: int, second: Floats, start: int, count: int) -> float:
    """The inner product of two runs.

    Args:
        first, at, second, start: Each run's array, and where in it the run starts.
        count: The length of both runs.
    """
    total = 0.0
    for k in range(count):
        total += first[at + k] * second[start + k]
    return total
