"""Stage 5, publish: describe the week in its manifest, and make what passed visible."""

import re

from invopt.dc.unpacking.notices import perishables_left_out, unused_settings
from invopt.pipeline.stages.check import write_rejects
from invopt.pipeline.stages.reconcile import reconcile_dcs
from invopt.pipeline.stages.split import Week
from invopt.pipeline.stages.store_changes import store_warnings
from invopt.planning.review.notices import conflict_warnings, pair_warnings
from invopt.publishing.checks.screening import feed_warnings
from invopt.publishing.checks.targets import target_warnings
from invopt.publishing.dc_summary import DcSummary
from invopt.publishing.manifest import DivisionSummary, Manifest
from invopt.publishing.output import Output
from invopt.publishing.publish import publish_run
from invopt.publishing.run import NO_DIVISION
from invopt.runtime.errors import suggest
from invopt.runtime.workers import Workers
from invopt.storage.location import Location


def describe_week(
    week: Week,
    data: Location,
    divisions: dict[str, DivisionSummary],
    dcs: dict[str, DcSummary],
    timings: dict[str, float],
) -> Manifest:
    stores = {name: store for part in divisions.values() for name, store in part.stores.items()}
    return Manifest(
        run_id=week.run.run_id,
        as_of=week.run.as_of,
        started_at=week.run.started_at,
        settings=week.settings.model_dump(mode="json"),
        data=re.sub(r"(?<=://)[^/]*@", "", data.url),  # without a password
        input_files=week.split.files,
        counts=week.split.counts,
        timings_seconds=timings,
        warnings=[
            *pair_warnings({name: store.notices for name, store in stores.items()}),
            *week.warnings,
            *feed_warnings(stores),
            *_chain_warnings(week),
            *(warning for summary in dcs.values() for warning in summary.warnings),
            *conflict_warnings(
                sum(part.statuses.get("conflict", 0) for part in divisions.values())
            ),
        ],
        jumps=[jump for jump in week.terms.jumps if jump.division in (None, *week.divisions)],
        chain_divisions=week.chain.divisions,
        items_without_case_size=int((week.chain.items.case_size == 0).sum()),
        rejects_without_division=write_rejects(week, NO_DIVISION),
        divisions=divisions,
        dcs=dcs,
    )


def publish_week(output: Output, manifest: Manifest, workers: Workers) -> None:
    publish_run(output, manifest)
    reconcile_dcs(output, workers, manifest.as_of)
    reconcile_dcs(output, workers)


def _chain_warnings(week: Week) -> list[str]:
    dcs = {store.dc for store in week.chain.stores}
    warnings = [
        f"warehouse.budgets names dc {dc!r}, which supplies no store.{suggest(dc, dcs)}"
        for dc in sorted(week.settings.warehouse.budgets.keys() - dcs)
    ]
    warnings += target_warnings(week.settings.targets, week.chain)
    warnings += unused_settings(week.settings.unpacking) + perishables_left_out(week.chain.items)
    return warnings + store_warnings(week)
