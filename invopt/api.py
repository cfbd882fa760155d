"""The functions that `import invopt` offers. They start neither Prefect nor Dask."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime

import pandas as pd
import pyarrow as pa

from invopt.domain.settings.load import Config, load_settings
from invopt.ingest.source import open_source
from invopt.pipeline.operations.preview import preview_week
from invopt.publishing.output import Output
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

Data = str | os.PathLike[str] | Mapping[str, pd.DataFrame | pa.Table]


@dataclass(frozen=True)
class Plan:
    """The tables that a run would publish, as DataFrames. Those that do not apply are empty.

    Attributes:
        policies: A reorder point and an order-up-to level for each pair.
        daily_policies: The levels of perishables, for each review of the coming week.
        orders: What to order today, for pairs with a recent stock count.
        counts: The pairs whose stock is most worth counting, for stores with a stock table.
    """

    policies: pd.DataFrame
    daily_policies: pd.DataFrame
    orders: pd.DataFrame
    counts: pd.DataFrame = field(default_factory=pd.DataFrame)


def plan(
    data: Data,
    as_of: date | str,
    *,
    config: Config = None,
    method: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Plan:
    """Plan one week in this process, as a run would, and publish nothing.

    It runs the stages and guards of `invopt run`, and their findings arrive as Python warnings.
    A store with a faulty feed is left out. A division that a run would hold is returned.

    Args:
        data: A folder, the URL of a folder or a database, or a mapping from table names to
            DataFrames or Arrow tables. It needs `transactions`, `stores` and `items`, and may have
            any of the optional tables.
        as_of: The first day on which the plan applies, as a date or as text like `"2026-01-05"`.
        config: A TOML file, or a mapping of the same shape. By default it is `invopt.toml` in
            the data folder, if that exists.
        method: `"expected"` or `"paper"`, in place of the setting `policy.method`.
        out: The results that the run would build on. They are only read. Without them this is a
            first run; a later one differs, as it keeps a published policy unless a change saves
            `policy.min_saving`, and its guards compare with the week before.

    Returns:
        A :class:`Plan` with the policies, those of perishables by day, orders and count lists.

    Raises:
        InvoptError: The input or a setting is at fault.

    Example:
        >>> week = invopt.plan("shop", "2026-06-01", config={"targets": {"service": 0.98}})
        >>> week.orders.to_csv("orders.csv", index=False)
    """
    return Plan(**_tables(data, as_of, config, method, out))


def optimize(
    data: Data, as_of: date | str, *, config: Config = None, method: str | None = None
) -> pd.DataFrame:
    """Return the `policies` of :func:`plan` as a DataFrame.

    Args:
        data, as_of, config, method: As for :func:`plan`.
    """
    return _tables(data, as_of, config, method)["policies"]


def read(out: str | os.PathLike[str], table: str, as_of: date | str | None = None) -> pd.DataFrame:
    """Return a published table as a DataFrame.

    Args:
        out: The folder or URL that was given as `--out`.
        table: The table's name, such as `"policies"` or `"orders"`.
        as_of: A past date, to get what was in force then: each division's or dc's last
            publication up to that date, without the weeks that a rollback withdrew. Of
            `"scores"`, it gives the weeks that began by that date.

    Raises:
        InvoptError: The folder holds no results, or the table is unknown.
    """
    output = Output.open(Location.of(out))
    return output.read(table, None if as_of is None else _date(as_of)).to_pandas()


def _tables(
    data: Data,
    as_of: date | str,
    config: Config,
    method: str | None,
    out: str | os.PathLike[str] | None = None,
) -> dict[str, pd.DataFrame]:
    tables = data if isinstance(data, Mapping) else Location.of(data)
    settings = load_settings(config, tables if isinstance(tables, Location) else None, method)
    day = _date(as_of)
    results = None if out is None else Output.open(Location.of(out)).out
    found, findings = preview_week(open_source(tables, settings, day), day, settings, results)
    for finding in findings:
        warnings.warn(finding, stacklevel=3)  # at the line that called the public function
    return {name: rows.to_pandas() for name, rows in found.items()}


def _date(value: date | str) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    try:
        return date.fromisoformat(value)
    except (TypeError, ValueError):
        raise InvoptError(f"as_of: {value!r} is not a date. Write it as '2026-01-05'.") from None
