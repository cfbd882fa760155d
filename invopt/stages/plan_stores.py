"""Stage 2, plan stores: each store's forecast, policies and unpacking costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from invopt.chain.stores import Store
from invopt.checking.policies import check_policies
from invopt.demand.evidence import Evidence, learn_division
from invopt.files.storage import Location
from invopt.policies.store import plan_policies
from invopt.publishing.basis import LINES_TABLE, STORE_ITEMS_TABLE, history_tables, write_evidence
from invopt.publishing.manifest import StoreSummary
from invopt.runtime.workers import Failure, Workers
from invopt.stages.split import Week
from invopt.unpacking.store import evaluate_store

RESULT_TABLES = ("policies", "unpacking_stores", LINES_TABLE, STORE_ITEMS_TABLE)


@dataclass(frozen=True)
class _Shared:
    week: Week
    evidence: dict[str, Evidence]  # by division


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
    evidence = {}
    learnt = workers.attempt("Pooling demand by division", _learn, week, groups)
    for group, result in zip(groups, learnt, strict=True):
        if isinstance(result, Failure):
            # One store's history must not take its division down: find it and go on without it.
            alone = [[store] for store in group]
            mark_failures(group, workers.attempt("Finding the store at fault", _learn, week, alone))
            if not sound(group):
                continue
            [result] = workers.map("Pooling demand again", _learn, week, [sound(group)])
        evidence[group[0].division] = result
        write_evidence(week.run, group[0].division, result, week.chain.items)

    jobs = sound(stores)
    mark_failures(jobs, workers.attempt("Planning stores", _plan, _Shared(week, evidence), jobs))
    return summaries


def read_results(week: Week, store: Store) -> tuple[dict[str, pa.Table], int]:
    """Return the tables that the store's job wrote, and the first day of its history."""
    stream = pa.BufferReader(_results_file(week, store).read_bytes())
    first_day = int.from_bytes(stream.read(8), signed=True)
    return {name: pa.ipc.open_stream(stream).read_all() for name in RESULT_TABLES}, first_day


def _learn(week: Week, stores: Sequence[Store]) -> Evidence:
    return learn_division(map(week.history, stores), week.chain.items, week.settings)


def _plan(shared: _Shared, store: Store) -> None:
    week, items = shared.week, shared.week.chain.items
    history = week.history(store)
    past = week.earlier.get(store.store_id)
    published = past.read("policies", store.store_id) if past else None
    evidence = shared.evidence[store.division]
    tables = {
        "policies": plan_policies(history, items, evidence, published, week.settings),
        "unpacking_stores": evaluate_store(history, items, week.settings),
        **history_tables(history),
    }
    check_policies(tables["policies"])
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with _results_file(week, store).writing(durable=False) as file:
        file.write(int(history.first_day).to_bytes(8, signed=True))
        for name in RESULT_TABLES:
            with pa.ipc.new_stream(file, tables[name].schema, options=options) as stream:
                stream.write_table(tables[name])


def _results_file(week: Week, store: Store) -> Location:
    # By position, because ids that differ only in case share a name on some file systems.
    return week.run.scratch / "stores" / f"{week.chain.stores.index(store)}.arrow"
