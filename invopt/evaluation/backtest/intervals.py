"""Percentile bootstrap intervals for figures that are functions of sums over items (Efron 1979).

The item is the unit that is resampled, with all its stores and periods, because their luck goes
together. A figure is computed on each resample's sums, and the interval is the middle 95% of those.
"""

import numpy as np
from numpy.typing import NDArray

RESAMPLES = 2000  # puts 50 draws beyond each end of the interval
_ENDS = (0.025, 0.975)


def resample_sums(by_item: NDArray[np.float64]) -> NDArray[np.float64]:
    """The sum over the items, and then the sums over each of RESAMPLES draws of as many."""
    random, items = np.random.default_rng(0), len(by_item)
    times = (
        np.bincount(random.integers(items, size=items), minlength=items) for _ in range(RESAMPLES)
    )
    return np.array([by_item.sum(axis=0), *(drawn.astype(float) @ by_item for drawn in times)])


def interval(values: NDArray[np.float64]) -> tuple[float, float]:
    """`values` is a figure for each row of `resample_sums`."""
    drawn = values[1:][np.isfinite(values[1:])]
    low, high = np.quantile(drawn, _ENDS) if len(drawn) else (np.nan, np.nan)
    return low, high
