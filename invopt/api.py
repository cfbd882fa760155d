"""The functions that `import invopt` offers. They start neither Prefect nor Dask."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime

import pandas as pd
import pyarrow as pa

from invopt.files.storage import Location
from invopt.operations.optimize import first_tables
from invopt.publishing.output import Output
from invopt.reading.source import open_source
from invopt.runtime.errors import InvoptError
from invopt.settings.load import Config, load_settings

Data = str | os.PathLike[str] | Mapping[str, pd.DataFrame | pa.Table]


@dataclass(frozen=True)
class Plan:
    """The tables that a first run would publish. Those that do not apply are empty."""

    policies: pd.DataFrame
    orders: pd.DataFrame


def plan(
    data: Data, as_of: date | str, *, config: Config = None, method: str | None = None
) -> Plan:
    """Return the policies and, where there is a stock table, today's orders. See `optimize`."""
    return Plan(**_first_tables(data, as_of, config, method))


def optimize(
    data: Data,
    as_of: date | str,
    *,
    config: Config = None,
    method: str | None = None,
) -> pd.DataFrame:
    """Return the policies that a first run would publish.

    `data` is a folder, a URL, or tables by name: transactions, stores, items and any of the
    optional ones. `config` is a TOML file or a mapping of the same shape. Stores that a run would
    leave out for a faulty feed are left out here too, with a warning.
    """
    return _first_tables(data, as_of, config, method)["policies"]


def read(out: str | os.PathLike[str], table: str, as_of: date | str | None = None) -> pd.DataFrame:
    """Return a published table: the current one, or the one that was in force on a date."""
    output = Output.open(Location.of(out))
    return output.read(table, None if as_of is None else _date(as_of)).to_pandas()


def _first_tables(
    data: Data, as_of: date | str, config: Config, method: str | None
) -> dict[str, pd.DataFrame]:
    tables = data if isinstance(data, Mapping) else Location.of(data)
    settings = load_settings(config, tables if isinstance(tables, Location) else None, method)
    found = first_tables(open_source(tables, settings, _date(as_of)), _date(as_of), settings)
    return {name: rows.to_pandas() for name, rows in found.items()}


def _date(value: date | str) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    try:
        return date.fromisoformat(value)
    except (TypeError, ValueError):
        raise InvoptError(f"as_of: {value!r} is not a date. Write it as '2026-01-05'.") from None
