"""Stage 4, plan dcs: what each dc unpacks and, given a budget, its warehouse plan."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from invopt.chain.history import StoreHistory
from invopt.chain.stores import Chain
from invopt.publishing.basis import only_items, read_chain, read_histories
from invopt.publishing.dc_summary import DcSummary, WarehouseSummary
from invopt.publishing.manifest import DivisionSummary
from invopt.publishing.output import Output
from invopt.publishing.run import Run
from invopt.publishing.sources import DcSource, published_results, sources_by_dc
from invopt.publishing.tables import reading_table, write_table
from invopt.runtime.workers import Failure, Workers
from invopt.stages.decide_unpacking import DcWork, decide_unpacking
from invopt.stages.split import Week
from invopt.warehouse.dc import plan_dc
from invopt.warehouse.demand import weekly_orders


def plan_dcs(
    week: Week, divisions: dict[str, DivisionSummary], workers: Workers
) -> dict[str, DcSummary]:
    """Decide for the dcs of the divisions that passed, counting their other stores too."""
    results = published_results(Output(week.run.out), week.run.as_of) | {
        division: (week.run, summary)
        for division, summary in divisions.items()
        if summary.verdict == "passed"
    }
    touched = {
        dc: sources
        for dc, sources in sources_by_dc(results).items()
        if any(source.run == week.run for source in sources)
    }
    return decide_dcs(DcWork(week.run, week.chain, week.settings, touched), workers)


def decide_dcs(work: DcWork, workers: Workers) -> dict[str, DcSummary]:
    dcs = list(work.sources)
    decided = workers.map("Deciding what dcs unpack", decide_unpacking, work, dcs)
    summaries = dict(zip(dcs, decided, strict=True))

    budgeted = [dc for dc in dcs if dc in work.settings.warehouse.budgets]
    sources = [(dc, source) for dc in budgeted for source in work.sources[dc]]
    orders = workers.map("Replaying store orders", _orders, work, [source for _, source in sources])
    demand: dict[str, list[Any]] = {dc: [] for dc in budgeted}
    for (dc, _), parts in zip(sources, orders, strict=True):
        demand[dc] += parts
    plans = workers.attempt("Planning warehouses", _plan_warehouse, work, list(demand.items()))
    for dc, plan in zip(budgeted, plans, strict=True):
        if isinstance(plan, Failure):
            plan = WarehouseSummary(feasible=False, message=plan.reason, details={})
        summaries[dc].warehouse = plan
    return summaries


def _orders(work: DcWork, source: DcSource) -> list[Any]:
    """One sum for each run that holds histories: a carried-over store's lies in an older run."""
    parts = []
    for run_id in sorted(set(source.stores.values())):
        run = Run(source.run.out, run_id)
        chain = read_chain(run)
        parts.append(weekly_orders(_replays(source, run, chain), chain.items, work.settings))
    return parts


def _replays(source: DcSource, run: Run, chain: Chain) -> Iterator[tuple[StoreHistory, pa.Table]]:
    stores = [store for store in chain.stores if source.stores.get(store.store_id) == run.run_id]
    with reading_table(source.run.table("policies", source.division)) as policies:
        for division in sorted({store.division for store in stores}):
            members = [store for store in stores if store.division == division]
            for history in read_histories(run, division, members):
                supplied = only_items(history, chain.items.supplied)
                yield supplied, policies.store(history.store.store_id)


def _plan_warehouse(work: DcWork, job: tuple[str, list[Any]]) -> WarehouseSummary:
    dc, parts = job
    plan = plan_dc(dc, work.run.as_of, parts, work.chain.items, work.settings)
    if plan.feasible:
        write_table(work.run, "warehouse_plan", dc, plan.table)
    return WarehouseSummary(feasible=plan.feasible, message=plan.message, details=plan.summary)
