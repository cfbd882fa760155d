"""One store's scratch file, and the history that it gives for an as-of day."""

import hashlib
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.chain.history import Lines, StoreItems
from invopt.chain.items import Items
from invopt.files.storage import Location
from invopt.reading.values.clock import DAY_MS
from invopt.splitting.grouping.netting import net_returns


class Partition(NamedTuple):
    """Lines by item, moment and file order. Returns are not netted: that depends on the day."""

    item: NDArray[np.int32]
    moment: NDArray[np.int64]
    quantity: NDArray[np.int64]
    file_order: NDArray[np.int32]


def store_file(scratch: Location, folder: str, store_id: str) -> Location:
    # A digest, because an id may be long, and some file systems cannot tell "a" from "A".
    return scratch / folder / hashlib.sha256(store_id.encode()).hexdigest()[:32]


def partition_file(scratch: Location, store_id: str) -> Location:
    return store_file(scratch, "stores", store_id)


def write_arrays(file: Location, *tables: NamedTuple) -> None:
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    for arrays in tables:
        batch = pa.record_batch(list(arrays), names=arrays._fields)
        with pa.ipc.new_stream(sink, batch.schema, options=options) as writer:
            writer.write_batch(batch)
    with file.writing(durable=False) as stream:
        stream.write(sink.getvalue())


def read_arrays(file: Location) -> list[list[NDArray]]:
    """The columns of each table that `write_arrays` was given."""
    source = pa.BufferReader(file.read_bytes())
    options = pa.ipc.IpcReadOptions(use_threads=False)
    tables = []
    while source.tell() < source.size():
        (batch,) = pa.ipc.open_stream(source, options=options)
        tables.append([c.to_numpy(zero_copy_only=False, writable=True) for c in batch.columns])
    return tables


def read_partition(file: Location) -> tuple[Partition, StoreItems]:
    lines, store_items = read_arrays(file)
    return Partition(*lines), StoreItems(*store_items)


def lines_between(partition: Partition, items: Items, first_day: int, end_day: int) -> Lines:
    """Net the returns within these days, then move each replaced item's lines to its successor."""
    timely = (partition.moment >= first_day * DAY_MS) & (partition.moment < end_day * DAY_MS)
    if not timely.all():
        partition = Partition._make(column[timely] for column in partition)
    item, moment, quantity, file_order = partition
    quantity, _ = net_returns(item, moment, quantity)
    order = np.flatnonzero(quantity)
    successor = items.successor.take(item)
    moved = successor != item
    if moved.any():
        joined = np.zeros(len(items), np.bool_)
        joined[successor[moved]] = True
        order = order[np.argsort(successor[order], kind="stable")]
        places = np.flatnonzero(joined[successor[order]])
        at = order[places]
        order[places] = at[np.lexsort((file_order[at], moment[at], successor[at]))]
    day = (moment.take(order) // DAY_MS).astype(np.int32)
    return Lines(successor.take(order), day, quantity.take(order))
