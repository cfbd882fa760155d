"""The last frontier that was drawn into a folder."""

import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import ValidationError

from invopt.evaluation.frontier.curves import Frontier
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location


def _file(out: Location, ending: str) -> Location:
    return out / "frontier" / f"frontier.{ending}"


def write_frontier(out: Location, frontier: Frontier, page: str) -> Location:
    """Write it as a table, as JSON and as a page. Return the page's file.

    Args:
        out: The results folder. Any earlier frontier in it is replaced.
        frontier, page: The curves, and their HTML.
    """
    rows = [
        {
            "as_of": frontier.as_of,
            "division": division,
            "stockout_cost": price,
            "service": point.service,
            "stock_value": point.stock_value,
            "running_cost_per_day": point.running_cost,
            "lines_per_day": point.lines,
            "pairs_not_stocked": round(point.not_stocked),
        }
        for division, curves in frontier.divisions.items()
        for price, point in zip(frontier.prices, curves.by_price, strict=True)
    ]
    with _file(out, "parquet").writing() as file:
        pq.write_table(pa.Table.from_pylist(rows), file)
    _file(out, "json").write_bytes(frontier.model_dump_json().encode())
    _file(out, "html").write_bytes(page.encode())
    return _file(out, "html")


def read_frontier(out: Location) -> Frontier | None:
    """Return the last frontier, or None if none was drawn.

    Args:
        out: The results folder.
    """
    file = _file(out, "json")
    try:
        return Frontier.model_validate_json(file.read_bytes())
    except FileNotFoundError:
        return None
    except ValidationError:
        raise InvoptError(f"{file}: damaged. Draw it again with `invopt frontier`.") from None
