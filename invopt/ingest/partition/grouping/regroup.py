"""The second pass: a run of stores is read from every spill, and each gets its partition."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreItems
from invopt.ingest.clean.intake import store_jobs
from invopt.ingest.clean.job import count
from invopt.ingest.clean.rejects import RejectLog, Rejects
from invopt.ingest.clean.store_items import STORE_ITEM_COLUMNS, gather_store_items
from invopt.ingest.clean.transactions import LINE_COLUMNS
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.partition.additive import Additive
from invopt.ingest.partition.grouping.duplicates import (
    RepeatRule,
    Repeats,
    joined_parts,
    without_duplicates,
)
from invopt.ingest.partition.grouping.netting import net_returns
from invopt.ingest.partition.grouping.overlaps import Overlaps
from invopt.ingest.partition.grouping.partition import Partition, store_file, write_tables
from invopt.ingest.partition.grouping.patterns import RowPatterns
from invopt.ingest.partition.rows import fingerprint, hash_rows, sort_order
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.spill import Spills
from invopt.runtime.workers import Workers


@dataclass
class Regrouped(Additive):
    repeats: Repeats
    patterns: RowPatterns = field(default_factory=RowPatterns)
    counts: Counter[str] = field(default_factory=Counter)
    fingerprints: dict[str, str] = field(default_factory=dict)
    daily_lines: dict[str, NDArray[np.int32]] = field(default_factory=dict)
    overlaps: Overlaps = field(default_factory=Overlaps)
    clashes: Rejects = field(default_factory=Rejects)  # in store_items


@dataclass(frozen=True)
class Grouping:
    scope: Scope
    lines: Spills
    store_items: Spills
    store_item_files: list[str]
    rule: RepeatRule

    def run(self, workers: Workers) -> Regrouped:
        jobs = store_jobs(self.scope, self.lines, self.store_items)
        total = Regrouped(Repeats.none(len(self.scope.window)))
        for result in workers.map("Splitting by store", _regroup, self, jobs):
            total.add(result)
        return total


def _regroup(shared: Grouping, stores: list[int]) -> Regrouped:
    scope = shared.scope
    result = Regrouped(Repeats.none(len(scope.window)))
    log = RejectLog(scope.division_names, scope.scratch / "rejects" / f"pairs-{stores[0]}")
    all_lines = shared.lines.read(stores, LINE_COLUMNS)
    all_listed = shared.store_items.read(stores, STORE_ITEM_COLUMNS)
    for store, rows, listed in zip(stores, all_lines, all_listed, strict=True):
        store_id = scope.chain.stores[store].store_id
        rows.day = rows.moment // DAY_MS - scope.window.start
        kept, first = without_duplicates(rows, store_id, shared.rule, result.repeats)
        result.overlaps.note(kept)
        whole, parts = joined_parts(kept, first)
        order = sort_order(whole.item, whole.moment)
        lines = Partition(
            whole.item[order], whole.moment[order], whole.quantity[order], order.astype(np.int32)
        )
        store_items = gather_store_items(listed, store, scope, shared.store_item_files, log)
        write_tables(store_file(scope.scratch, "stores", store_id), lines, store_items)

        left, unmatched = net_returns(lines.item, lines.moment, lines.quantity)
        used = int(parts[order] @ (left > 0))
        result.counts.update(
            used=used,
            netted=len(kept) - used,
            duplicate=len(rows) - len(kept),
            joined_parts=len(kept) - len(whole),
            returns=count(lines.quantity < 0),
            unmatched_returns=unmatched,
        )
        result.daily_lines[store_id] = result.patterns.note(store_id, lines, scope.window)
        result.fingerprints[store_id] = _fingerprint(lines, store_items, scope)
    result.clashes = log.flush()
    return result


def _fingerprint(lines: Partition, store_items: StoreItems, scope: Scope) -> str:
    """A sum of the lines' hashes, so that the order of rows and files does not show."""
    hashes = hash_rows(scope.item_hashes.take(lines.item), lines.moment, lines.quantity)
    summary = np.array([len(hashes), hashes.sum()])
    return fingerprint([summary, scope.item_hashes.take(store_items.item), *store_items[1:]])
