"""The weekly stages in this process, without Prefect or Dask."""

from invopt.domain.settings.load import load_settings
from invopt.ingest.source import open_source
from invopt.pipeline.stages.check import check_divisions
from invopt.pipeline.stages.export import release
from invopt.pipeline.stages.plan_dcs import plan_dcs
from invopt.pipeline.stages.plan_stores import plan_stores
from invopt.pipeline.stages.publish import describe_week, publish_week
from invopt.pipeline.stages.score import score_weeks
from invopt.pipeline.stages.split import split_week
from invopt.publishing.activity import started_run
from invopt.publishing.output import Output
from invopt.reporting.pages.report import write_report
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from tests.chains import week, write_tables


def run_stages(out, tables, number, divisions=None, settings="", report=False, score=False):
    """Plan, publish and export week `number`. Return its manifest."""
    data, workers = Location.of(write_tables(out.parent / "data", tables, settings)), InProcess()
    settings = load_settings(None, data)
    source, output = open_source(data, settings), Output.create(Location.of(out))
    with started_run(output, week(number)) as run:
        split = split_week(source, run, divisions or source.chain.divisions, settings, workers)
        checked = check_divisions(split, plan_stores(split, workers), workers)
        manifest = describe_week(split, data, checked, plan_dcs(split, checked, workers), {})
        publish_week(output, manifest, workers)
        release(output, manifest, settings, workers)
        assert not score or score_weeks(split, workers).faults == []
    if report:
        write_report(output.out, run.run_id)
    return manifest
