"""Scratch files of rows in order of store, so that a run of stores is one range of bytes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.files.storage import Location
from invopt.runtime.compiling import kernel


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
    """Rows of `width` 64-bit numbers. The first holds file and item."""

    location: Location
    width: int
    stores: NDArray[np.int32]  # ascending
    starts: NDArray[np.int64]  # each store's first row, and then the end

    def part(self, first_store: int, end_store: int) -> "Spill":
        first, end = np.searchsorted(self.stores, [first_store, end_store])
        return Spill(
            self.location, self.width, self.stores[first:end], self.starts[first : end + 1]
        )


def write_spill(batches: Sequence[Kept], store_count: int, location: Location) -> Spill:
    counts = sum(np.bincount(batch.store, minlength=store_count) for batch in batches)
    starts = np.concatenate([[0], np.cumsum(counts)])
    width = 1 + max(len(batch.columns) for batch in batches)
    table = np.zeros((starts[-1], width), np.int64)
    free = starts.copy()
    for batch in batches:
        places = _claim(batch.store, free)
        first = batch.item.astype(np.int64) | (batch.file << 32)
        for at, column in enumerate([first, *batch.columns]):
            _place(table, at, places, column)
    with location.writing(durable=False) as file:
        file.write(table.data)
    stores = np.flatnonzero(counts).astype(np.int32)
    return Spill(location, width, stores, np.append(starts[stores], starts[-1]))


@kernel
def _claim(store: NDArray[np.int32], free: NDArray[np.int64]) -> NDArray[np.int64]:
    places = np.zeros(len(store), np.int64)
    for row in range(len(store)):
        places[row] = free[store[row]]
        free[store[row]] += 1
    return places


@kernel
def _place(
    table: NDArray[np.int64], at: int, places: NDArray[np.int64], column: NDArray[np.int64]
) -> None:
    for row in range(len(places)):
        table[places[row], at] = column[row]


def read_stores(parts: Sequence[Spill], stores: Sequence[int], columns: int) -> Iterator[Rows]:
    """Read each part in one request, and yield the rows of each store, with at least `columns`."""
    segments: dict[int, list[NDArray[np.int64]]] = {store: [] for store in stores}
    for part in parts:
        start, end = (int(row) * part.width * 8 for row in part.starts[[0, -1]])
        content = part.location.fs.cat_file(part.location.path, start=start, end=end)
        table = np.frombuffer(content, np.int64).reshape(part.starts[-1] - part.starts[0], -1)
        bounds = (part.starts - part.starts[0]).tolist()
        for at, store in enumerate(part.stores.tolist()):
            segments[store].append(table[bounds[at] : bounds[at + 1]])
    for store in stores:
        found = segments.pop(store)
        width = max([columns + 1, *(segment.shape[1] for segment in found)])
        whole = np.zeros((width, sum(map(len, found))), np.int64)
        start = 0
        for segment in found:
            whole[: segment.shape[1], start : start + len(segment)] = segment.T
            start += len(segment)
        yield Rows((whole[0] >> 32).astype(np.int32), whole[0].astype(np.int32), whole[1:])
