"""Stage 3, check: apply the guards to each division's tables."""

from functools import reduce

import pyarrow.compute as pc

from invopt.domain.findings.finding import Finding
from invopt.pipeline.stages.split import Week
from invopt.publishing.basis import write_chain
from invopt.publishing.checks.comparison import (
    COMPARED_COLUMNS,
    Compared,
    compare_stock,
    has_jumped,
)
from invopt.publishing.checks.division import find_no_stock, missed_target
from invopt.publishing.checks.losses import find_losses
from invopt.publishing.checks.master_data import TRUSTED_VALUES
from invopt.publishing.manifest import DivisionSummary
from invopt.publishing.output import Output
from invopt.publishing.record import Publication
from invopt.publishing.run import Run
from invopt.publishing.tables import read_table, reading_table, write_table
from invopt.runtime.workers import Workers
from invopt.storage.location import file_name


def check_divisions(
    week: Week, gathered: dict[str, DivisionSummary], workers: Workers
) -> dict[str, DivisionSummary]:
    """Give each division its verdict. One that is not in `gathered` had its input refused."""
    write_chain(week.run, week.chain)
    write_table(week.run, "basis", TRUSTED_VALUES, week.master_data.trusted)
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
        file = week.run.table("rejects", division)
        reason = Finding("division_input_refused", cause=week.split.refused[division], file=file)
        return DivisionSummary(verdict="refused", reason=reason, rejects=rejects)

    summary = gathered.model_copy(update={"rejects": rejects})
    stores = {store: summary.stores[store.store_id] for store in week.stores(division)}
    faults = any(store.fault for store in stores.values())
    # A jump in a lead time holds nothing but its store, even if that is the only one.
    if faults and not any(
        own.planned_in == week.run.run_id or week.jump_of(store) for store, own in stores.items()
    ):
        summary.verdict = "refused"
        summary.reason = Finding("no_store_planned")
        return summary
    # A failed task may succeed next time, so a backfill must not take this result as settled.
    summary.fingerprint = "" if faults else week.fingerprint(division)
    output = Output(week.run.results)
    target = week.settings.targets.of(division)
    holds = missed_target(target, summary.figures) if target else []
    if last := output.ledger("divisions", division).read().visible(week.run.as_of):
        ndc = week.settings.input.item_ids == "ndc"
        holds += find_losses(output, week.chain, week.split, division, last, ndc)
        holds += _stock_jump(week, division, summary, last)
    elif not target:
        holds += find_no_stock(summary.figures, week.settings.costs)
    if holds:
        summary.verdict = "held"
        summary.reason = reduce(lambda a, b: Finding("several_holds", first=a, second=b), holds)
    return summary


def _stock_jump(
    week: Week, division: str, summary: DivisionSummary, last: Publication
) -> list[Finding]:
    """If the stock value has jumped, the summary also gets the causes."""
    limit = week.settings.guards.max_stock_change
    if not has_jumped(_in_both_weeks(week, division, summary), limit):
        return []
    summary.comparison = causes = compare_stock(
        _in_both_weeks(week, division, summary),
        week.chain.items,
        Output(week.run.results).manifest(last.run_id),
        week.settings,
    )
    jump = Finding(
        "stock_value_jump",
        since=causes.since,
        before=causes.before,
        after=causes.after,
        change=causes.after / causes.before - 1,
        limit=limit,
        store=causes.stores[0].id,
        store_change=causes.stores[0].change,
        item=causes.items[0].id,
        item_change=causes.items[0].change,
    )
    return [jump]


def _in_both_weeks(week: Week, division: str, summary: DivisionSummary) -> Compared:
    """Each store's last and new policies, less what somebody has accepted a jump in since."""
    accepted = week.master_data.accepted
    with reading_table(week.run.table("policies", division)) as reader:
        for store_id in summary.sources:
            if not (past := week.last.get(store_id)):
                continue
            planned_at = Run(week.run.out, past.planned_in).started_at
            since = [j for j in accepted if j.accepted_at and j.accepted_at > planned_at]
            if any(jump.subject == "store" and jump.id == store_id for jump in since):
                continue
            old = past.read("policies", store_id, COMPARED_COLUMNS)
            new = reader.store(store_id, COMPARED_COLUMNS)
            if items := [jump.id for jump in since if jump.subject == "item"]:
                old, new = (rows.filter(~pc.field("item_id").isin(items)) for rows in (old, new))
            yield store_id, old, new
