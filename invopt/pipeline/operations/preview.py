"""The tables of a run, computed in this process and not published."""

import tempfile
from dataclasses import replace
from datetime import date

import pyarrow as pa

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.load import Settings
from invopt.ingest.source import Source
from invopt.pipeline.weekly import run_week
from invopt.publishing.run import Run
from invopt.publishing.tables import OPTIONAL_TABLES, read_optional
from invopt.runtime.stages import DirectStages
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location


def preview_week(
    source: Source, as_of: date, settings: Settings, results: Location | None = None
) -> tuple[dict[str, pa.Table], list[Finding]]:
    """Return the stores' tables by name, those of held divisions too, and what the run found.

    Args:
        source, as_of, settings: The opened input, the plan's first day, and how to plan it.
        results: Those that the run would build on. Without them it is a first run.
    """
    divisions = source.chain.divisions
    with tempfile.TemporaryDirectory(prefix="invopt-") as folder:
        run = replace(Run.new(Location.of(folder), as_of), builds_on=results)
        manifest = run_week(
            DirectStages(), source, run, divisions, settings, run.out, InProcess(), preview=True
        ).manifest
        tables = {
            name: pa.concat_tables(read_optional(run, name, division) for division in divisions)
            for name in ("policies", *OPTIONAL_TABLES)
        }
    faults = [
        Finding("store_missing_from_plan", store=store_id, cause=store.fault)
        for store_id, store in manifest.stores.items()
        if store.fault
    ]
    holds = [
        Finding("division_would_be_held", division=division, cause=summary.reason)
        for division, summary in manifest.divisions.items()
        if summary.verdict == "held"
    ]
    return tables, manifest.warnings + faults + holds
