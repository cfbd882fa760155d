"""What a run's policies rest on, kept so that they can be explained after the input moves on."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.days import to_day
from invopt.domain.events import Events
from invopt.domain.history import Lines, StoreHistory, StoreItems
from invopt.domain.items import Items
from invopt.domain.records import (
    Lots,
    Movements,
    OpenOrders,
    Spells,
    StockCounts,
    StockRecords,
    Withheld,
)
from invopt.domain.stores import Chain, Store
from invopt.forecast.patterns.effects import Effects
from invopt.forecast.priors import Priors
from invopt.publishing.run import Run
from invopt.publishing.tables import read_table, reading_table, write_table

LINES_TABLE = "basis/lines"
STORE_ITEMS_TABLE = "basis/store_items"
LINES = pa.schema(
    pa.field(name, kind, nullable=False)
    for name, kind in {"item": pa.int32(), "day": pa.int32(), "quantity": pa.int64()}.items()
)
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
# Fields of a history that have a file only if some store of the division has rows in them.
_RECORDS: dict[str, Any] = {
    "stockouts": Spells,
    "stock": StockCounts,
    "lots": Lots,
    "open_orders": OpenOrders,
    "events": Events,
    "movements": Movements,
    "withheld": Withheld,
}


class Window(NamedTuple):
    first_day: int
    total_days: int = 0  # format 1 has none


def write_chain(run: Run, chain: Chain) -> None:
    """Keep the stores and the items.

    Args:
        run, chain: The run, and all of the chain, whichever divisions it plans.
    """
    write_table(run, "basis", "items", pa.table(vars(chain.items)))
    write_table(run, "basis", "stores", pa.Table.from_pylist(list(map(vars, chain.stores))))


def read_chain(run: Run) -> Chain:
    """Read the stores and the items as a run planned them.

    Args:
        run: One that planned stores, in any release.
    """
    items = read_table(run.table("basis", "items"))
    stores = read_table(run.table("basis", "stores")).to_pylist()
    # Runs of earlier releases lack the newer columns, which have defaults.
    names = [field.name for field in fields(Items) if field.name in items.column_names]
    return Chain(
        tuple(Store(**{**row, "delivery_days": tuple(row["delivery_days"])}) for row in stores),
        Items(**dict(zip(names, _arrays(items, names), strict=True))),
    )


def write_priors(run: Run, division: str, priors: Priors, items: Items) -> None:
    """Keep what pooling learnt of a division.

    Args:
        run, division, priors, items: The run, the division's id, its priors, and their item table.
    """
    write_table(run, "basis/evidence", division, priors.to_table(items))
    write_table(run, "basis/effects", division, priors.patterns.effects.to_table())


def read_priors(run: Run, division: str, items: Items) -> Priors:
    """Read what pooling learnt of a division.

    Args:
        run, division, items: The run that planned it, its id, and that run's item table.
    """
    file = run.table("basis/effects", division)  # format 1 has none
    effects = Effects.from_table(read_table(file)) if file.exists() else Effects()
    return Priors.from_table(read_table(run.table("basis/evidence", division)), items, effects)


def history_tables(history: StoreHistory) -> dict[str, pa.Table]:
    """All but the older sales, which the priors sum up. Empty records are left out.

    Args:
        history: One store's, as it was planned on.
    """
    records = {name: getattr(history, name) for name in _RECORDS}
    return {
        LINES_TABLE: pa.table(history.lines._asdict(), LINES),
        STORE_ITEMS_TABLE: pa.table(history.store_items._asdict(), STORE_ITEMS),
        **{f"basis/{name}": pa.table(r._asdict()) for name, r in records.items() if len(r.item)},
    }


def write_windows(run: Run, division: str, windows: dict[str, Window]) -> None:
    """Keep the span of each store's history.

    Args:
        run, division, windows: The run, the division's id, and the windows by store id.
    """
    columns = {name: [getattr(w, name) for w in windows.values()] for name in Window._fields}
    write_table(run, "basis/windows", division, pa.table({"store_id": list(windows), **columns}))


def read_histories(run: Run, division: str, stores: Sequence[Store]) -> Iterator[StoreHistory]:
    """Yield the histories that a run planned on, without their older sales.

    Args:
        run, division, stores: The run, the division's id, and stores that it planned there.
    """
    rows = read_table(run.table("basis/windows", division)).to_pylist()
    windows = {row.pop("store_id"): Window(**row) for row in rows}
    kinds: dict[str, Any] = {"lines": Lines, "store_items": StoreItems} | _RECORDS
    with ExitStack() as files:
        places = {name: run.table(f"basis/{name}", division) for name in kinds}
        readers = {
            name: files.enter_context(reading_table(place))
            for name, place in places.items()
            if name not in _RECORDS or place.exists()
        }
        for store in stores:
            parts = {
                name: kinds[name](*_arrays(reader.store(store.store_id), kinds[name]._fields))
                for name, reader in readers.items()
            }
            first_day, total_days = windows[store.store_id]
            yield StoreHistory(store, first_day, to_day(run.as_of), total_days=total_days, **parts)


def write_dc_records(run: Run, dc: str, records: StockRecords) -> None:
    """Keep a dc's own stock, lots and open orders.

    Args:
        run, dc, records: The run, the dc's id, and its rows of the run's input.
    """
    for name, rows in records._asdict().items():
        write_table(run, f"basis/dc_{name}", dc, pa.table(rows._asdict()))


def read_dc_records(run: Run, dc: str) -> StockRecords:
    """Empty if the run's input had no rows for the dc, or the run is of an earlier release.

    Args:
        run, dc: The run whose input had them, and the dc's id.
    """
    parts = {}
    for name in StockRecords._fields:
        if (file := run.table(f"basis/dc_{name}", dc)).exists():
            parts[name] = _RECORDS[name](*_arrays(read_table(file), _RECORDS[name]._fields))
    return StockRecords(**parts)


def only_items(history: StoreHistory, keep: NDArray[np.bool_]) -> StoreHistory:
    """The history of these items alone, for the dc. The basis itself has all, as forecasts do.

    Args:
        history, keep: One store's history, and a flag for each row of the item table.
    """
    if keep.all():
        return history
    names = ("lines", "store_items", *(name for name in _RECORDS if name != "events"))
    parts = {name: getattr(history, name) for name in names}
    return replace(
        history,
        **{name: part._make(c[keep[part.item]] for c in part) for name, part in parts.items()},
    )


def _arrays(table: pa.Table, names: Sequence[str]) -> list[np.ndarray]:
    # Copies, because Numba would compile each kernel again for read-only arrays.
    return [np.array(table[name].to_numpy()) for name in names]
