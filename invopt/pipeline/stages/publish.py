"""Stage 5, publish: describe the week in its manifest, and make what passed visible."""

import re

from invopt.dc.unpacking.notices import perishables_left_out, unused_settings
from invopt.domain.findings.finding import Finding
from invopt.pipeline.stages.check import write_rejects
from invopt.pipeline.stages.reconcile import reconcile_dcs
from invopt.pipeline.stages.split import Week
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
    manifest = Manifest(
        run_id=week.run.run_id,
        as_of=week.run.as_of,
        started_at=week.run.started_at,
        settings=week.settings.model_dump(mode="json"),
        data=re.sub(r"(?<=://)[^/]*@", "", data.url),  # without a password
        input_files=week.split.files,
        counts=week.split.counts,
        timings_seconds=timings,
        jumps=[j for j in week.master_data.jumps if j.division in (None, *week.divisions)],
        chain_divisions=week.chain.divisions,
        items_without_case_size=int((week.chain.items.case_size == 0).sum()),
        rejects_without_division=write_rejects(week, NO_DIVISION),
        divisions=divisions,
        dcs=dcs,
    )
    manifest.warnings = week.warnings_with(manifest.stores) + _store_changes(week)
    if not week.preview:
        manifest.warnings += _dc_warnings(week, dcs)
    if conflicts := sum(part.statuses.get("conflict", 0) for part in divisions.values()):
        manifest.warnings.append(Finding("conflicting_rules", pairs=conflicts))
    return manifest


def publish_week(output: Output, manifest: Manifest, workers: Workers) -> None:
    publish_run(output, manifest)
    reconcile_dcs(output, workers, manifest.as_of)
    reconcile_dcs(output, workers)


def _store_changes(week: Week) -> list[Finding]:
    """Tell of the stores that have closed, moved or left the stores table."""
    listed = {store.store_id: store for store in week.chain.stores}
    found = []
    for name, past in sorted((week.last | week.earlier).items()):
        store = listed.get(name)
        if not {past.division, store and store.division} & set(week.divisions):
            continue
        if store is None:
            found.append(Finding("store_left_table", store=name, division=past.division))
        elif store.is_closed(week.run.as_of):
            found.append(Finding("store_has_closed", store=name, day=store.closed_on))
        elif (new := store.division) != past.division:
            found.append(Finding("store_has_moved", store=name, old=past.division, new=new))
    emptied = {past.division for past in week.last.values()} - set(week.chain.divisions)
    return found + [Finding("division_without_stores", division=name) for name in sorted(emptied)]


def _dc_warnings(week: Week, dcs: dict[str, DcSummary]) -> list[Finding]:
    known = {store.dc for store in week.chain.stores}
    warnings = [
        *(
            Finding("budget_of_unknown_dc", dc=dc, suggestion=suggest(dc, known))
            for dc in sorted(week.settings.warehouse.budgets.keys() - known)
        ),
        *unused_settings(week.settings.unpacking),
        *perishables_left_out(week.chain.items),
        *(warning for summary in dcs.values() for warning in summary.warnings),
    ]
    return list(map(Finding.stored, warnings))
