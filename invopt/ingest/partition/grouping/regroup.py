"""The second pass: a run of stores is read from every spill, and each gets its partition."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreItems
from invopt.ingest.clean.intake import in_batches, job_lines
from invopt.ingest.clean.store_items import STORE_ITEM_COLUMNS, gather_store_items
from invopt.ingest.partition.grouping.duplicates import (
    RepeatRule,
    Repeats,
    joined_parts,
    without_duplicates,
)
from invopt.ingest.partition.grouping.netting import net_returns
from invopt.ingest.partition.grouping.overlaps import Twins, note_twins
from invopt.ingest.partition.grouping.partition import Partition, partition_file, write_arrays
from invopt.ingest.partition.grouping.patterns import RowPatterns
from invopt.ingest.partition.hashing import hash_rows
from invopt.ingest.partition.ordering import ranking
from invopt.ingest.partition.rejects import RejectLog, Rejects
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.spill import Rows, Spill, for_workers, read_stores
from invopt.runtime.workers import Workers

_STORE_LINES = 5_000  # what writing a partition costs, in lines


@dataclass
class Regrouped:
    repeats: Repeats
    patterns: RowPatterns = field(default_factory=RowPatterns)
    counts: Counter[str] = field(default_factory=Counter)
    fingerprints: dict[str, str] = field(default_factory=dict)
    daily_lines: dict[str, NDArray[np.int32]] = field(default_factory=dict)
    twins: Twins = field(default_factory=Twins)
    clashes: Rejects = field(default_factory=Rejects)  # in store_items


@dataclass(frozen=True)
class _Grouping:
    scope: Scope
    lines: list[Spill]
    store_items: list[Spill]
    store_item_files: list[str]
    rule: RepeatRule


def regroup(
    scope: Scope,
    lines: list[Spill],
    store_items: list[Spill],
    store_item_files: list[str],
    rule: RepeatRule,
    workers: Workers,
) -> Regrouped:
    shared = _Grouping(scope, for_workers(lines), for_workers(store_items), store_item_files, rule)
    jobs = store_batches(scope, lines + store_items)
    total = Regrouped(Repeats.none(len(scope.window)))
    for result in workers.map("Splitting by store", _regroup, shared, jobs):
        total.counts.update(result.counts)
        total.fingerprints |= result.fingerprints
        total.daily_lines |= result.daily_lines
        total.twins.add(result.twins)
        total.repeats.add(result.repeats)
        total.patterns.add(result.patterns)
        total.clashes.add(result.clashes)
    return total


def store_batches(scope: Scope, spills: list[Spill]) -> list[list[int]]:
    """Runs of the chosen stores, each with as many rows as a job may hold."""
    weights = np.full(scope.all_stores + len(scope.dcs) + 1, _STORE_LINES)
    for spill in spills:
        weights[spill.stores.start : spill.stores.stop] += spill.rows
    stores = np.flatnonzero(scope.store_is_wanted[:-1])
    weights = weights[stores]
    return list(in_batches(stores.tolist(), weights.tolist(), job_lines(weights.sum())))


def _regroup(shared: _Grouping, stores: list[int]) -> Regrouped:
    scope, store_item_files = shared.scope, shared.store_item_files
    result = Regrouped(Repeats.none(len(scope.window)))
    log = RejectLog(scope.division_names, scope.scratch / "rejects" / f"pairs-{stores[0]}")
    for store, rows, listed in zip(
        stores,
        read_stores(shared.lines, stores, 2),
        read_stores(shared.store_items, stores, STORE_ITEM_COLUMNS),
        strict=True,
    ):
        store_id = scope.chain.stores[store].store_id
        kept, first = without_duplicates(rows, scope.window, store_id, shared.rule, result.repeats)
        note_twins(kept, result.twins)
        whole, parts = (kept, None) if first is None else joined_parts(kept, first)
        lines = _in_order(whole)
        store_items = gather_store_items(listed, store, scope, store_item_files, log)
        write_arrays(partition_file(scope.scratch, store_id), lines, store_items)

        left, unmatched = net_returns(lines.item, lines.moment, lines.quantity)
        used = int(
            np.count_nonzero(left) if parts is None else parts[lines.file_order] @ (left > 0)
        )
        result.counts.update(
            used=used,
            netted=len(kept.item) - used,
            duplicate=len(rows.item) - len(kept.item),
            joined_parts=len(kept.item) - len(left),
            returns=int(np.count_nonzero(lines.quantity < 0)),
            unmatched_returns=unmatched,
        )
        result.daily_lines[store_id] = result.patterns.note(store_id, lines, scope.window)
        result.fingerprints[store_id] = _fingerprint(lines, store_items, scope)
    result.clashes = log.flush()
    return result


def _in_order(rows: Rows) -> Partition:
    moment, quantity = rows.columns[:2]
    order = ranking(moment)
    order = order.take(ranking(rows.item.take(order)))
    return Partition(
        rows.item.take(order), moment.take(order), quantity.take(order), order.astype(np.int32)
    )


def _fingerprint(lines: Partition, store_items: StoreItems, scope: Scope) -> str:
    """A sum of the lines' hashes, so that the order of rows and files does not show."""
    hashes = hash_rows(scope.item_hashes.take(lines.item), lines.moment, lines.quantity)
    digest = hashlib.sha256(np.array([len(hashes), hashes.sum()]).tobytes())
    for column in (scope.item_hashes.take(store_items.item), *store_items[1:]):
        digest.update(column.tobytes())
    return digest.hexdigest()[:32]
