"""Years of daily stock are millions of rows a store, and few of those before the window matter."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from invopt.domain.items import Items
from invopt.ingest.partition.spill import Rows, Segment, rows_of
from invopt.ingest.records.repeats import LOT_COLUMNS, repeated_lots
from invopt.runtime.compiling import LEAN, kernel

_BLOCK_ROWS = 1 << 15  # unpacked at a time, so that they stay in the processor's cache
_LAST, _BEFORE_LAST, _DAY, _TELLS = range(4)  # what is remembered of an item's rows so far


def thinned_stock(segments: Sequence[Segment], items: Items, window: range) -> Rows:
    """One store's rows, less some that would change nothing.

    Those are counts before the window, of one row each, that are positive, have only such
    neighbours, and are not their item's last. All rows are returned if a lot is repeated, since the
    others show why, or if an item's counts are not in order of day.
    """
    keep = np.zeros(sum(len(segment.words) for segment in segments) + 1, np.bool_)  # -1 is no row
    seen = np.full((len(items), 4), [-1, -1, np.iinfo(np.int64).min, 0], np.int64)
    is_joined = items.successor != np.arange(len(items))
    is_joined[items.successor[is_joined]] = True  # their counts are added up
    start, kept = 0, []
    for words, fields in segments:
        for at in range(0, len(words), _BLOCK_ROWS):
            rows = rows_of([Segment(words[at : at + _BLOCK_ROWS], fields[:4])], 2)
            if not _mark(rows.item, *rows.columns, window.start, is_joined, seen, keep, start):
                return rows_of(segments, LOT_COLUMNS)
            start += len(rows.item)
    keep[seen[:, _LAST]] = True
    for words, fields in segments:
        own, keep = keep[: len(words)], keep[len(words) :]
        kept.append(Segment(words.compress(own, axis=0), fields))
    rows = rows_of(kept, LOT_COLUMNS)
    return rows if repeated_lots(rows) is None else rows_of(segments, LOT_COLUMNS)


@kernel(**LEAN)
def _mark(
    item: NDArray[np.int32],
    day: NDArray[np.int64],
    quantity: NDArray[np.int64],
    first_day: int,
    is_joined: NDArray[np.bool_],
    seen: NDArray[np.int64],
    keep: NDArray[np.bool_],
    start: int,
) -> bool:
    """Mark the rows that tell something, and their neighbours. Return whether all are in order."""
    for row in range(len(item)):
        own = item[row]
        if day[row] < seen[own, _DAY]:
            return False
        is_second_lot = day[row] == seen[own, _DAY]
        tells = is_second_lot or quantity[row] <= 0 or day[row] >= first_day or is_joined[own]
        if is_second_lot:
            keep[seen[own, _BEFORE_LAST]] = True
        if tells:
            keep[seen[own, _LAST]] = True
        keep[start + row] = tells or seen[own, _TELLS] == 1
        seen[own, _BEFORE_LAST] = seen[own, _LAST]
        seen[own, _LAST] = start + row
        seen[own, _DAY] = day[row]
        seen[own, _TELLS] = tells
    return True
