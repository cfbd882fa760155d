"""Scratch files of rows in order of store, so that a run of stores is one range of bytes.

A file is a series of blocks. Each is an Arrow IPC stream that holds some whole stores.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.runs import run_starts
from invopt.ingest.partition.additive import Additive
from invopt.ingest.partition.rows import Numbers, Rows, sort_order
from invopt.storage.location import Location

# Stores share a block up to about this size. Heuristic: smaller blocks are mostly overhead, and
# with larger ones a job decodes more rows of stores that are not its own.
_BLOCK_ROWS = 4096
_WRITING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
_READING = pa.ipc.IpcReadOptions(use_threads=False)


def write_block(file: IO[bytes], columns: Mapping[str, NDArray]) -> None:
    batch = pa.record_batch(dict(columns))
    with pa.ipc.new_stream(file, batch.schema, options=_WRITING) as writer:
        writer.write_batch(batch)


def read_blocks(content: bytes, *, writable: bool = False) -> Iterator[dict[str, NDArray]]:
    source = pa.BufferReader(content)
    while source.tell() < source.size():
        # From NumPy's allocator, which can then use the memory again; Arrow's own would keep it.
        (batch,) = pa.ipc.open_stream(source, options=_READING, memory_pool=pa.system_memory_pool())
        arrays = (c.to_numpy(zero_copy_only=False, writable=writable) for c in batch.columns)
        yield dict(zip(batch.schema.names, arrays, strict=True))


class Spill(NamedTuple):
    location: Location
    first_stores: NDArray[np.int32]  # of each block
    last_stores: NDArray[np.int32]
    offsets: Numbers  # of each block, and of the file's end

    def blocks(self, stores: Sequence[int]) -> Iterator[Rows]:
        """Those that may hold these ascending stores, in one request."""
        start = int(self.offsets[self.last_stores.searchsorted(stores[0])])
        end = int(self.offsets[self.first_stores.searchsorted(stores[-1], "right")])
        if start < end:
            yield from (Rows(**b) for b in read_blocks(self.location.read_range(start, end)))


@dataclass
class Spills(Additive):
    """The spills of one table, in file order."""

    files: list[Spill] = field(default_factory=list)
    rows: dict[int, int] = field(default_factory=dict)  # by store

    def write(self, batches: Sequence[Rows], location: Location) -> None:
        """Add one file, unless there are no rows."""
        rows = Rows.joined(batches, dict.fromkeys(name for b in batches for name in vars(b)))
        if not any(batches):
            return
        order = sort_order(rows.store)
        store = rows.store[order]
        starts = run_starts(store)
        cuts = np.append(starts[run_starts(starts // _BLOCK_ROWS)], len(rows))
        offsets = [0]
        with location.writing(durable=False) as file:
            for start, end in pairwise(cuts):
                write_block(file, vars(rows.where(order[start:end])))
                offsets.append(file.tell())
        spill = Spill(location, store[cuts[:-1]], store[cuts[1:] - 1], np.array(offsets))
        counts = np.diff(starts, append=len(rows)).tolist()
        self.add(Spills([spill], dict(zip(store[starts].tolist(), counts, strict=True))))

    def read(self, stores: Sequence[int], columns: Sequence[str]) -> Iterator[Rows]:
        """Yield the rows of each of these ascending stores: `file`, `item` and these columns."""
        parts: dict[int, list[Rows]] = {store: [] for store in stores}
        for block in (block for spill in self.files for block in spill.blocks(stores)):
            if block.store[0] < stores[0] or block.store[-1] > stores[-1]:
                block = block.where(np.isin(block.store, stores))  # or a slice would keep them
            for start, end in pairwise([*run_starts(block.store), len(block)]):
                parts.get(int(block.store[start]), []).append(block.where(slice(start, end)))
        return (Rows.joined(parts.pop(store), ("file", "item", *columns)) for store in stores)

    def remove(self) -> None:
        for spill in self.files:
            spill.location.remove()
