"""The policies of a first run, computed in this process and not published."""

import tempfile
import warnings
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from invopt.checking.pairs import conflict_warnings, pair_warnings
from invopt.checking.screening import feed_warnings
from invopt.files.storage import Location
from invopt.policies.schema import POLICIES
from invopt.publishing.manifest import Notice
from invopt.publishing.run import Run
from invopt.reading.source import Source
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import InProcess
from invopt.settings.load import Settings
from invopt.stages.plan_stores import pool_division, store_policies
from invopt.stages.split import split_week


def first_policies(source: Source, as_of: date, settings: Settings) -> pa.Table:
    tables = [POLICIES.empty_table()]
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
                notices |= pooled.review.notices
                tables += [store_policies(week, store, pooled)[1] for store in stores]
    policies = pa.concat_tables(tables)
    conflicts = conflict_warnings(len(policies.filter(pc.field("status") == "conflict")))
    for warning in [
        *pair_warnings(notices),
        *week.warnings,
        *feed_warnings(feeds),
        *faults,
        *conflicts,
    ]:
        warnings.warn(warning, stacklevel=3)
    return policies
