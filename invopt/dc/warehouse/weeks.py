"""Files with a row for an item and week: a history, or the demand of the coming weeks."""

from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import Column, Kind, TableSpec
from invopt.ingest.table import read_table
from invopt.runtime.errors import InvoptError, suggest
from invopt.storage.location import Location

_MOST_WEEKS = 1_100  # 21 years; heuristic: a longer span suggests a mistyped date


def read_weeks(
    file: Location,
    spec: TableSpec,
    item_ids: tuple[str, ...],
    items: Location,
    settings: InputSettings,
) -> tuple[pd.DataFrame, NDArray[np.intp], NDArray[np.int64], int | date]:
    """Read the columns of `spec` and `week`, which holds either numbers or dates.

    Return the rows, each row's item and week from 0, and the label of the first week.
    """

    def read(week: Kind, key: tuple[str, ...] = ()) -> pd.DataFrame:
        columns = (*spec.columns, Column("week", week))
        return read_table(file, TableSpec(spec.name, columns, key), settings)

    numbered = read("text")["week"].str.fullmatch(r"\d{1,6}(\.0*)?").mean() > 0.5
    table = read("whole" if numbered else "date", spec.key)
    labels = table["week"]
    weeks = _count_numbered(labels, file) if numbered else _count_dated(labels, file)
    if weeks.max() >= _MOST_WEEKS:
        raise InvoptError(
            f"{file}, column week: the {spec.name} spans {weeks.max() + 1:,} weeks, and at most "
            f"{_MOST_WEEKS:,} are taken. Look for a mistyped week."
        )
    item = pd.Index(item_ids).get_indexer(table["item_id"])
    if (item < 0).any():
        fault = unknown_items(table["item_id"][item < 0], item_ids, file, str(items))
        raise InvoptError(f"{fault} Add the item there, or remove its rows here.")
    first = int(labels.min()) if numbered else pd.to_datetime(labels).min().date()
    return table, item, weeks, first


def _count_numbered(labels: pd.Series, file: Location) -> np.ndarray:
    weeks = labels.to_numpy(np.int64)
    present = np.unique(weeks)
    # 202552 followed by 202601 would read as 48 weeks without demand.
    if len(jumps := np.flatnonzero(np.diff(present) > 1)):
        raise InvoptError(
            f"{file}, column week: week {present[jumps[0]]} is followed by "
            f"{present[jumps[0] + 1]}. Number the weeks in a row or give dates; a week without "
            "any demand needs a row with 0."
        )
    return weeks - weeks.min()


def _count_dated(labels: pd.Series, file: Location) -> np.ndarray:
    dates = pd.to_datetime(labels).to_numpy().astype("datetime64[D]")
    days = (dates - dates.min()).astype(np.int64)
    if len(stray := np.flatnonzero(days % 7)):
        raise InvoptError(
            f"{file}, column week: {dates[stray[0]]} is not a whole number of weeks after "
            f"{dates.min()}. Add the quantities up by week, and date each by the same weekday."
        )
    return days // 7


def unknown_items(ids: pd.Series, known: Iterable[str], file: Location, listing: str) -> Finding:
    return Finding(
        "warehouse_unknown_item_ids",
        file=file,
        item_id=ids.iloc[0],
        listing=listing,
        items=ids.nunique(),
        suggestion=suggest(ids.iloc[0], known),
    )
