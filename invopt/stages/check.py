"""Stage 3, check: gather each division's stores into the run's tables, and apply the guards."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from invopt.chain.stores import Store
from invopt.checking.comparison import (
    COMPARED_COLUMNS,
    StockComparer,
    changed_settings,
    stock_value,
)
from invopt.checking.division import find_jump
from invopt.checking.figures import BEFORE_COLUMNS, DivisionSums
from invopt.checking.losses import find_losses
from invopt.checking.targets import missed_target
from invopt.files.storage import file_name
from invopt.publishing import basis
from invopt.publishing.manifest import DivisionSummary, Figures, Notice, StoreSummary
from invopt.publishing.output import Output
from invopt.publishing.record import Publication
from invopt.publishing.run import Run
from invopt.publishing.tables import (
    OPTIONAL_TABLES,
    TABLES,
    read_table,
    reading_table,
    write_table,
    writing_table,
)
from invopt.runtime.workers import Workers
from invopt.stages.plan_stores import read_results
from invopt.stages.split import Past, Week

_SCHEMAS = {
    "policies": TABLES["policies"].schema,
    "unpacking_stores": TABLES["unpacking_stores"].schema,
    basis.LINES_TABLE: basis.LINES,
    basis.STORE_ITEMS_TABLE: basis.STORE_ITEMS,
}


def check_divisions(
    week: Week, stores: dict[str, StoreSummary], workers: Workers
) -> dict[str, DivisionSummary]:
    basis.write_chain(week.run, week.chain)
    week.terms.write(week.run)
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
    # A jump in a lead time holds nothing but its store, even if that is the only one.
    if faults and not any(
        own.planned_in == week.run.run_id or week.jump_of(store) for store, own in stores.items()
    ):
        summary.verdict, summary.reason = "refused", "none of its stores could be planned."
        return summary
    # A failed task may succeed next time, so a backfill must not take this result as settled.
    summary.fingerprint = "" if faults else week.fingerprint(division)
    output = Output(week.run.out)
    doubts = missed_target(week.settings.targets.of(division), summary.figures)
    if last := output.ledger("divisions", division).read().visible(week.run.as_of):
        ndc = week.settings.input.item_ids == "ndc"
        doubts += find_losses(output, week.chain, week.split, division, last, ndc)
        doubts += _stock_doubts(week, division, summary, last)
    if doubts:
        summary.verdict = "held"
        summary.reason = f"{'; '.join(doubts)}. If that is right, use `invopt accept`."
    return summary


def _stock_doubts(
    week: Week, division: str, summary: DivisionSummary, last: Publication
) -> list[str]:
    """Compare like with like. If that finds a jump, the summary gets its causes."""
    comparer, before, after = StockComparer(), 0.0, 0.0
    for _, old, new in _in_both_weeks(week, division, summary):
        before, after = before + stock_value(old), after + stock_value(new)
    found = find_jump(after, last.model_copy(update={"stock_value": before}), week.settings.guards)
    if not found:
        return []
    for store_id, old, new in _in_both_weeks(week, division, summary):
        comparer.add(store_id, old, new)
    settings = changed_settings(
        Output(week.run.out).manifest(last.run_id).settings, week.settings.model_dump(mode="json")
    )
    summary.comparison = causes = comparer.result(last, week.chain.items, settings)
    store, item = causes.stores[0], causes.items[0]
    return [
        f"{found[0]}. The largest parts are store {store.id} ({store.change:+,.0f}) and item "
        f"{item.id} ({item.change:+,.0f}), and the report lists the rest"
    ]


def _in_both_weeks(
    week: Week, division: str, summary: DivisionSummary
) -> Iterator[tuple[str, pa.Table, pa.Table]]:
    """Each store's last and new policies, less what somebody has accepted a jump in since."""
    with reading_table(week.run.table("policies", division)) as reader:
        for store_id in summary.sources:
            if not (past := week.last.get(store_id)):
                continue
            planned_at = Run(week.run.out, past.planned_in).started_at
            since = [j for j in week.terms.accepted if j.accepted_at and j.accepted_at > planned_at]
            if any(jump.subject == "store" and jump.id == store_id for jump in since):
                continue
            items = pa.array([jump.id for jump in since if jump.subject == "item"], pa.string())
            old, new = (
                rows.filter(pc.invert(pc.is_in(rows["item_id"], items))) if len(items) else rows
                for rows in (
                    past.read("policies", store_id, COMPARED_COLUMNS),
                    reader.store(store_id, COMPARED_COLUMNS),
                )
            )
            yield store_id, old, new


def _gather(week: Week, division: str, stores: dict[Store, StoreSummary]) -> DivisionSummary:
    """Write the division's files, one store at a time."""
    sums = DivisionSums(week.chain.items)
    windows, leaving = {}, {}
    pairs_with_unpacking = 0
    with ExitStack() as files:
        writers = {
            name: files.enter_context(writing_table(week.run, name, division, schema))
            for name, schema in _SCHEMAS.items()
        }
        for store, summary in stores.items():
            own = Figures()
            if summary.planned_in:
                tables, windows[store.store_id], own = read_results(week, store)
            elif not summary.closed_on and (last := week.last.get(store.store_id)):
                tables, summary.planned_in = _carry_over(week.run, store, last), last.planned_in
            else:
                continue
            for name, rows in tables.items():
                if name in OPTIONAL_TABLES and not len(rows):
                    continue
                if name not in writers:  # only some chains have it
                    writing = writing_table(week.run, name, division, rows.schema)
                    writers[name] = files.enter_context(writing)
                writers[name].add_store(store.store_id, rows)
            earlier = week.earlier.get(store.store_id)
            before = earlier.read("policies", store.store_id, BEFORE_COLUMNS) if earlier else None
            sums.add(store.dc, tables["policies"], before, own)
            pairs_with_unpacking += len(tables["unpacking_stores"])
        for store in week.leaving(division):
            last = week.last.get(store.store_id) or week.earlier[store.store_id]
            leaving[store.store_id] = last.planned_in
            for name, rows in _carry_over(
                week.run, replace(store, division=division), last
            ).items():
                writers[name].add_store(store.store_id, rows)
    basis.write_windows(week.run, division, windows)
    return DivisionSummary(
        verdict="passed",
        stores={store.store_id: summary for store, summary in stores.items()},
        pairs_with_unpacking=pairs_with_unpacking,
        unusable_settings=sum(s.notices.get("unusable", Notice()).pairs for s in stores.values()),
        optional_tables=[name for name in OPTIONAL_TABLES if name in writers],
        leaving=leaving,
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
