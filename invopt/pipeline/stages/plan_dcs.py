"""Stage 4, plan dcs: what each dc unpacks and, given a budget, its warehouse plan."""

from invopt.dc.warehouse.weekly.dc import plan_dc
from invopt.dc.warehouse.weekly.demand import StoreOrders
from invopt.domain.findings.finding import Finding
from invopt.ingest.records.stored import dc_records
from invopt.pipeline.stages.dc_demand import project_source
from invopt.pipeline.stages.decide_unpacking import DcWork, decide_unpacking
from invopt.pipeline.stages.split import Week
from invopt.publishing.basis import read_dc_records, write_dc_records
from invopt.publishing.dc_summary import DcSummary, WarehouseSummary
from invopt.publishing.manifest import DivisionSummary
from invopt.publishing.output import Output
from invopt.publishing.sources import is_superseded, published_results, sources_by_dc
from invopt.publishing.tables import write_table
from invopt.runtime.workers import Failure, Workers


def plan_dcs(
    week: Week, divisions: dict[str, DivisionSummary], workers: Workers
) -> dict[str, DcSummary]:
    """Decide for the dcs of the divisions that passed, counting their other stores too.

    Args:
        week: The run and its input.
        divisions: Each division's verdict, from the checks.
        workers: They take a dc, or a division of one, at a time.
    """
    for dc in week.split.dc_fingerprints:  # even of a held division, which may yet be accepted
        write_dc_records(week.run, dc, dc_records(week.split.scratch, dc))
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
    jobs = [(dc, source) for dc in budgeted for source in work.sources[dc]]
    orders = workers.attempt("Forecasting the stores' orders", project_source, work, jobs)
    demand: dict[str, list[StoreOrders]] = {dc: [] for dc in budgeted}
    plans: dict[str, WarehouseSummary | Failure] = {}
    for (dc, _), parts in zip(jobs, orders, strict=True):
        if isinstance(parts, Failure):
            plans[dc] = parts
        else:
            demand[dc] += parts
    sound = [dc for dc in budgeted if dc not in plans]
    planned = workers.attempt(
        "Planning warehouses", _plan_warehouse, work, [(dc, demand[dc]) for dc in sound]
    )
    for dc, plan in (plans | dict(zip(sound, planned, strict=True))).items():
        if isinstance(plan, Failure):
            message = Finding("warehouse_planning_failed", reason=plan.reason)
            plan = WarehouseSummary(feasible=False, message=message, details={})
        summaries[dc].warehouse = plan
    return summaries


def _plan_warehouse(work: DcWork, job: tuple[str, list[StoreOrders]]) -> WarehouseSummary:
    dc, parts = job
    runs = [source.run for source in work.sources[dc]]
    counted_in = work.run if work.run in runs else max(runs, key=lambda run: run.run_id)
    records = read_dc_records(counted_in, dc)
    chain = work.chain
    tables, details, found = plan_dc(dc, work.run.as_of, parts, records, chain.items, work.settings)
    record = Output(work.run.out).ledger("dcs", dc).read()
    if "warehouse_orders" in tables and is_superseded(counted_in, record):
        del tables["warehouse_orders"]
        found.append(Finding("dc_count_superseded"))
    elif orders := tables.get("warehouse_orders"):
        value = orders["quantity"].to_numpy() @ orders["unit_cost"].to_numpy()
        found.append(Finding("dc_orders_due", items=len(orders), value=value))
    elif any(store.store_id == dc for store in chain.stores):
        found.append(Finding("dc_id_is_a_store", dc=dc))
    elif details["feasible"] and details["opening_stock"] != "counted":
        found.append(Finding("dc_stock_not_listed", dc=dc))
    for name, rows in tables.items():
        write_table(work.run, name, dc, rows)
    return WarehouseSummary(
        feasible=details["feasible"],
        message=Finding("warehouse_message", findings=found),
        details=details,
        tables=sorted(tables.keys() - {"warehouse_plan"}),
    )
