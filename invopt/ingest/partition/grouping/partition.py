"""One store's scratch files, and the lines that its partition gives for an as-of day."""

import hashlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import Lines
from invopt.domain.items import Items
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.partition.grouping.netting import net_returns
from invopt.ingest.partition.rows import Numbers, sort_order
from invopt.ingest.partition.spill import read_blocks, write_block
from invopt.storage.location import Location


class Partition(NamedTuple):
    """Lines by item, moment and file order. Returns are not netted: that depends on the day."""

    item: NDArray[np.int32]
    moment: Numbers
    quantity: Numbers
    file_order: NDArray[np.int32]


def store_file(scratch: Location, folder: str, store_id: str) -> Location:
    """Name a store's scratch file.

    Args:
        scratch, folder: The file lies in `scratch / folder`.
        store_id: Of any length and spelling; a dc's id will do too.
    """
    # A digest, because an id may be long, and some file systems cannot tell "a" from "A".
    return scratch / folder / hashlib.sha256(store_id.encode()).hexdigest()[:32]


def write_tables(file: Location, *tables: NamedTuple) -> None:
    with file.writing(durable=False) as stream:
        for table in tables:
            write_block(stream, table._asdict())


def read_tables(file: Location, *kinds: type) -> list[Any]:
    """The named tuples of arrays that `write_tables` was given."""
    blocks = read_blocks(file.read_bytes(), writable=True)
    return [kind(**columns) for kind, columns in zip(kinds, blocks, strict=True)]


def lines_between(partition: Partition, items: Items, first_day: int, end_day: int) -> Lines:
    """Net the returns within these days, then move each replaced item's lines to its successor."""
    timely = (partition.moment >= first_day * DAY_MS) & (partition.moment < end_day * DAY_MS)
    if not timely.all():
        partition = Partition._make(column[timely] for column in partition)
    item, moment, quantity, file_order = partition
    quantity, _ = net_returns(item, moment, quantity)
    order = np.flatnonzero(quantity)
    successor = items.successor.take(item)
    if (successor != item).any():
        order = order[sort_order(successor[order], moment[order], file_order[order])]
    day = (moment.take(order) // DAY_MS).astype(np.int32)
    return Lines(successor.take(order), day, quantity.take(order))
