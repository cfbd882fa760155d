"""The weekly flow: the whole pipeline."""

from datetime import date

from prefect import flow

from invopt.domain.stores import choose_divisions
from invopt.ingest.source import open_source
from invopt.pipeline.stages.check import check_divisions
from invopt.pipeline.stages.export import release
from invopt.pipeline.stages.plan_dcs import plan_dcs
from invopt.pipeline.stages.plan_stores import plan_stores
from invopt.pipeline.stages.publish import describe_week, publish_week
from invopt.pipeline.stages.score import score_weeks
from invopt.pipeline.stages.split import Week, split_week
from invopt.publishing.activity import started_run
from invopt.publishing.manifest import Manifest
from invopt.publishing.output import Output
from invopt.publishing.spellings import refuse_shared_files
from invopt.reporting.pages.report import write_report
from invopt.runtime.workers import Workers
from invopt.storage.location import Location

from .cluster import dask_workers
from .parameters import flow_settings, place, scheduled_date
from .stages import Stages
from .summaries.announce import announce
from .summaries.score import with_scores
from .summaries.weekly import summarise_run
from .time_limits import WEEKLY_SECONDS


@flow(name="invopt-weekly", persist_result=False, timeout_seconds=WEEKLY_SECONDS)
def weekly(
    data: str,
    out: str,
    as_of: date | None = None,
    divisions: list[str] | None = None,
    method: str | None = None,
    config: str | None = None,
    scheduler: str | None = None,
    time_zone: str | None = None,
) -> str:
    """Plan, publish, export and score. Return the run id, or fail if it needs attention."""
    stage = Stages()
    folder = place("data", data)
    settings = flow_settings(config, folder, method)
    as_of = as_of or scheduled_date(time_zone or settings.input.time_zone)
    source = stage(open_source, folder, settings, as_of)
    divisions = choose_divisions(divisions, source.chain.divisions)
    output = stage(Output.create, place("out", out))
    refuse_shared_files(output, source.chain)

    with (
        started_run(output, as_of) as run,
        dask_workers(settings, scheduler, folder, run.scratch) as workers,
    ):
        week = stage(split_week, source, run, divisions, settings, workers)
        manifest = plan_and_publish(stage, week, folder, workers)
        released = stage(release, output, manifest, settings, workers)
        stage(write_report, output.out, run.run_id)
        scored = stage(score_weeks, week, workers)

    announce("weekly", with_scores(summarise_run(run, manifest, released), scored))
    return run.run_id


def plan_and_publish(
    stage: Stages, week: Week, data: Location, workers: Workers, *, backfill: bool = False
) -> Manifest:
    stores = stage(plan_stores, week, workers)
    divisions = stage(check_divisions, week, stores, workers)
    dcs = stage(plan_dcs, week, divisions, workers)
    manifest = stage(describe_week, week, data, divisions, dcs, dict(stage.seconds))
    manifest.backfill = backfill
    stage(publish_week, Output(week.run.out), manifest, workers)
    return manifest
