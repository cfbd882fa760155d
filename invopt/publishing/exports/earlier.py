"""The stores' own settings from before their first export, kept so that a go-live can be undone."""

from collections.abc import Sequence
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invopt.publishing.exports.sheet import LEVELS, PAIR, as_ordered, of_stores, stores_in
from invopt.publishing.output import Output
from invopt.publishing.run import part_name
from invopt.publishing.tables import read_table
from invopt.storage.location import Location

_OWN = ["current_reorder_point", "current_order_up_to", "order_multiple"]
_SCHEMA = pa.schema(dict.fromkeys(PAIR, pa.string()) | dict.fromkeys(LEVELS, pa.float64()))


def earlier_file(output: Output, division: str) -> Location:
    """The file of a division's own settings.

    Args:
        output, division: The results, and the division's id. It has none before its first export.
    """
    return output.out / "ledger" / "earlier" / f"{part_name(division)}.parquet"


def keep_earlier(
    output: Output, division: str, run_id: str, stores: Sequence[str], first_run_id: str | None
) -> None:
    """Keep the settings of those stores that go out for the first time.

    `first_run_id` is that of the division's first export since it went live, if there was one.
    """
    file = earlier_file(output, division)
    kept = read_table(file) if file.exists() else None
    if kept is not None and set(stores) <= stores_in(kept):
        return
    parts = [_SCHEMA.empty_table() if kept is None else kept]

    def take(rows: pa.Table) -> None:
        parts.append(of_stores(rows, set(stores) - stores_in(pa.concat_tables(parts))))

    # By now, the table of a store that was live in another division shows invopt's own levels.
    for other in file.parent.children():
        if other.name.endswith(".parquet") and other.name != file.name:
            take(read_table(other))
    if kept is None and first_run_id:  # it went live under format 1, which kept no such file
        if output.run(first_run_id).table("policies", division).exists():
            parts.append(_own_settings(output, division, first_run_id))
            parts[-1] = of_stores(parts[-1], stores_in(parts[-1]) - stores_in(*parts[:-1]))
        else:
            take(_unknown(stores))
    take(_own_settings(output, division, run_id))
    take(_unknown(stores))
    with file.writing(staging=output.out / "scratch") as stream:
        pq.write_table(pa.concat_tables(parts), stream, write_statistics=False)


def earlier_settings(output: Output, division: str, as_of: date) -> pa.Table:
    """As rows of an export, with reorder points as the ordering system had them."""
    rows = read_table(earlier_file(output, division)).filter(pc.field("order_up_to").is_valid())
    for name, value in {"as_of": as_of, "division": division, "status": "restored"}.items():
        rows = rows.append_column(name, pa.repeat(value, len(rows)))
    return rows


def _own_settings(output: Output, division: str, run_id: str) -> pa.Table:
    rows = read_table(output.run(run_id).table("policies", division), PAIR + _OWN)
    rows = rows.rename_columns(_SCHEMA.names).cast(_SCHEMA).drop_null()
    return as_ordered(rows, output.settings(run_id).export)


def _unknown(stores: Sequence[str]) -> pa.Table:
    """A row without levels for each, so that later settings never pass for the store's own."""
    return pa.Table.from_pylist([{"store_id": store_id} for store_id in stores], _SCHEMA)
