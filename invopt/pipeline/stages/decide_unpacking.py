"""The first half of stage 4: what one dc unpacks, and whether a replay bears out the saving."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cache

import numpy as np
import pyarrow as pa

from invopt.dc.unpacking.decision import COLUMNS_NEEDED, decide, is_unpacked
from invopt.dc.unpacking.notices import broken_promises, earlier_release
from invopt.dc.unpacking.replay import replay_dc
from invopt.dc.unpacking.ways import StoreModel, store_model
from invopt.domain.days import DAYS_A_YEAR
from invopt.domain.levels import read_levels
from invopt.domain.settings.load import Settings
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.domain.stores import Chain
from invopt.forecast.estimation import forecast_store
from invopt.publishing.basis import read_chain, read_histories, read_priors
from invopt.publishing.dc_summary import DcSummary, UnpackingReplay
from invopt.publishing.output import Output
from invopt.publishing.run import Run
from invopt.publishing.sources import DcSource, run_ids
from invopt.publishing.tables import read_store, reading_table, write_table

_FIRST_FORMAT_WITH_STORE_PRICES = 3


@dataclass(frozen=True)
class DcWork:
    run: Run
    chain: Chain
    settings: Settings
    sources: dict[str, list[DcSource]]  # by dc


def decide_unpacking(work: DcWork, dc: str) -> DcSummary:
    sources = work.sources[dc]
    source_of = {store_id: source for source in sources for store_id in source.stores}

    def stores() -> Iterator[pa.Table]:
        for source in sources:
            with reading_table(source.run.table("unpacking_stores", source.division)) as reader:
                for store_id in source.stores:
                    yield reader.store(store_id, COLUMNS_NEEDED)

    def read(store_id: str) -> tuple[StoreModel, pa.Table]:
        source = source_of[store_id]
        [model] = stored_models(source, [store_id], work.settings)
        return model, read_store(source.run.table("unpacking_stores", source.division), store_id)

    decisions = decide(dc, work.run.as_of, stores(), in_calendar_years(work.settings.unpacking))
    write_table(work.run, "unpacking", dc, decisions)
    replay = replay_dc(decisions, source_of, read, DAYS_A_YEAR)
    earlier = priced_by_paper(sources, work.run) if len(decisions) else []
    return DcSummary(
        sources=run_ids(sources),
        stores=sum(store.dc == dc for store in work.chain.stores),
        stores_covered=len(source_of),
        items_evaluated=len(decisions),
        items_unpacked=int(is_unpacked(decisions).sum()),
        yearly_saving=replay.on_cases.promised,
        yearly_saving_on_today=replay.on_today.promised,
        replay=UnpackingReplay(**asdict(replay)) if replay.pairs else None,
        warnings=earlier_release(dc, earlier) + broken_promises(dc, replay),
    )


def in_calendar_years(settings: UnpackingSettings) -> UnpackingSettings:
    """The store model's year, in place of the paper's."""
    return settings.model_copy(update={"days_per_year": DAYS_A_YEAR})


def priced_by_paper(sources: list[DcSource], unfinished: Run | None = None) -> list[str]:
    """The divisions with a store whose rows come from a release that had only the paper's model."""
    return [
        source.division
        for source in sources
        if any(
            Output(source.run.out).manifest(run_id).format_version < _FIRST_FORMAT_WITH_STORE_PRICES
            for run_id in set(source.stores.values()) - {unfinished and unfinished.run_id}
        )
    ]


def stored_models(source: DcSource, store_ids: list[str], settings: Settings) -> list[StoreModel]:
    """Forecast these stores again, from what the runs that planned them kept."""
    if settings.targets.of(source.division):
        settings = settings.with_stockout_cost(source.stockout_price)
    chain_of = cache(read_chain)
    priors_of = cache(lambda run, division: read_priors(run, division, chain_of(run).items))
    models = []
    with reading_table(source.run.table("policies", source.division)) as policies:
        for store_id in store_ids:
            run = replace(source.run, run_id=source.stores[store_id])
            items = chain_of(run).items
            store = next(each for each in chain_of(run).stores if each.store_id == store_id)
            [history] = read_histories(run, store.division, [store])
            levels = read_levels(policies.store(store_id), items)
            known = np.union1d(history.store_items.item, levels.item)
            forecast = forecast_store(
                history, items, priors_of(run, store.division), known, settings
            )
            models.append(store_model(forecast, levels, history, items, settings))
    return models
