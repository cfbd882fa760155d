"""The first half of stage 4: what one dc unpacks."""

from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from invopt.chain.stores import Chain
from invopt.publishing.dc_summary import DcSummary
from invopt.publishing.run import Run
from invopt.publishing.sources import DcSource, run_ids
from invopt.publishing.tables import reading_table, write_table
from invopt.settings.load import Settings
from invopt.unpacking.decision import COLUMNS_NEEDED, decide


@dataclass(frozen=True)
class DcWork:
    run: Run
    chain: Chain
    settings: Settings
    sources: dict[str, list[DcSource]]  # by dc


def decide_unpacking(work: DcWork, dc: str) -> DcSummary:
    def stores() -> Iterator[pa.Table]:
        for source in work.sources[dc]:
            with reading_table(source.run.table("unpacking_stores", source.division)) as reader:
                for store_id in source.stores:
                    yield reader.store(store_id, COLUMNS_NEEDED)

    decisions = decide(dc, work.run.as_of, stores(), work.settings)
    write_table(work.run, "unpacking", dc, decisions)
    unpacked = decisions.filter(pc.field("unpack_at") == "dc")
    return DcSummary(
        sources=run_ids(work.sources[dc]),
        stores=sum(store.dc == dc for store in work.chain.stores),
        stores_covered=sum(len(source.stores) for source in work.sources[dc]),
        items_evaluated=len(decisions),
        items_unpacked=len(unpacked),
        yearly_saving=pc.sum(unpacked["yearly_saving"], min_count=0).as_py(),
        yearly_saving_on_today=pc.sum(decisions["yearly_saving_on_today"], min_count=0).as_py(),
    )
