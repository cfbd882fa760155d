"""What a run's policies rest on, kept so that they can be explained after the input moves on."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.chain.days import to_day
from invopt.chain.history import Lines, StoreHistory, StoreItems
from invopt.chain.items import Items
from invopt.chain.stores import Chain, Store
from invopt.demand.evidence import Evidence
from invopt.publishing.run import Run
from invopt.publishing.tables import read_table, reading_table, write_table

LINES_TABLE = "basis/lines"
STORE_ITEMS_TABLE = "basis/store_items"
LINES = pa.schema({"item": pa.int32(), "day": pa.int32(), "quantity": pa.int64()})
STORE_ITEMS = pa.schema(
    {
        "item": pa.int32(),
        "shelf_capacity": pa.float64(),
        "current_reorder_point": pa.int64(),
        "current_order_up_to": pa.int64(),
        "min_reorder_point": pa.int64(),
        "max_order_up_to": pa.int64(),
        "locked": pa.bool_(),
    }
)


def write_chain(run: Run, chain: Chain) -> None:
    write_table(run, "basis", "items", pa.table(vars(chain.items)))
    write_table(run, "basis", "stores", pa.Table.from_pylist(list(map(asdict, chain.stores))))


def read_chain(run: Run) -> Chain:
    items = read_table(run.table("basis", "items"))
    stores = read_table(run.table("basis", "stores")).to_pylist()
    # Runs of earlier releases lack the newer columns, which have defaults.
    names = [field.name for field in fields(Items) if field.name in items.column_names]
    return Chain(
        tuple(Store(**{**row, "delivery_days": tuple(row["delivery_days"])}) for row in stores),
        Items(**dict(zip(names, _arrays(items, names), strict=True))),
    )


def write_evidence(run: Run, division: str, evidence: Evidence, items: Items) -> None:
    write_table(run, "basis/evidence", division, evidence.to_table(items))


def read_evidence(run: Run, division: str, items: Items) -> Evidence:
    return Evidence.from_table(read_table(run.table("basis/evidence", division)), items)


def history_tables(history: StoreHistory) -> dict[str, pa.Table]:
    return {
        LINES_TABLE: pa.table(history.lines._asdict(), LINES),
        STORE_ITEMS_TABLE: pa.table(history.store_items._asdict(), STORE_ITEMS),
    }


def write_first_days(run: Run, division: str, first_days: dict[str, int]) -> None:
    rows = pa.table({"store_id": list(first_days), "first_day": list(first_days.values())})
    write_table(run, "basis/windows", division, rows)


def read_histories(run: Run, division: str, stores: Sequence[Store]) -> Iterator[StoreHistory]:
    windows = read_table(run.table("basis/windows", division)).to_pydict()
    first_days = dict(zip(windows["store_id"], windows["first_day"], strict=True))
    with (
        reading_table(run.table(LINES_TABLE, division)) as lines,
        reading_table(run.table(STORE_ITEMS_TABLE, division)) as store_items,
    ):
        for store in stores:
            yield StoreHistory(
                store,
                first_days[store.store_id],
                to_day(run.as_of),
                Lines(*_arrays(lines.store(store.store_id), Lines._fields)),
                StoreItems(*_arrays(store_items.store(store.store_id), StoreItems._fields)),
            )


def only_items(history: StoreHistory, keep: NDArray[np.bool_]) -> StoreHistory:
    """The history of these items alone, for the dc. The basis itself has all, as forecasts do."""
    if keep.all():
        return history
    listed = keep[history.store_items.item]
    return replace(
        history,
        lines=history.lines.where(keep[history.lines.item]),
        store_items=StoreItems._make(column[listed] for column in history.store_items),
    )


def _arrays(table: pa.Table, names: Sequence[str]) -> list[np.ndarray]:
    # Copies, because Numba would compile each kernel again for read-only arrays.
    return [np.array(table[name].to_numpy()) for name in names]
