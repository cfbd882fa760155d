"""Finds one item in all stores without reading them all.

The published files are in order of store. So each division's week is copied once, in order of item,
to a temporary file. That happens in the background, a division at a time.
"""

import logging
import tempfile
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invopt.planning.orders.schema import ORDERS
from invopt.publishing.basis import read_histories
from invopt.publishing.output import Output
from invopt.publishing.record import Publication
from invopt.publishing.tables import reading_table
from invopt.reporting.web.holdings import POLICY_COLUMNS, holdings, is_dead, value_of
from invopt.reporting.web.snapshot import Snapshot, chain_of

_GROUP_ROWS = 4096  # read for one item; some 40 items of a division of 100 stores
_log = logging.getLogger(__name__)


class StoreTotals(NamedTuple):
    """Values are at cost, and None in a store without stock counts."""

    items: int  # stocked
    orders: int
    order_value: float | None
    stock_value: float | None
    dead_value: float | None


class DivisionIndex:
    def __init__(self, output: Output, division: str, week: Publication) -> None:
        self.totals: dict[str, StoreTotals] = {}
        parts = []
        for store_id, rows in _stores(output, division, week):
            self.totals[store_id] = _totals(rows)
            rows = rows.drop_columns(["item", "unit_cost"])
            parts.append(rows.append_column("store_id", pa.repeat(store_id, len(rows))))
        self._lock = threading.Lock()
        self._first_ids: list[str] = []  # of each row group
        if any(map(len, parts)):
            rows = pa.concat_tables(parts).combine_chunks().sort_by("item_id")
            file = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as the index)
            pq.write_table(rows, file, row_group_size=_GROUP_ROWS, compression="zstd")
            self._first_ids = rows["item_id"][::_GROUP_ROWS].to_pylist()
            self._parquet = pq.ParquetFile(file)

    def find(self, item_id: str) -> list[dict]:
        first = max(bisect_left(self._first_ids, item_id) - 1, 0)
        groups = list(range(first, bisect_right(self._first_ids, item_id)))
        if not groups:
            return []
        with self._lock:
            rows = self._parquet.read_row_groups(groups, use_threads=False)
        return rows.filter(pc.equal(rows["item_id"], item_id)).to_pylist()


class ItemIndex:
    """The indexes of the weeks that are published now."""

    def __init__(self) -> None:
        self._builder = ThreadPoolExecutor(1, "invopt-index")
        self._lock = threading.Lock()
        self._indexes: dict[tuple[str, str], Future[DivisionIndex]] = {}

    def ready(self, snapshot: Snapshot, seconds: float | None) -> dict[str, DivisionIndex]:
        """Start on new weeks, forget old ones, and return the divisions done within that time."""
        with self._lock:
            known, self._indexes = dict(self._indexes), {}  # another request may wait on the old
            for division, week in snapshot.published.items():
                future = known.pop((division, week.run_id), None)
                if future is None or (future.done() and future.exception()):
                    future = self._builder.submit(_build, Output(snapshot.out), division, week)
                self._indexes[division, week.run_id] = future
            for future in known.values():
                future.cancel()
            wanted = self._indexes
        done, _ = wait(wanted.values(), seconds)
        return {
            division: future.result()
            for (division, _), future in wanted.items()
            if future in done and not future.cancelled() and not future.exception()
        }

    def close(self) -> None:
        self._builder.shutdown(wait=False, cancel_futures=True)


def _build(output: Output, division: str, week: Publication) -> DivisionIndex:
    try:
        return DivisionIndex(output, division, week)
    except Exception as error:
        _log.warning("Division %r could not be read, and will be tried again: %s", division, error)
        raise
    finally:
        pa.default_memory_pool().release_unused()


def _stores(output: Output, division: str, week: Publication) -> Iterator[tuple[str, pa.Table]]:
    newest = output.run(week.run_id)
    with ExitStack() as files:
        policies = files.enter_context(reading_table(newest.table("policies", division)))
        file = newest.table("orders", division)
        orders = files.enter_context(reading_table(file)) if file.exists() else None
        for run_id in sorted(set(week.sources.values())):
            run, settings = output.run(run_id), output.settings(run_id).policy
            chain = chain_of(run)
            own = [store for store in chain.stores if week.sources.get(store.store_id) == run_id]
            # A store that was carried over may have been in another division then.
            for then in sorted({store.division for store in own}):
                for history in read_histories(run, then, [s for s in own if s.division == then]):
                    store_id = history.store.store_id
                    levels = policies.store(store_id, POLICY_COLUMNS)
                    ordered = orders.store(store_id) if orders else ORDERS.empty_table()
                    yield store_id, holdings(history, chain.items, levels, ordered, settings)


def _totals(rows: pa.Table) -> StoreTotals:
    stocked = int(np.count_nonzero(rows["order_up_to"].to_numpy() > 0))
    if rows["on_hand"].null_count == len(rows):
        return StoreTotals(stocked, 0, None, None, None)
    value, orders = value_of(rows, "on_hand"), len(rows) - rows["to_order"].null_count
    return StoreTotals(
        stocked, orders, value_of(rows, "to_order").sum(), value.sum(), value[is_dead(rows)].sum()
    )
