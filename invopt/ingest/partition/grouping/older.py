"""Sales before the window, as each pair's totals by day. They are neither netted nor searched for
duplicates: seasons and the effects of events need only their shape."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import OlderSales
from invopt.domain.items import Items
from invopt.ingest.clean.transactions import LINES_SHIFT
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.partition.grouping.partition import (
    Partition,
    read_arrays,
    store_file,
    write_arrays,
)
from invopt.ingest.partition.grouping.regroup import store_batches
from invopt.ingest.partition.ordering import joint_key, sums_by
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.spill import Spill, for_workers, read_stores
from invopt.runtime.workers import Workers
from invopt.storage.location import Location

_FOLDER = "older"


@dataclass(frozen=True)
class OlderSpills:
    beside_window: list[Spill] = field(default_factory=list)  # from the pass over the window
    read_again: list[int] = field(default_factory=list)  # files whose totals in those do not count
    apart: list[Spill] = field(default_factory=list)  # from the pass over those files


def group_older(scope: Scope, spills: OlderSpills, workers: Workers) -> dict[str, str]:
    """Write the totals of each store that has some, and return their fingerprints."""
    jobs = store_batches(scope, spills.beside_window + spills.apart)
    spills = OlderSpills(
        for_workers(spills.beside_window), spills.read_again, for_workers(spills.apart)
    )
    results = workers.map("Summing older sales", _group, (scope, spills), jobs)
    return {store_id: mark for marks in results for store_id, mark in marks.items()}


def _group(shared: tuple[Scope, OlderSpills], stores: list[int]) -> dict[str, str]:
    scope, spills = shared
    fingerprints = {}
    for store, beside, apart in zip(
        stores,
        read_stores(spills.beside_window, stores, 2),
        read_stores(spills.apart, stores, 2),
        strict=True,
    ):
        once = ~np.isin(beside.file, spills.read_again) if spills.read_again else slice(None)
        item = scope.chain.items.successor.take(np.append(beside.item[once], apart.item))
        if len(item):
            packed, quantity = np.hstack([beside.columns[:, once], apart.columns])
            day = (packed & ((1 << LINES_SHIFT) - 1)) + scope.older.start
            totals = _totals(item, day, packed >> LINES_SHIFT, quantity)
            store_id = scope.chain.stores[store].store_id
            write_arrays(store_file(scope.scratch, _FOLDER, store_id), totals)
            digest = hashlib.sha256()
            for column in totals:
                digest.update(column.data)
            fingerprints[store_id] = digest.hexdigest()[:32]
    return fingerprints


def older_between(
    scratch: Location, store_id: str, window: Partition, items: Items, days: range
) -> OlderSales:
    """The totals on these days, with those of the window's own lines that fall on them."""
    file = store_file(scratch, _FOLDER, store_id)
    older = OlderSales(*read_arrays(file)[0]) if file.exists() else OlderSales()
    day = window.moment // DAY_MS
    if len(at := np.flatnonzero((day < days.stop) & (window.quantity > 0))):
        early = (items.successor[window.item[at]], day[at], np.ones_like(at), window.quantity[at])
        both: Iterable[Any] = zip(older, early, strict=True)
        older = _totals(*(np.concatenate(parts) for parts in both))
    timely = (older.day >= days.start) & (older.day < days.stop)
    return older if timely.all() else OlderSales._make(column[timely] for column in older)


def _totals(
    item: NDArray[np.int32],
    day: NDArray[np.integer],
    lines: NDArray[np.integer],
    quantity: NDArray[np.int64],
) -> OlderSales:
    at, (lines, quantity) = sums_by(joint_key(item, day), lines, quantity)
    return OlderSales(item[at], day[at].astype(np.int32), lines.astype(np.int32), quantity)
