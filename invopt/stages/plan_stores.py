"""Stage 2, plan stores: each store's forecast, policies and unpacking costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pyarrow as pa

from invopt.chain.history import Histories, StoreHistory
from invopt.chain.levels import read_levels
from invopt.chain.stores import Store
from invopt.checking.pairs import Review, review_division
from invopt.checking.plans import plan_notices, stock_figures
from invopt.checking.policies import check_orders, check_policies
from invopt.checking.units import in_likely_units
from invopt.demand.evidence import Evidence
from invopt.demand.pooling import learn_division
from invopt.demand.unforeseen import unforeseen_lines
from invopt.files.storage import Location
from invopt.policies.orders.stock import stock_of
from invopt.policies.orders.store import order_rows
from invopt.policies.store import plan_store
from invopt.policies.table import policy_rows
from invopt.publishing.basis import (
    LINES_TABLE,
    STORE_ITEMS_TABLE,
    history_tables,
    only_items,
    write_evidence,
)
from invopt.publishing.manifest import Figures, Notice, StoreSummary
from invopt.runtime.workers import Failure, Workers
from invopt.stages.split import Week
from invopt.unpacking.store import evaluate_store

RESULT_TABLES = ("policies", "orders", "unpacking_stores", LINES_TABLE, STORE_ITEMS_TABLE)


@dataclass(frozen=True)
class Pooled:
    """What a division's stores show together."""

    evidence: Evidence
    review: Review


@dataclass(frozen=True)
class PlannedStore:
    history: StoreHistory
    tables: dict[str, pa.Table]
    notices: dict[str, Notice]
    figures: Figures  # those that its rows do not show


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
    results = workers.attempt("Planning stores", _plan, _Shared(week, pooled), jobs)
    mark_failures(jobs, results)
    for store, notices in zip(jobs, results, strict=True):
        if not isinstance(notices, Failure):
            summaries[store.store_id].notices |= notices
    return summaries


def read_results(week: Week, store: Store) -> tuple[dict[str, pa.Table], int, Figures]:
    """Return what the store's job wrote: tables, the first day of its history, and figures."""
    stream = pa.BufferReader(_results_file(week, store).read_bytes())
    first_day = int.from_bytes(stream.read(8), signed=True)
    tables = {name: pa.ipc.open_stream(stream).read_all() for name in RESULT_TABLES}
    return tables, first_day, Figures.model_validate_json(stream.read())


def pool_division(week: Week, stores: Sequence[Store]) -> Pooled:
    """Review the stores first, so that lines in a wrong unit do not mislead the other stores."""
    review = review_division(map(week.history, stores), week.chain.items, week.settings)
    histories = Histories(stores, partial(_history, week, review=review))
    return Pooled(learn_division(histories, week.chain.items, week.settings), review)


def planned_store(week: Week, store: Store, pooled: Pooled) -> PlannedStore:
    settings, evidence = week.settings, pooled.evidence
    items, store_id = week.chain.items, store.store_id
    history = _history(week, store, pooled.review)
    earlier, last = week.earlier.get(store_id), week.last.get(store_id)
    published = earlier.read("policies", store_id) if earlier else None
    latest = last.read("policies", store_id) if last and items.on_hold.any() else None
    doubted = [doubt.item for doubt in pooled.review.doubts.get(store_id, ()) if doubt.ongoing]
    levels = None if published is None else read_levels(published, items)
    plan = plan_store(history, items, evidence, levels, settings, doubted=doubted)
    stock = stock_of(
        history, items.lost(settings.policy.unmet_demand), settings.policy.max_stock_age_days
    )
    orders = order_rows(plan, history, items, stock, settings.policy)
    return PlannedStore(
        history,
        {"policies": policy_rows(plan, history, items, published, latest), "orders": orders},
        plan_notices(plan, history, items, stock, evidence.patterns.effects),
        Figures(
            unforeseen_lines_per_day=plan.unplanned_rate + unforeseen_lines(history, evidence, 7),
            stock=stock_figures(plan, items, stock, orders),
        ),
    )


def _history(week: Week, store: Store, review: Review) -> StoreHistory:
    return in_likely_units(week.history(store), review.doubts.get(store.store_id, ()))


def _plan(shared: _Shared, store: Store) -> dict[str, Notice]:
    week, items = shared.week, shared.week.chain.items
    planned = planned_store(week, store, shared.pooled[store.division])
    history = planned.history
    tables = {
        **planned.tables,
        "unpacking_stores": evaluate_store(
            only_items(history, items.supplied), items, week.settings
        ),
        **history_tables(history),
    }
    check_policies(tables["policies"])
    check_orders(tables["orders"])
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with _results_file(week, store).writing(durable=False) as file:
        file.write(int(history.first_day).to_bytes(8, signed=True))
        for name in RESULT_TABLES:
            with pa.ipc.new_stream(file, tables[name].schema, options=options) as stream:
                stream.write_table(tables[name])
        file.write(planned.figures.model_dump_json().encode())
    return planned.notices


def _results_file(week: Week, store: Store) -> Location:
    # By position, because ids that differ only in case share a name on some file systems.
    return week.run.scratch / "stores" / f"{week.chain.stores.index(store)}.arrow"
