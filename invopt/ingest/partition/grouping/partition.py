"""One store's scratch file, and the history that it gives for an as-of day."""

import hashlib
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.history import Lines, StoreItems
from invopt.domain.items import Items
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.partition.grouping.netting import net_returns
from invopt.ingest.partition.packing import Field, as_column, fields_for, pack, unpack, width_of
from invopt.storage.location import Location

_PACKED_ROWS = 100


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
    """Long tables of whole numbers are packed, and the others are Arrow streams."""
    with file.writing(durable=False) as stream:
        for arrays in tables:
            is_long = len(arrays[0]) >= _PACKED_ROWS
            if is_long and all(column.dtype.kind == "i" for column in arrays):
                _write_packed(stream, arrays)
            else:
                batch = pa.record_batch(list(arrays), names=arrays._fields)
                stream.write(np.zeros(1, np.int64).data)
                with pa.ipc.new_stream(stream, batch.schema) as writer:
                    writer.write_batch(batch)


def read_arrays(file: Location) -> list[list[NDArray]]:
    """The columns of each table that `write_arrays` was given."""
    source = pa.BufferReader(file.read_bytes())
    tables = []
    while source.tell() < source.size():
        if columns := int(_numbers(source, 1)[0]):
            tables.append(_read_packed(source, columns))
        else:
            (batch,) = pa.ipc.open_stream(source)
            tables.append([c.to_numpy(zero_copy_only=False, writable=True) for c in batch.columns])
    return tables


def _write_packed(stream: IO[bytes], arrays: NamedTuple) -> None:
    columns, rows = [as_column(column) for column in arrays], len(arrays[0])
    fields = fields_for([[column] for column in columns])
    words = np.zeros((rows, width_of(fields)), np.uint64)
    pack(words, np.arange(rows), fields, columns)
    head = np.array([len(columns), rows, *(column.itemsize for column in arrays)], np.int64)
    for part in (head, fields, words):
        stream.write(part.data)


def _read_packed(source: pa.BufferReader, columns: int) -> list[NDArray]:
    rows, *sizes = _numbers(source, 1 + columns).tolist()
    fields = _numbers(source, columns * len(Field._fields)).reshape(columns, -1).copy()
    words = _numbers(source, rows * width_of(fields)).view(np.uint64).reshape(rows, -1)
    whole = np.empty((columns, rows), np.int64)
    unpack(words, fields, whole, 0)
    return [c.astype(f"i{size}", copy=False) for c, size in zip(whole, sizes, strict=True)]


def _numbers(source: pa.BufferReader, count: int) -> NDArray[np.int64]:
    return np.frombuffer(source.read_buffer(8 * count), np.int64)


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
    is_replaced = items.successor != np.arange(len(items))
    successor = items.successor.take(item) if is_replaced.any() else item
    if (moved := successor != item).any():
        joined = np.zeros(len(items), np.bool_)
        joined[successor[moved]] = True
        order = order[np.argsort(successor[order], kind="stable")]
        places = np.flatnonzero(joined[successor[order]])
        at = order[places]
        order[places] = at[np.lexsort((file_order[at], moment[at], successor[at]))]
    day = (moment.take(order) // DAY_MS).astype(np.int32)
    return Lines(successor.take(order), day, quantity.take(order))
