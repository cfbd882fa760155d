"""The pairs behind the published unpacking decisions, for analyses on demand."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import pyarrow as pa

from invopt.publishing.basis import only_items, read_chain, read_histories
from invopt.publishing.output import Output
from invopt.publishing.sources import DcSource, published_results, sources_by_dc
from invopt.publishing.tables import reading_table
from invopt.runtime.errors import InvoptError
from invopt.settings.load import Settings
from invopt.settings.unpacking import UnpackingSettings
from invopt.unpacking.schema import PAIRS, with_column
from invopt.unpacking.store import store_pairs
from invopt.unpacking.study.pairs import PairSource

_STORES_A_PIECE = 25


def published_settings(output: Output, as_of: date | None) -> Settings:
    """The settings of the newest run among those in force on the date."""
    run_ids = [run.run_id for run, _ in published_results(output, as_of).values()]
    return output.settings(max(run_ids, default=None))


def published_pairs(output: Output, as_of: date | None, settings: UnpackingSettings) -> PairSource:
    results = published_results(output, as_of)
    if not results:
        when = f"for {as_of} or earlier" if as_of else "yet"
        raise InvoptError(f"{output.out}: nothing is published {when}. See `invopt status`.")
    summaries = [summary for _, summary in results.values()]
    evaluated = sum(summary.pairs_with_unpacking for summary in summaries)
    if not evaluated:
        raise InvoptError(
            f"{output.out}: no published item has a case_size. Add that column to the items "
            "table and do `invopt run` again."
        )
    sources = [source for of_dc in sources_by_dc(results).values() for source in of_dc]
    groups = [
        replace(source, stores=dict(list(source.stores.items())[start : start + _STORES_A_PIECE]))
        for source in sources
        for start in range(0, len(source.stores), _STORES_A_PIECE)
    ]
    pieces = (
        pa.concat_tables(
            _from_histories(group, settings)
            if settings.distribution == "empirical"
            else _from_table(group)
        )
        for group in groups
    )
    store_ids = {store_id for source in sources for store_id in source.stores}
    planned = sum(summary.figures.planned.pairs for summary in summaries)
    return PairSource(pieces, len(groups), store_ids, planned - evaluated, [])


def _from_table(source: DcSource) -> Iterator[pa.Table]:
    with reading_table(source.run.table("unpacking_stores", source.division)) as reader:
        for store_id in source.stores:
            pairs = reader.store(store_id, PAIRS.names)
            yield with_column(pairs, "daily_frequencies", pa.nulls(len(pairs), pa.string()))


def _from_histories(source: DcSource, settings: UnpackingSettings) -> Iterator[pa.Table]:
    """A run that fitted demand kept no frequencies, so they are counted from its lines."""
    for run_id in sorted(set(source.stores.values())):
        run = replace(source.run, run_id=run_id)
        chain = read_chain(run)
        for store in chain.stores:
            if source.stores.get(store.store_id) == run_id:
                [history] = read_histories(run, store.division, [store])
                yield store_pairs(only_items(history, chain.items.supplied), chain.items, settings)
