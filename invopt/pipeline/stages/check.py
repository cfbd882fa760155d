"""Stage 3, check: apply the guards to each division's tables."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from invopt.pipeline.stages.split import Week
from invopt.publishing import basis
from invopt.publishing.checks.comparison import (
    COMPARED_COLUMNS,
    StockComparer,
    changed_settings,
    stock_value,
)
from invopt.publishing.checks.division import find_jump, find_no_stock
from invopt.publishing.checks.losses import find_losses
from invopt.publishing.checks.targets import missed_target
from invopt.publishing.manifest import DivisionSummary
from invopt.publishing.output import Output
from invopt.publishing.record import Publication
from invopt.publishing.run import Run
from invopt.publishing.tables import (
    read_table,
    reading_table,
    write_table,
)
from invopt.runtime.workers import Workers
from invopt.storage.location import file_name


def check_divisions(
    week: Week, gathered: dict[str, DivisionSummary], workers: Workers
) -> dict[str, DivisionSummary]:
    basis.write_chain(week.run, week.chain)
    week.terms.write(week.run)
    jobs = [(division, gathered.get(division)) for division in week.divisions]
    summaries = workers.map("Checking divisions", _check, week, jobs)
    return dict(zip(week.divisions, summaries, strict=True))


def write_rejects(week: Week, division: str) -> int:
    draft = week.run.scratch / "rejects" / f"{file_name(division)}.parquet"
    count = week.split.write_rejects(division, draft)
    write_table(week.run, "rejects", division, read_table(draft))
    return count


def _check(week: Week, job: tuple[str, DivisionSummary | None]) -> DivisionSummary:
    division, gathered = job
    rejects = write_rejects(week, division)
    if gathered is None:
        refusal = week.split.refused[division]
        reason = f"{refusal} The rows are in {week.run.table('rejects', division)}."
        return DivisionSummary(verdict="refused", reason=reason, rejects=rejects)

    summary = gathered.model_copy(update={"rejects": rejects})
    stores = {store: summary.stores[store.store_id] for store in week.stores(division)}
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
    elif not week.settings.targets.of(division):
        doubts += find_no_stock(summary.figures, week.settings.costs)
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
