"""Stage 2, plan stores: each store's forecast, policies and unpacking costs."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pyarrow as pa

from invopt.chain.history import Histories, StoreHistory
from invopt.chain.stores import Store
from invopt.checking.pairs import Review, review_division
from invopt.checking.policies import check_policies
from invopt.checking.units import in_likely_units
from invopt.demand.evidence import Evidence
from invopt.demand.pooling import learn_division
from invopt.files.storage import Location
from invopt.policies.store import plan_policies
from invopt.publishing.basis import Window, history_tables, only_items, write_evidence
from invopt.publishing.manifest import StoreSummary
from invopt.runtime.workers import Failure, Workers
from invopt.stages.split import Week
from invopt.unpacking.store import evaluate_store


@dataclass(frozen=True)
class Pooled:
    """What a division's stores show together."""

    evidence: Evidence
    review: Review


@dataclass(frozen=True)
class _Shared:
    week: Week
    pooled: dict[str, Pooled]  # by division


def plan_stores(week: Week, workers: Workers) -> dict[str, StoreSummary]:
    """Plan every store whose feed is sound. One whose job fails is marked, and the rest go on."""
    divisions = [division for division in week.divisions if division not in week.split.refused]
    stores = [store for division in divisions for store in week.stores(division)]
    summaries = {store.store_id: week.screen(store) for store in stores}

    def sound(among: Sequence[Store]) -> list[Store]:
        return [store for store in among if summaries[store.store_id].planned_in]

    def mark_failures(tried: Sequence[Store], results: Sequence[object]) -> None:
        for store, result in zip(tried, results, strict=True):
            if isinstance(result, Failure):
                summaries[store.store_id].planned_in = None
                summaries[store.store_id].fault = f"its task failed: {result.reason}"

    groups = [group for division in divisions if (group := sound(week.stores(division)))]
    pooled = {}
    learnt = workers.attempt("Pooling demand by division", pool_division, week, groups)
    for group, result in zip(groups, learnt, strict=True):
        if isinstance(result, Failure):
            # One store's history must not take its division down: find it and go on without it.
            alone = [[store] for store in group]
            mark_failures(
                group, workers.attempt("Finding the store at fault", pool_division, week, alone)
            )
            if not sound(group):
                continue
            [result] = workers.map("Pooling demand again", pool_division, week, [sound(group)])
        pooled[group[0].division] = result
        for store_id, notices in result.review.notices.items():
            summaries[store_id].notices = notices
        write_evidence(week.run, group[0].division, result.evidence, week.chain.items)

    jobs = sound(stores)
    mark_failures(jobs, workers.attempt("Planning stores", _plan, _Shared(week, pooled), jobs))
    return summaries


def read_results(week: Week, store: Store) -> tuple[dict[str, pa.Table], Window]:
    """Return the tables that the store's job wrote, and the window of its history."""
    stream = pa.BufferReader(_results_file(week, store).read_bytes())
    names, window = json.loads(stream.read(int.from_bytes(stream.read(8))))
    return {name: pa.ipc.open_stream(stream).read_all() for name in names}, Window(*window)


def pool_division(week: Week, stores: Sequence[Store]) -> Pooled:
    """Review the stores first, so that lines in a wrong unit do not mislead the other stores."""
    review = review_division(map(week.history, stores), week.chain.items, week.settings)
    histories = Histories(stores, partial(_history, week, review=review, older=True))
    return Pooled(learn_division(histories, week.chain.items, week.settings), review)


def store_policies(week: Week, store: Store, pooled: Pooled) -> tuple[StoreHistory, pa.Table]:
    """Return the store's policies, after the history that they rest on."""
    items, store_id = week.chain.items, store.store_id
    history = _history(week, store, pooled.review)
    earlier, last = week.earlier.get(store_id), week.last.get(store_id)
    published = earlier.read("policies", store_id) if earlier else None
    latest = last.read("policies", store_id) if last and items.on_hold.any() else None
    doubted = [doubt.item for doubt in pooled.review.doubts.get(store_id, ()) if doubt.ongoing]
    return history, plan_policies(
        history, items, pooled.evidence, published, week.settings, doubted, latest
    )


def _history(week: Week, store: Store, review: Review, *, older: bool = False) -> StoreHistory:
    history = week.history(store, older=older)
    return in_likely_units(history, review.doubts.get(store.store_id, ()))


def _plan(shared: _Shared, store: Store) -> None:
    week, items = shared.week, shared.week.chain.items
    history, policies = store_policies(week, store, shared.pooled[store.division])
    tables = {
        "policies": policies,
        "unpacking_stores": evaluate_store(
            only_items(history, items.supplied), items, week.settings
        ),
        **history_tables(history),
    }
    check_policies(tables["policies"])
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with _results_file(week, store).writing(durable=False) as file:
        head = json.dumps([list(tables), [int(history.first_day), history.total_days]]).encode()
        file.write(len(head).to_bytes(8) + head)
        for name in tables:
            with pa.ipc.new_stream(file, tables[name].schema, options=options) as stream:
                stream.write_table(tables[name])


def _results_file(week: Week, store: Store) -> Location:
    # By position, because ids that differ only in case share a name on some file systems.
    return week.run.scratch / "stores" / f"{week.chain.stores.index(store)}.arrow"
