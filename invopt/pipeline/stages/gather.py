"""How the stores' results reach their division's tables."""

import heapq
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa
from pydantic import BaseModel

from invopt.domain.stores import Store
from invopt.ingest.partition.grouping.partition import store_file
from invopt.pipeline.stages.split import Past, Week
from invopt.planning.review.notices import Notice
from invopt.publishing import basis
from invopt.publishing.checks.figures import BEFORE_COLUMNS, DivisionSums
from invopt.publishing.manifest import DivisionSummary, Figures, StoreSummary
from invopt.publishing.run import Run
from invopt.publishing.tables import OPTIONAL_TABLES, TABLES, writing_table
from invopt.storage.location import Location

_SCHEMAS = {
    "policies": TABLES["policies"].schema,
    "unpacking_stores": TABLES["unpacking_stores"].schema,
    basis.LINES_TABLE: basis.LINES,
    basis.STORE_ITEMS_TABLE: basis.STORE_ITEMS,
}
# The way through scratch files adds about a tenth to a store's time, as measured on a local disk.
_SCRATCH_COST = 1.1
_FEWEST_STORES = 32  # for each worker; with fewer there is not a second to gain
_MOST_STORES = 150  # in one job, all of which a lost worker has to do again
_PACE_STORES = 3  # after the first, which may have had to compile


class StoreFacts(BaseModel):
    window: basis.Window
    figures: Figures  # those that its rows do not show
    notices: dict[str, Notice]


class StoreTables(NamedTuple):
    tables: dict[str, pa.Table]
    facts: StoreFacts


def whole_divisions(sizes: Mapping[str, int], workers: int) -> list[str]:
    """The divisions, largest first, if a job for each keeps the workers busy; otherwise none.

    Such a job writes the run's tables as it plans. Jobs of one store need scratch files between.
    """
    order, stores = sorted(sizes, key=lambda name: -sizes[name]), sum(sizes.values())
    if not workers or stores < _FEWEST_STORES * workers or sizes[order[0]] > _MOST_STORES:
        return []
    loads = [0] * workers
    for division in order:
        heapq.heapreplace(loads, loads[0] + sizes[division])
    return order if max(loads) <= _SCRATCH_COST * stores / workers else []


def at_pace(
    results_of: Callable[[Store], StoreTables], seconds: float
) -> Callable[[Store], StoreTables]:
    """Fail early if stores take more than so many seconds each, or the job would seem to hang."""
    starts: list[float] = []

    def paced(store: Store) -> StoreTables:
        starts.append(time.monotonic())
        timed = len(starts) - 2
        if timed >= _PACE_STORES and starts[-1] - starts[1] > timed * seconds:
            raise RuntimeError("its stores take too long for one job")
        return results_of(store)

    return paced


def write_results(week: Week, store: Store, results: StoreTables) -> None:
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with _results_file(week, store).writing(durable=False) as file:
        for text in (" ".join(results.tables), results.facts.model_dump_json()):
            file.write(len(content := text.encode()).to_bytes(8) + content)
        for rows in results.tables.values():
            with pa.ipc.new_stream(file, rows.schema, options=options) as stream:
                stream.write_table(rows)


def read_results(week: Week, store: Store) -> StoreTables:
    stream = pa.BufferReader(_results_file(week, store).read_bytes())
    names, facts = (stream.read(int.from_bytes(stream.read(8))).decode() for _ in range(2))
    tables = {name: pa.ipc.open_stream(stream).read_all() for name in names.split()}
    return StoreTables(tables, StoreFacts.model_validate_json(facts))


def _results_file(week: Week, store: Store) -> Location:
    return store_file(week.run.scratch, "stores", store.store_id)


def gather(
    week: Week,
    division: str,
    screened: Mapping[str, StoreSummary],
    results_of: Callable[[Store], StoreTables],
) -> DivisionSummary:
    """Write the division's files, one store at a time."""
    stores = {store: screened[store.store_id].model_copy() for store in week.stores(division)}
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
            if summary.planned_in:
                tables, facts = results_of(store)
                windows[store.store_id], own = facts.window, facts.figures
                summary.notices = summary.notices | facts.notices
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
            pairs_with_unpacking += len(tables["unpacking_stores"])
        for store in week.leaving(division):
            last = week.last.get(store.store_id) or week.earlier[store.store_id]
            leaving[store.store_id] = last.planned_in
            for name, rows in _carry_over(
                week.run, replace(store, division=division), last
            ).items():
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
