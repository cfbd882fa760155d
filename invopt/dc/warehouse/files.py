"""The files that `invopt warehouse` leaves in its folder."""

import json
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from invopt.storage.location import Location

_TABLES = (
    *("warehouse_plan", "warehouse_levels"),
    *("warehouse_grid", "warehouse_grid_plans", "warehouse_grid_levels", "warehouse_curve"),
)


def write_results(
    out: Location, summary: dict[str, Any], tables: dict[str, pa.Table]
) -> tuple[list[str], list[str]]:
    """Write the tables that have rows, and return the names of the files written and removed.

    An earlier answer's tables go, as they would pass for part of this one.
    """
    written, removed = [], []
    for name in _TABLES:
        file = out / f"{name}.parquet"
        if name in tables and len(tables[name]):
            with file.writing() as sink:
                pq.write_table(tables[name], sink)
            written.append(file.name)
        elif file.exists():
            file.remove()
            removed.append(file.name)
    file = out / "warehouse_summary.json"
    file.write_bytes(json.dumps(summary, indent=2, allow_nan=False).encode() + b"\n")
    return [*written, file.name], removed
