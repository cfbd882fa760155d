"""Empirical daily demand as text: how often a day sees 0, 1, 2... packs, such as `180 31 9`."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.papers.unpacking.distribution import SINGLE_BINS


def is_countable(largest_day: NDArray, span_days: NDArray | float) -> NDArray[np.bool_]:
    """Whether every possible demand of the span gets a bin of its own.

    Args:
        largest_day: By pair, the most packs of any day.
        span_days: The review period plus the lead time.
    """
    return largest_day * np.ceil(span_days) < SINGLE_BINS


def format_frequencies(values: NDArray[np.float64], starts: NDArray[np.int64]) -> pa.Array:
    """Give each pair's text; null for a pair without values.

    Args:
        values, starts: As `parse_frequencies` gives them.
    """
    lists = pa.ListArray.from_arrays(
        pa.array(starts, pa.int32()),
        pa.array(values.round(12)).cast(pa.string()),
        mask=pa.array(np.diff(starts) == 0),
    )
    return pc.binary_join(lists, " ")


def parse_frequencies(texts: pa.ChunkedArray) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Give all values end to end, and where each pair's begin."""
    starts = np.zeros(len(texts) + 1, np.int64)
    if texts.null_count == len(texts):
        return np.zeros(0), starts
    lists = pc.utf8_split_whitespace(texts)
    starts[1:] = np.cumsum(pc.list_value_length(lists).fill_null(0).to_numpy())
    return pc.list_flatten(lists).cast(pa.float64()).to_numpy().copy(), starts
