"""A part of stage 4: what one division's stores will order from a dc, from their runs' bases."""

from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date, timedelta

import numpy as np
import pyarrow as pa

from invopt.dc.warehouse.weekly.demand import StoreOrders, paths_for, sum_orders
from invopt.dc.warehouse.weekly.levels import StoreResults
from invopt.dc.warehouse.weekly.projection import Projection
from invopt.domain.days import to_day
from invopt.domain.items import Items, find_items
from invopt.domain.records import NEVER
from invopt.domain.stores import Chain
from invopt.forecast.priors import Priors
from invopt.pipeline.stages.decide_unpacking import DcWork
from invopt.publishing.basis import read_chain, read_histories, read_priors
from invopt.publishing.exports.live import live_stores
from invopt.publishing.exports.rollout import rollout_ledger
from invopt.publishing.output import Output, home_divisions
from invopt.publishing.run import Run
from invopt.publishing.sources import DcSource
from invopt.publishing.tables import TABLES, TableReader, reading_table


def project_source(work: DcWork, job: tuple[str, DcSource]) -> list[StoreOrders]:
    """One sum for each run that holds histories: a carried-over store's lies in an older run."""
    dc, source = job
    output, parts = Output(work.run.out), []
    share = len(source.stores) / sum(len(one.stores) for one in work.sources[dc])
    live_days = _live_days(output, source, work.run.as_of)
    for run_id in sorted(set(source.stores.values())):
        run = output.run(run_id)
        chain = read_chain(run)
        settings = work.settings if run == work.run else output.settings(run_id)
        paths = paths_for(_stores_by_item(source, chain.items) / share)
        weeks = work.settings.warehouse.horizon_weeks
        stores = _results(output, source, run, chain, live_days)
        projection = Projection(to_day(work.run.as_of), weeks, paths)
        parts.append(sum_orders(stores, chain.items, projection, settings))
    return parts


def _stores_by_item(source: DcSource, items: Items) -> np.ndarray:
    count = np.zeros(len(items))
    with reading_table(source.run.table("policies", source.division)) as policies:
        for store_id in source.stores:
            item = find_items(policies.store(store_id, ["item_id"]), items)
            count[item[item >= 0]] += 1
    return count


def _live_days(output: Output, source: DcSource, as_of: date) -> dict[str, int]:
    """When each store went live, or can at the earliest. While a rollout is paused, none does."""
    rollout = rollout_ledger(output).read()
    since, wave = rollout.live_since(source.division), rollout.wave_number(source.division)
    if since is None and wave and not rollout.paused:
        for waiting in rollout.waves:
            waiting.planned_on = max(waiting.planned_on, as_of)
        # A wave goes live with the first weekly run from its date on.
        since = as_of + timedelta(weeks=-((as_of - rollout.due_dates()[wave - 1]).days // 7))
    days = dict.fromkeys(source.stores, NEVER if since is None else to_day(since))
    return days | dict.fromkeys(live_stores(output, rollout, source.division), to_day(date.min))


def _results(
    output: Output, source: DcSource, run: Run, chain: Chain, live_days: dict[str, int]
) -> Iterator[tuple[StoreResults, Priors]]:
    stores = [store for store in chain.stores if source.stores.get(store.store_id) == run.run_id]
    earlier = output.visible("divisions", run.as_of - timedelta(days=1))
    homes = home_divisions(earlier)
    with ExitStack() as files:
        readers: dict[tuple[Run, str, str], TableReader | None] = {}

        def rows(of: Run, table: str, division: str, store_id: str) -> pa.Table:
            if (key := (of, table, division)) not in readers:
                file = of.table(table, division)
                absent = table != "policies" and not file.exists()
                readers[key] = None if absent else files.enter_context(reading_table(file))
            reader = readers[key]
            return reader.store(store_id) if reader else TABLES[table].schema.empty_table()

        for division in sorted({store.division for store in stores}):
            members = [store for store in stores if store.division == division]
            priors = read_priors(run, division, chain.items)
            for history in read_histories(run, division, members):
                name, before = history.store.store_id, None
                if home := homes.get(name):
                    before = rows(output.run(earlier[home].run_id), "policies", home, name)
                results = StoreResults(
                    history,
                    rows(source.run, "policies", source.division, name),
                    rows(run, "daily_policies", division, name),
                    rows(run, "orders", division, name),
                    before,
                    live_days[name],
                )
                yield results, priors
