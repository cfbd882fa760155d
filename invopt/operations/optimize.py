"""The policies of a first run, computed in this process and not published."""

import tempfile
import warnings
from datetime import date

import pyarrow as pa

from invopt.checking.screening import feed_warnings
from invopt.demand.evidence import learn_division
from invopt.files.storage import Location
from invopt.policies.schema import POLICIES
from invopt.policies.store import plan_policies
from invopt.publishing.run import Run
from invopt.reading.source import Source
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import InProcess
from invopt.settings.load import Settings
from invopt.stages.split import split_week


def first_policies(source: Source, as_of: date, settings: Settings) -> pa.Table:
    items = source.chain.items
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
        for warning in [*week.warnings, *feed_warnings(feeds), *faults]:
            warnings.warn(warning, stacklevel=3)
        for division in week.divisions:
            stores = [store for store in week.stores(division) if feeds[store.store_id].planned_in]
            if stores:
                evidence = learn_division(map(week.history, stores), items, settings)
                tables += [
                    plan_policies(week.history(store), items, evidence, None, settings)
                    for store in stores
                ]
    return pa.concat_tables(tables)
