"""The backfill flow: past weeks, in order, on one cluster. It publishes and never exports."""

from datetime import date

from prefect import flow

from invopt.domain.findings.finding import Finding
from invopt.domain.stores import choose_divisions
from invopt.ingest.source import open_source
from invopt.pipeline.operations.backfill import weeks_between, without_settled
from invopt.pipeline.stages.reconcile import reconcile_dcs, repair_divisions
from invopt.pipeline.stages.score import score_weeks
from invopt.pipeline.stages.split import split_week
from invopt.pipeline.weekly import plan_and_publish
from invopt.publishing.activity import started_run
from invopt.publishing.output import Output
from invopt.publishing.spellings import refuse_shared_files
from invopt.reporting.pages.report import write_report
from invopt.runtime.errors import InvoptError

from .cluster import dask_workers
from .parameters import flow_settings, place
from .stages import Stages
from .summaries.announce import Summary, announce
from .summaries.weekly import summarise_week
from .terminal import errors
from .time_limits import MANY_WEEKS_SECONDS


@flow(name="invopt-backfill", persist_result=False, timeout_seconds=MANY_WEEKS_SECONDS)
def backfill(
    data: str,
    out: str,
    from_date: date,
    to_date: date,
    divisions: list[str] | None = None,
    force: bool = False,
    method: str | None = None,
    config: str | None = None,
    scheduler: str | None = None,
) -> None:
    """Compute every 7th day from `from_date` to `to_date`, skipping what is already published."""
    stage = Stages()
    weeks = weeks_between(from_date, to_date)
    folder = place("data", data)
    settings = flow_settings(config, folder, method)
    source = stage(open_source, folder, settings, weeks[0])
    divisions = choose_divisions(divisions, source.chain.divisions)
    output = stage(Output.create, place("out", out))
    refuse_shared_files(output, source.chain)
    summary = Summary(f"Backfill from {weeks[0]} to {weeks[-1]}")

    with (
        started_run(output, from_date) as whole,
        dask_workers(settings, scheduler, folder, whole.scratch) as workers,
    ):
        stage(repair_divisions, output, divisions)
        for number, as_of in enumerate(weeks, 1):
            errors.print(f"Week {number} of {len(weeks)}: {as_of}")
            stage = Stages()
            with started_run(output, as_of) as run:
                try:
                    week = stage(split_week, source, run, divisions, settings, workers)
                except InvoptError as error:
                    cause = str(error).replace("--as-of", "--to" if number > 1 else "--from")
                    done = " The weeks before it are done." if number > 1 else ""
                    raise InvoptError(f"Week of {as_of}: {cause}{done}") from error
                summary.attention += stage(score_weeks, week, workers).faults
                week = week if force else without_settled(week)
                if not week.divisions:
                    stage(reconcile_dcs, output, workers, as_of)
                    summary.facts.append((str(as_of), "unchanged, skipped"))
                    continue
                manifest = plan_and_publish(stage, week, folder, workers, backfill=True)
                stage(write_report, output.out, run.run_id)
            summarise_week(summary, run, manifest, skipped=len(divisions) - len(week.divisions))
            # Later weeks build on this one, so a held division waits here until it is accepted.
            held = [name for name, part in manifest.divisions.items() if part.verdict == "held"]
            divisions = [division for division in divisions if division not in held]
            if held and as_of != weeks[-1]:
                summary.attention.append(
                    Finding("backfill_stopped_by_hold", as_of=as_of, divisions=", ".join(held))
                )
            if not divisions:
                break
        stage(reconcile_dcs, output, workers)

    summary.notes.append(Finding("backfill_exports_nothing"))
    announce("backfill", summary)
