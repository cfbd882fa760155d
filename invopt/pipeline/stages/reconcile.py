"""Keeps each dc's decisions in step with its divisions, after a rollback, a crash or a rival run.

Every writer looks again after its own last write, so the last of them sees all the others' work.
"""

from collections.abc import Sequence
from datetime import date
from functools import partial

from invopt.pipeline.stages.plan_dcs import DcWork, decide_dcs
from invopt.publishing.activity import started_run
from invopt.publishing.basis import read_chain
from invopt.publishing.exports.dcs import withdraw_dc_exports
from invopt.publishing.manifest import Manifest
from invopt.publishing.output import Output
from invopt.publishing.publish import mirror, publish_run
from invopt.publishing.record import Record
from invopt.publishing.run import NO_DIVISION
from invopt.publishing.sources import DcSource, published_results, run_ids, sources_by_dc
from invopt.runtime.workers import Workers


def repair_divisions(output: Output, divisions: Sequence[str]) -> None:
    """Finish the copies into `current/` that a killed run left undone.

    Args:
        output, divisions: The results, and the ids of the divisions to look at.
    """
    for division in (*divisions, NO_DIVISION):
        mirror(output, "divisions", division)


def reconcile_dcs(output: Output, workers: Workers, as_of: date | None = None) -> None:
    """Decide again for each dc whose decisions, now or on a date, rest on outdated results.

    Args:
        output, workers: The results, and what runs the dcs' jobs.
        as_of: The date on which the decisions are in force; by default, now.
    """
    while True:
        decided = output.visible("dcs", as_of)
        wanted = sources_by_dc(published_results(output, as_of))
        behind = [
            dc for dc in wanted if dc not in decided or decided[dc].sources != run_ids(wanted[dc])
        ]
        for dc in behind:
            newest = max(source.run.as_of for source in wanted[dc])
            if as_of is None:
                output.ledger("dcs", dc).update(partial(Record.withdraw_after, as_of=newest))
                mirror(output, "dcs", dc)
            elif dc in decided:
                newest = max(newest, decided[dc].as_of)
            _decide_again(output, dc, wanted[dc], newest, workers)
        if not behind:
            break
    if as_of is None:
        for dc in decided.keys() - wanted.keys():
            output.ledger("dcs", dc).update(Record.retire)
        for dc in output.records("dcs"):
            mirror(output, "dcs", dc)
        withdraw_dc_exports(output)


def _decide_again(
    output: Output, dc: str, sources: list[DcSource], as_of: date, workers: Workers
) -> None:
    newest = output.run(max(source.run.run_id for source in sources))
    settings = output.settings(newest.run_id)
    with started_run(output, as_of) as run:
        dcs = decide_dcs(DcWork(run, read_chain(newest), settings, {dc: sources}), workers)
        manifest = Manifest(
            run_id=run.run_id,
            as_of=as_of,
            started_at=run.started_at,
            settings=settings.model_dump(mode="json"),
            dcs=dcs,
        )
        publish_run(output, manifest)
