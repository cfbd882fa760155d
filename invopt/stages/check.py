"""Stage 3, check: gather each division's stores into the run's tables, and apply the guards."""

from contextlib import ExitStack

import pyarrow as pa

from invopt.chain.stores import Store
from invopt.checking.division import find_jump
from invopt.checking.figures import DivisionSums
from invopt.checking.losses import find_losses
from invopt.files.storage import file_name
from invopt.publishing import basis
from invopt.publishing.manifest import DivisionSummary, Figures, Notice, StoreSummary
from invopt.publishing.output import Output
from invopt.publishing.run import Run
from invopt.publishing.tables import OPTIONAL_TABLES, TABLES, read_table, write_table, writing_table
from invopt.runtime.workers import Workers
from invopt.stages.plan_stores import read_results
from invopt.stages.split import Past, Week

_SCHEMAS = {
    "policies": TABLES["policies"].schema,
    "orders": TABLES["orders"].schema,
    "unpacking_stores": TABLES["unpacking_stores"].schema,
    basis.LINES_TABLE: basis.LINES,
    basis.STORE_ITEMS_TABLE: basis.STORE_ITEMS,
}


def check_divisions(
    week: Week, stores: dict[str, StoreSummary], workers: Workers
) -> dict[str, DivisionSummary]:
    basis.write_chain(week.run, week.chain)
    summaries = workers.map("Checking divisions", _check, (week, stores), week.divisions)
    return dict(zip(week.divisions, summaries, strict=True))


def write_rejects(week: Week, division: str) -> int:
    draft = week.run.scratch / "rejects" / f"{file_name(division)}.parquet"
    count = week.split.write_rejects(division, draft)
    write_table(week.run, "rejects", division, read_table(draft))
    return count


def _check(shared: tuple[Week, dict[str, StoreSummary]], division: str) -> DivisionSummary:
    week, screened = shared
    rejects = write_rejects(week, division)
    if refusal := week.split.refused.get(division):
        reason = f"{refusal} The rows are in {week.run.table('rejects', division)}."
        return DivisionSummary(verdict="refused", reason=reason, rejects=rejects)

    stores = {store: screened[store.store_id].model_copy() for store in week.stores(division)}
    summary = _gather(week, division, stores)
    summary.rejects = rejects
    faults = any(store.fault for store in stores.values())
    if faults and not any(store.planned_in == week.run.run_id for store in stores.values()):
        summary.verdict, summary.reason = "refused", "none of its stores could be planned."
        return summary
    # A failed task may succeed next time, so a backfill must not take this result as settled.
    summary.fingerprint = "" if faults else week.fingerprint(division)
    output = Output(week.run.out)
    if last := output.ledger("divisions", division).read().visible(week.run.as_of):
        ndc = week.settings.input.item_ids == "ndc"
        doubts = find_losses(output, week.chain, week.split, division, last, ndc)
        doubts += find_jump(summary.figures.planned.stock_value, last, week.settings.guards)
        if doubts:
            summary.verdict = "held"
            summary.reason = f"{'; '.join(doubts)}. If that is right, use `invopt accept`."
    return summary


def _gather(week: Week, division: str, stores: dict[Store, StoreSummary]) -> DivisionSummary:
    """Write the division's files, one store at a time."""
    sums = DivisionSums(week.chain.items)
    first_days = {}
    pairs_with_unpacking = 0
    with ExitStack() as files:
        writers = {
            name: files.enter_context(writing_table(week.run, name, division, schema))
            for name, schema in _SCHEMAS.items()
        }
        for store, summary in stores.items():
            own = Figures()
            if summary.planned_in:
                tables, first_days[store.store_id], own = read_results(week, store)
            elif last := week.last.get(store.store_id):
                tables, summary.planned_in = _carry_over(week.run, store, last), last.planned_in
            else:
                continue
            for name, rows in tables.items():
                writers[name].add_store(store.store_id, rows)
            earlier = week.earlier.get(store.store_id)
            before = earlier.read("policies", store.store_id) if earlier else None
            sums.add(store.dc, tables["policies"], before, own)
            pairs_with_unpacking += len(tables["unpacking_stores"])
    basis.write_first_days(week.run, division, first_days)
    return DivisionSummary(
        verdict="passed",
        stores={store.store_id: summary for store, summary in stores.items()},
        pairs_with_unpacking=pairs_with_unpacking,
        unusable_settings=sum(s.notices.get("unusable", Notice()).pairs for s in stores.values()),
        optional_tables=[name for name in OPTIONAL_TABLES if writers[name].stores],
        **sums.summary(),
    )


def _carry_over(run: Run, store: Store, last: Past) -> dict[str, pa.Table]:
    labels = {"as_of": run.as_of, "division": store.division}
    own = {"policies": {"status": "carried_over"}, "unpacking_stores": {"dc": store.dc}}
    tables = {}
    for table, label in own.items():
        rows = last.read(table, store.store_id)
        for name, value in (labels | label).items():
            field = rows.schema.field(name)
            column = pa.repeat(pa.scalar(value, field.type), len(rows))
            rows = rows.set_column(rows.schema.get_field_index(name), field, column)
        tables[table] = rows
    return tables
