"""The weekly flow: `invopt.pipeline.weekly` with Prefect tasks for stages, and Dask workers."""

from datetime import date

from prefect import flow

from invopt.domain.stores import choose_divisions
from invopt.ingest.source import open_source
from invopt.pipeline.weekly import run_week
from invopt.publishing.activity import started_run
from invopt.publishing.output import Output
from invopt.publishing.spellings import refuse_shared_files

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
        manifest, released, scored = run_week(
            stage, source, run, divisions, settings, folder, workers
        )

    announce("weekly", with_scores(summarise_run(run, manifest, released), scored))
    return run.run_id
