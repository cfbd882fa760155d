"""Scratch files of rows in order of store, so that a run of stores is one range of bytes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.files.storage import Location
from invopt.splitting.ordering import claim, count_keys
from invopt.splitting.packing import as_column, fields_for, pack, unpack, width_of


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
    """Packed rows: the file, the item, and the other columns."""

    location: Location
    fields: NDArray[np.int64]
    stores: NDArray[np.int32]  # ascending
    starts: NDArray[np.int64]  # each store's first row, and then the end

    def part(self, first_store: int, end_store: int) -> "Spill":
        first, end = np.searchsorted(self.stores, [first_store, end_store])
        return Spill(
            self.location, self.fields, self.stores[first:end], self.starts[first : end + 1]
        )


def write_spill(batches: Sequence[Kept], store_count: int, location: Location) -> Spill:
    """A column that only some batches have is 0 in the others."""
    stores = [as_column(batch.store) for batch in batches]
    counts = sum(count_keys(store, store_count) for store in stores)
    starts = np.concatenate([[0], np.cumsum(counts)])
    width = max(len(batch.columns) for batch in batches)
    tables = [
        [
            np.array([batch.file], np.int64),
            *map(as_column, [batch.item, *batch.columns]),
            *np.zeros((width - len(batch.columns), len(batch.item)), np.int64),
        ]
        for batch in batches
    ]
    fields = fields_for(list(zip(*tables, strict=True)))
    words = np.zeros((starts[-1], width_of(fields)), np.uint64)
    free = starts.copy()
    for store, columns in zip(stores, tables, strict=True):
        pack(words, claim(store, free), fields, columns)
    with location.writing(durable=False) as file:
        file.write(words.data)
    present = np.flatnonzero(counts).astype(np.int32)
    return Spill(location, fields, present, np.append(starts[present], starts[-1]))


def read_stores(parts: Sequence[Spill], stores: Sequence[int], columns: int) -> Iterator[Rows]:
    """Read each part in one request, and yield the rows of each store, with at least `columns`."""
    segments: dict[int, list[tuple[NDArray[np.uint64], NDArray[np.int64]]]] = {
        store: [] for store in stores
    }
    for part in parts:
        width = width_of(part.fields)
        start, end = (int(row) * width * 8 for row in part.starts[[0, -1]])
        content = part.location.fs.cat_file(part.location.path, start=start, end=end)
        words = np.frombuffer(content, np.uint64).reshape(part.starts[-1] - part.starts[0], width)
        bounds, fields = (part.starts - part.starts[0]).tolist(), as_column(part.fields)
        for at, store in enumerate(part.stores.tolist()):
            segments[store].append((words[bounds[at] : bounds[at + 1]], fields))
    for store in stores:
        found = segments.pop(store)
        width = max([columns + 2, *(len(fields) for _, fields in found)])
        whole = np.empty((width, sum(len(words) for words, _ in found)), np.int64)
        start = 0
        for words, fields in found:
            unpack(words, fields, whole, start)
            whole[len(fields) :, start : start + len(words)] = 0
            start += len(words)
        yield Rows(whole[0].astype(np.int32), whole[1].astype(np.int32), whole[2:])
