"""Scratch files of rows in order of store, so that a run of stores is one range of bytes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.ingest.partition.ordering import claim, count_keys
from invopt.ingest.partition.packing import as_column, fields_for, pack, unpack, width_of
from invopt.storage.location import Location


class Kept(NamedTuple):
    """The sound rows of one batch."""

    file: int
    store: NDArray[np.int32]
    item: NDArray[np.int32]
    columns: list[NDArray[np.int64]]
    older: "Kept | None" = None  # totals of rows before the window, which are spilled apart


class Rows(NamedTuple):
    """One store's rows, in file order."""

    file: NDArray[np.int32]
    item: NDArray[np.int32]
    columns: NDArray[np.int64]  # one column after the other


@dataclass(frozen=True)
class Spill:
    """The file has each store's first row and then the end, followed by the packed rows."""

    location: Location
    fields: NDArray[np.int64]  # the file, the item, and the other columns
    stores: range
    rows: NDArray[np.int32]  # of each of those

    def holds(self, store: int) -> bool:
        return store in self.stores and bool(self.rows[store - self.stores.start])


class Segment(NamedTuple):
    """One store's rows in one spill."""

    words: NDArray[np.uint64]
    fields: NDArray[np.int64]


def for_workers(spills: Sequence[Spill]) -> list[Spill]:
    """Without the counts. With a file a day, those would grow with the square of the chain."""
    return [replace(spill, rows=spill.rows[:0]) for spill in spills]


def write_spill(batches: Sequence[Kept], store_count: int, location: Location) -> Spill:
    """A column that only some batches have is 0 in the others."""
    stores = [as_column(batch.store) for batch in batches]
    counts = np.sum([count_keys(store, store_count) for store in stores], axis=0)
    starts = np.concatenate([[0], np.cumsum(counts)])
    width = max(len(batch.columns) for batch in batches)
    tables = [
        [
            np.array([batch.file], np.int64),
            as_column(batch.item),
            *map(as_column, batch.columns),
            *np.zeros((width - len(batch.columns), len(batch.item)), np.int64),
        ]
        for batch in batches
    ]
    fields = fields_for(list(zip(*tables, strict=True)))
    words = np.zeros((starts[-1], width_of(fields)), np.uint64)
    free = starts.copy()
    for store, columns in zip(stores, tables, strict=True):
        pack(words, claim(store, free), fields, columns)
    first, last = np.flatnonzero(counts)[[0, -1]].tolist()
    with location.writing(durable=False) as file:
        file.write(starts[first : last + 2].data)
        file.write(words.data)
    return Spill(
        location, fields, range(first, last + 1), counts[first : last + 1].astype(np.int32)
    )


def read_stores(spills: Sequence[Spill], stores: Sequence[int], columns: int) -> Iterator[Rows]:
    """Yield the rows of each of these ascending stores, with at least `columns`."""
    return (rows_of(segments, columns) for segments in read_segments(spills, stores))


def read_segments(spills: Sequence[Spill], stores: Sequence[int]) -> Iterator[list[Segment]]:
    """Two requests a spill: for its part of the index, and for the rows."""
    segments: dict[int, list[Segment]] = {store: [] for store in stores}
    for spill in spills:
        held = spill.stores
        shared = range(max(stores[0], held.start), min(stores[-1] + 1, held.stop))
        if not shared:
            continue
        index = (8 * (store - held.start) for store in (shared.start, shared.stop + 1))
        starts = np.frombuffer(spill.location.read_range(*index), np.int64).tolist()
        if not (rows := starts[-1] - starts[0]):
            continue
        fields, width = as_column(spill.fields), width_of(spill.fields)
        span = (8 * (len(held) + 1 + row * width) for row in (starts[0], starts[-1]))
        words = np.frombuffer(spill.location.read_range(*span), np.uint64).reshape(rows, width)
        for store, (start, end) in zip(shared, pairwise(starts), strict=True):
            if start < end and store in segments:
                segments[store].append(Segment(words[start - starts[0] : end - starts[0]], fields))
    return map(segments.pop, stores)


def rows_of(segments: Sequence[Segment], columns: int) -> Rows:
    width = max([columns + 2, *(len(fields) for _, fields in segments)])
    whole = np.empty((width, sum(len(words) for words, _ in segments)), np.int64)
    start = 0
    for words, fields in segments:
        words.flags.writeable = False  # as from a file, or Numba would compile for both
        unpack(words, fields, whole, start)
        whole[len(fields) :, start : start + len(words)] = 0
        start += len(words)
    return Rows(whole[0].astype(np.int32), whole[1].astype(np.int32), whole[2:])
