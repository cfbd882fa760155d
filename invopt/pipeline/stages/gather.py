"""The end of stage 2: each store's job leaves a scratch file, and its division's job joins them."""

from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from invopt.domain.stores import Store
from invopt.ingest.partition.grouping.partition import store_file
from invopt.pipeline.stages.split import Past, Week
from invopt.planning.review.notices import Notice
from invopt.publishing import basis
from invopt.publishing.checks.figures import BEFORE_COLUMNS, DivisionSums
from invopt.publishing.manifest import DivisionSummary, Figures, StoreSummary
from invopt.publishing.run import Run
from invopt.publishing.tables import OPTIONAL_TABLES, TABLES, writing_table

_SCHEMAS = {
    "policies": TABLES["policies"].schema,
    "unpacking_stores": TABLES["unpacking_stores"].schema,
    basis.LINES_TABLE: basis.LINES,
    basis.STORE_ITEMS_TABLE: basis.STORE_ITEMS,
}


class PlannedStore(NamedTuple):
    """What a store's job returns. Its rows are in a scratch file."""

    tables: list[str]  # their names, in the file's order
    window: basis.Window
    figures: Figures  # those that its rows do not show
    notices: dict[str, Notice]


def write_store_tables(run: Run, store: Store, tables: dict[str, pa.Table]) -> None:
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with store_file(run.scratch, "stores", store.store_id).writing(durable=False) as file:
        for rows in tables.values():
            with pa.ipc.new_stream(file, rows.schema, options=options) as stream:
                stream.write_table(rows)


def _read_store_tables(run: Run, store: Store, names: list[str]) -> dict[str, pa.Table]:
    stream = pa.BufferReader(store_file(run.scratch, "stores", store.store_id).read_bytes())
    return {name: pa.ipc.open_stream(stream).read_all() for name in names}


def gather(
    week: Week, job: tuple[str, dict[Store, StoreSummary], dict[Store, PlannedStore]]
) -> DivisionSummary:
    """Write a division's files, one store at a time. One that is not planned is carried over."""
    division, screened, results = job
    stores = {store: summary.model_copy() for store, summary in screened.items()}
    sums = DivisionSums(week.chain.items)
    windows, leaving = {}, {}
    pairs_with_unpacking = 0
    with ExitStack() as files:
        writers = {
            name: files.enter_context(writing_table(week.run, name, division, schema))
            for name, schema in _SCHEMAS.items()
        }
        for store, summary in stores.items():
            own = Figures()
            if planned := results.get(store):
                tables = _read_store_tables(week.run, store, planned.tables)
                windows[store.store_id] = planned.window
                own = planned.figures
                summary.notices = summary.notices | planned.notices
            elif not summary.closed_on and (last := week.last.get(store.store_id)):
                tables, summary.planned_in = _carry_over(week.run, store, last), last.planned_in
            else:
                continue
            for name, rows in tables.items():
                if name in OPTIONAL_TABLES and not len(rows):
                    continue
                if name not in writers:  # only some chains have it
                    writing = writing_table(week.run, name, division, rows.schema)
                    writers[name] = files.enter_context(writing)
                writers[name].add_store(store.store_id, rows)
            earlier = week.earlier.get(store.store_id)
            before = earlier.read("policies", store.store_id, BEFORE_COLUMNS) if earlier else None
            sums.add(store.dc, tables["policies"], before, own)
            pairs_with_unpacking += len(tables.get("unpacking_stores", ()))
        for store in week.leaving(division):
            last = week.last.get(store.store_id) or week.earlier[store.store_id]
            leaving[store.store_id] = last.planned_in
            tables = _carry_over(week.run, replace(store, division=division), last)
            for name, rows in tables.items():
                writers[name].add_store(store.store_id, rows)
    basis.write_windows(week.run, division, windows)
    return DivisionSummary(
        verdict="passed",
        stores={store.store_id: summary for store, summary in stores.items()},
        pairs_with_unpacking=pairs_with_unpacking,
        unusable_settings=sum(s.notices.get("unusable", Notice()).pairs for s in stores.values()),
        optional_tables=[name for name in OPTIONAL_TABLES if name in writers],
        leaving=leaving,
        **sums.summary(),
    )


def _carry_over(run: Run, store: Store, last: Past) -> dict[str, pa.Table]:
    labels = {"as_of": run.as_of, "division": store.division}
    own = {"policies": {"status": "carried_over"}, "unpacking_stores": {"dc": store.dc}}
    tables = {}
    for table, label in own.items():
        rows = last.read(table, store.store_id)
        for name, value in (labels | label).items():
            field = rows.schema.field(name)
            column = pa.repeat(pa.scalar(value, field.type), len(rows))
            rows = rows.set_column(rows.schema.get_field_index(name), field, column)
        tables[table] = rows
    return tables
