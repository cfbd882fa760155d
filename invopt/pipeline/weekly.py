"""The weekly pipeline. `invopt run`, the weekly flow and `invopt.plan` all call `run_week`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from invopt.domain.settings.load import Settings
from invopt.ingest.source import Source
from invopt.pipeline.stages.check import check_divisions
from invopt.pipeline.stages.export import Release, release
from invopt.pipeline.stages.plan_dcs import plan_dcs
from invopt.pipeline.stages.plan_stores import plan_stores
from invopt.pipeline.stages.publish import describe_week, publish_week
from invopt.pipeline.stages.score import ScoringResult, score_weeks
from invopt.pipeline.stages.split import Week, split_week
from invopt.publishing.manifest import Manifest
from invopt.publishing.output import Output
from invopt.publishing.run import Run
from invopt.reporting.pages.report import write_report
from invopt.runtime.stages import StageRunner
from invopt.runtime.workers import Workers
from invopt.storage.location import Location


class Outcome(NamedTuple):
    manifest: Manifest
    released: Release
    scored: ScoringResult


def run_week(
    stage: StageRunner,
    source: Source,
    run: Run,
    divisions: Sequence[str],
    settings: Settings,
    data: Location,
    workers: Workers,
    *,
    preview: bool = False,
) -> Outcome:
    """Take one week from its input to its exports, its report and the scores of earlier weeks.

    Args:
        stage, workers: What runs each stage, and what runs a stage's jobs.
        source, data: The opened input, and its place for the manifest.
        run: Gives the as-of date and the folder to write to.
        divisions, settings: The ids of those to plan, and how.
        preview: Stop once the stores' tables are written and checked. Refused input then raises.
    """
    week = stage(split_week, source, run, divisions, settings, workers)
    if preview:
        week.raise_refusals()
    manifest = plan_and_publish(stage, replace(week, preview=preview), data, workers)
    if preview:
        return Outcome(manifest, Release(), ScoringResult())
    released = stage(release, Output(run.out), manifest, settings, workers)
    stage(write_report, run.out, run.run_id)
    scored = stage(score_weeks, week, workers)
    return Outcome(manifest, released, scored)


def plan_and_publish(
    stage: StageRunner, week: Week, data: Location, workers: Workers, *, backfill: bool = False
) -> Manifest:
    """The stages that a backfill has in common with the weekly run.

    Args:
        stage, data, workers: As for `run_week`.
        week: The split input, with the divisions to plan.
        backfill: Mark the run, so that accepting it later exports nothing.
    """
    stores = stage(plan_stores, week, workers)
    divisions = stage(check_divisions, week, stores, workers)
    dcs = {} if week.preview else stage(plan_dcs, week, divisions, workers)
    manifest = stage(describe_week, week, data, divisions, dcs, dict(stage.seconds))
    manifest.backfill = backfill
    if not week.preview:
        stage(publish_week, Output(week.run.out), manifest, workers)
    return manifest
