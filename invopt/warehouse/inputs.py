"""The warehouse's own input files: items, a weekly history, and opening stock."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from invopt.chain.items import Items
from invopt.chain.quantities import BASE_UNITS, MAX_CASE_SIZE, MAX_PACK_SIZE, MAX_QUANTITY
from invopt.files.storage import Location
from invopt.reading.columns import Column, Kind, TableSpec
from invopt.reading.table import read_table
from invopt.runtime.errors import InvoptError, suggest
from invopt.settings.input import InputSettings
from invopt.settings.load import Settings
from invopt.warehouse.model.demand import Demand, Floats, HistoryDemand, NormalDemand
from invopt.warehouse.model.problem import Item, Problem, widest_span

_MOST_WEEKS = 1_100  # 21 years, by judgement: a longer span suggests a mistyped date


def _amount(name: str, *, required: bool = True) -> Column:
    return Column(name, "number", required, minimum=0, maximum=MAX_QUANTITY)


_ITEM_ID = Column("item_id", "id")
_TERMS = (
    _ITEM_ID,
    *map(_amount, ("unit_cost", "holding_cost", "order_cost", "shortage_cost")),
    _amount("opening_stock", required=False),
    Column("supplier_lead_time_weeks", "whole", False, minimum=0, maximum=156),
    Column("pack_size", "number", False, minimum=1 / BASE_UNITS, maximum=MAX_PACK_SIZE),
    Column("case_size", "whole", False, minimum=1, maximum=MAX_CASE_SIZE),
    Column("shelf_life_days", "whole", False, minimum=1),
)
_MOMENTS = (_amount("weekly_mean"), _amount("weekly_sd"))
_OPENING_STOCK = TableSpec(
    "opening_stock", (Column("dc", "id"), _ITEM_ID, _amount("opening_stock")), ("dc", "item_id")
)


def read_problem(
    items: Location, history: Location | None, settings: Settings
) -> tuple[Problem, list[str]]:
    """Return the problem and warnings. Demand is `history`, else the means and deviations."""
    spec = TableSpec("warehouse_items", _TERMS if history else _TERMS + _MOMENTS, key=("item_id",))
    table = read_table(items, spec, settings.input).sort_values("item_id")
    warnings = list(table.attrs["warnings"])
    item_ids = tuple(table["item_id"])
    demand: Demand
    if history:
        demand, more = _read_history(history, item_ids, items, settings.input)
        warnings += more
    else:
        demand = NormalDemand(*(_filled(table[one.name], 0) * BASE_UNITS for one in _MOMENTS))
    pack = _base_units(table["pack_size"], 1)
    shelf_life_days = _filled(table["shelf_life_days"], 0)
    columns = {
        "unit_cost": _filled(table["unit_cost"], 0) / BASE_UNITS,
        "holding_cost": _filled(table["holding_cost"], 0) / BASE_UNITS,
        "order_cost": _filled(table["order_cost"], 0),
        "shortage_cost": _filled(table["shortage_cost"], 0) / BASE_UNITS,
        "opening_stock": _base_units(table["opening_stock"], 0),
        "lead_time_weeks": _filled(table["supplier_lead_time_weeks"], 0).astype(int),
        "order_multiple": pack * _filled(table["case_size"], 1),
        "step": pack,
        "widest_span": list(map(widest_span, demand.mean, shelf_life_days, pack)),
    }
    section = settings.warehouse
    problem = Problem(
        item_ids,
        tuple(Item(**row) for row in pd.DataFrame(columns).to_dict("records")),
        demand,
        section.service,
        section.fill_rate or 0.0,
        section.horizon_weeks,
        section.seed,
    )
    return problem, warnings


def read_opening_stock(
    file: Location, dc: str, items: Items, settings: InputSettings
) -> tuple[Floats, list[str]]:
    """Return the base units of each item at `dc` (none where it has no row), and warnings."""
    table = read_table(file, _OPENING_STOCK, settings)
    rows, warnings = table[table["dc"] == dc], list(table.attrs["warnings"])
    if rows.empty:
        raise InvoptError(
            f"{file}: no row has dc {dc!r}.{suggest(dc, table['dc'].unique())} List the stock of "
            "every dc that has a budget; for an empty dc, one row with 0 is enough."
        )
    item = pd.Index(items.item_id).get_indexer(rows["item_id"])
    known = item >= 0
    # A discontinued item left on a shelf must not stop a weekly run; ids that all differ must.
    if not known.all():
        fault = _unknown(rows["item_id"][~known], items.item_id, file, "the items table")
        if not known.any():
            raise InvoptError(f"{fault} Spell the ids as that table does.")
        warnings.append(f"{fault} That stock is left out.")
    units = _base_units(rows["opening_stock"], 0)[known]
    stock = np.zeros(len(items))
    np.add.at(stock, items.successor[item[known]], units)
    return stock, warnings


def _read_history(
    file: Location, item_ids: tuple[str, ...], items: Location, settings: InputSettings
) -> tuple[HistoryDemand, list[str]]:
    """Rows of one item and week add up, and a week without a row had no demand."""

    def read(week: Kind) -> pd.DataFrame:
        columns = (_ITEM_ID, Column("week", week), _amount("quantity"))
        return read_table(file, TableSpec("history", columns), settings)

    labels = read("text")["week"]
    numbered = labels.str.fullmatch(r"\d{1,6}(\.0*)?").mean() > 0.5
    table = read("whole" if numbered else "date")
    weeks = _count_numbered(table["week"], file) if numbered else _count_dated(table["week"], file)
    if weeks.max() >= _MOST_WEEKS:
        raise InvoptError(
            f"{file}, column week: the history spans {weeks.max() + 1:,} weeks, and at most "
            f"{_MOST_WEEKS:,} are taken. Look for a mistyped week."
        )
    demand = np.zeros((len(item_ids), weeks.max() + 1))
    item = pd.Index(item_ids).get_indexer(table["item_id"])
    if (item < 0).any():
        fault = _unknown(table["item_id"][item < 0], item_ids, file, str(items))
        raise InvoptError(f"{fault} Add the item there, or remove its rows here.")
    np.add.at(demand, (item, weeks), _base_units(table["quantity"], 0))
    warnings = list(table.attrs["warnings"])
    if idle := [one for one, weeks in zip(item_ids, demand, strict=True) if not weeks.any()]:
        warnings.append(
            f"{file}: {len(idle):,} of the items, the first being {idle[0]!r}, have no demand "
            "here and will not be stocked."
        )
    if empty := demand.shape[1] - len(np.unique(weeks)):
        warnings.append(f"{file}: {empty:,} of the weeks have no row, and count as no demand.")
    return HistoryDemand(demand), warnings


def _count_numbered(labels: pd.Series, file: Location) -> np.ndarray:
    weeks = labels.to_numpy(np.int64)
    present = np.unique(weeks)
    # 202552 followed by 202601 would read as 48 weeks without demand.
    if len(jumps := np.flatnonzero(np.diff(present) > 1)):
        raise InvoptError(
            f"{file}, column week: week {present[jumps[0]]} is followed by "
            f"{present[jumps[0] + 1]}. Number the weeks in a row or give dates; a week without "
            "any demand needs a row with quantity 0."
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


def _unknown(ids: pd.Series, known: Iterable[str], file: Location, listing: str) -> str:
    first = ids.iloc[0]
    return (
        f"{file}, column item_id: {first!r} is not in {listing} ({ids.nunique():,} unknown in "
        f"all).{suggest(first, known)}"
    )


def _filled(column: pd.Series, blank: float) -> Floats:
    return column.to_numpy(dtype=np.float64, na_value=blank)


def _base_units(column: pd.Series, blank: float) -> Floats:
    return np.rint(_filled(column, blank) * BASE_UNITS)
