"""The tables of a first run, computed in this process and not published."""

import tempfile
import warnings
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from invopt.domain.settings.load import Settings
from invopt.ingest.source import Source
from invopt.pipeline.stages.plan_stores import planned_store, pool_division
from invopt.pipeline.stages.split import split_week
from invopt.planning.review.notices import Notice, conflict_warnings, pair_warnings
from invopt.publishing.checks.figures import DivisionSums
from invopt.publishing.checks.screening import feed_warnings
from invopt.publishing.checks.targets import missed_target, target_warnings
from invopt.publishing.run import Run
from invopt.publishing.tables import OPTIONAL_TABLES, TABLES
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location


def first_tables(source: Source, as_of: date, settings: Settings) -> dict[str, pa.Table]:
    """The warnings of a run become Python warnings, at the line that called the public function."""
    parts = {name: [TABLES[name].schema.empty_table()] for name in ("policies", *OPTIONAL_TABLES)}
    with tempfile.TemporaryDirectory(prefix="invopt-") as folder:
        run = Run.new(Location.of(folder), as_of)
        week = split_week(source, run, source.chain.divisions, settings, InProcess())
        for division, refusal in week.split.refused.items():
            raise InvoptError(f"Division {division}: {refusal}")
        feeds = {store.store_id: week.screen(store) for store in source.chain.stores}
        faults = [
            f"Store {name} has no policies: {feed.fault}"
            for name, feed in feeds.items()
            if feed.fault
        ]
        notices: dict[str, dict[str, Notice]] = {}
        for division in week.divisions:
            stores = [store for store in week.stores(division) if feeds[store.store_id].planned_in]
            if stores:
                pooled = pool_division(week, stores)
                sums = DivisionSums(week.chain.items)
                for store in stores:
                    planned = planned_store(week, store, pooled)
                    notices[store.store_id] = (
                        pooled.review.notices[store.store_id] | planned.notices
                    )
                    sums.add(store.dc, planned.tables["policies"], None, planned.figures)
                    for name, rows in planned.tables.items():
                        parts[name].append(rows)
                missed = missed_target(settings.targets.of(division), sums.figures)
                faults += [f"Division {division}: {line}." for line in missed]
    tables = {name: pa.concat_tables(rows) for name, rows in parts.items()}
    conflicts = conflict_warnings(len(tables["policies"].filter(pc.field("status") == "conflict")))
    for warning in [
        *pair_warnings(notices),
        *week.warnings,
        *feed_warnings(feeds),
        *faults,
        *target_warnings(settings.targets, week.chain),
        *conflicts,
    ]:
        warnings.warn(warning, stacklevel=4)
    return tables
