"""The warehouse's own input files: items, demand by week, and opening stock."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from invopt.dc.warehouse.weeks import read_weeks, unknown_items
from invopt.domain.findings.finding import Finding
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS, MAX_CASE_SIZE, MAX_PACK_SIZE, MAX_QUANTITY
from invopt.domain.settings.input import InputSettings
from invopt.domain.settings.load import Settings
from invopt.domain.settings.warehouse import MOST_HORIZON_WEEKS
from invopt.ingest.columns import Column, TableSpec
from invopt.ingest.table import read_table
from invopt.ingest.tables.keys import ITEM_ID
from invopt.papers.warehouse.problem import Item, Problem, widest_span
from invopt.papers.warehouse.profiles import with_profiles
from invopt.papers.warehouse.scenarios import (
    Demand,
    Floats,
    HistoryDemand,
    NormalDemand,
    WeeklyDemand,
)
from invopt.runtime.errors import InvoptError, suggest
from invopt.storage.location import Location


def _amount(name: str, *, required: bool = True) -> Column:
    return Column(name, "number", required, minimum=0, maximum=MAX_QUANTITY)


_ITEM_ID = Column("item_id", "id", fallbacks=ITEM_ID.aliases)
_LEAD_TIME = Column("supplier_lead_time_weeks", "whole", False, minimum=0, maximum=156)
_ITEM_COLUMNS = (
    _ITEM_ID,
    *map(_amount, ("unit_cost", "holding_cost", "order_cost", "shortage_cost")),
    replace(_amount("opening_stock", required=False), fallbacks="on_hand qty_on_hand stock"),
    replace(_LEAD_TIME, fallbacks="lead_time_weeks"),
    Column("pack_size", "number", False, minimum=1 / BASE_UNITS, maximum=MAX_PACK_SIZE),
    Column("case_size", "whole", False, minimum=1, maximum=MAX_CASE_SIZE),
    Column("shelf_life_days", "whole", False, minimum=1),
    *(_amount(name, required=False) for name in ("max_reorder_point", "max_order_up_to")),
)
_MOMENTS = (_amount("weekly_mean"), _amount("weekly_sd"))
_SOME_MOMENTS = tuple(replace(column, required=False) for column in _MOMENTS)
_COMING = TableSpec(
    "demand",
    (
        _ITEM_ID,
        replace(_MOMENTS[0], aliases="mean demand forecast quantity"),
        replace(_SOME_MOMENTS[1], aliases="sd std deviation standard_deviation"),
    ),
    ("item_id", "week"),
)
_OPENING_STOCK = TableSpec(
    "opening_stock", (Column("dc", "id"), _ITEM_ID, _amount("opening_stock")), ("dc", "item_id")
)


def read_problem(
    items: Location,
    history: Location | None,
    settings: Settings,
    coming: Location | None = None,
    fixed_horizon: bool = False,
) -> tuple[Problem, list[Finding]]:
    """Return the problem of `invopt warehouse`, and warnings.

    Args:
        items: The file with a row for each item.
        history, coming: A file of demand by past or by coming week. Without either, `items` has it.
        settings: [input] and [warehouse] apply.
        fixed_horizon: Whether the settings give the horizon, even with `coming`.
    """
    moments = () if history else _SOME_MOMENTS if coming else _MOMENTS
    spec = TableSpec("warehouse_items", _ITEM_COLUMNS + moments, key=("item_id",))
    table = read_table(items, spec, settings.input).sort_values("item_id")
    warnings = list(table.attrs["warnings"]) + _unread(items, table)
    item_ids = tuple(table["item_id"])
    section = settings.warehouse
    demand: Demand
    first_week: int | date = 1
    weeks = section.horizon_weeks
    if history:
        demand, more = _read_history(history, item_ids, items, settings.input)
        warnings += more
    elif coming:
        asked = weeks if fixed_horizon else None
        demand, first_week, more = _read_coming(coming, table, items, settings.input, asked)
        warnings, weeks = warnings + more, demand.means.shape[1]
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
        "highest_reorder_point": _highest(table["max_reorder_point"], pack),
        "highest_order_up_to": _highest(table["max_order_up_to"], pack),
    }
    problem = Problem(
        item_ids,
        tuple(Item(**row) for row in pd.DataFrame(columns).to_dict("records")),
        demand,
        section.service,
        section.fill_rate or 0.0,
        weeks,
        section.seed,
        first_week,
    )
    return with_profiles(problem, section.method), warnings


def _unread(file: Location, table: pd.DataFrame) -> list[Finding]:
    """A column that is not understood may be one whose default of 0 the plan now rests on."""
    defaults = [
        name for name in ("opening_stock", "supplier_lead_time_weeks") if table[name].isna().all()
    ]
    if not defaults or not table.attrs["unread"]:
        return []
    unread = ", ".join(map(repr, table.attrs["unread"]))
    names = " and ".join(defaults)
    return [Finding("warehouse_columns_not_read", file=file, unread=unread, defaults=names)]


def read_opening_stock(
    file: Location, dc: str, items: Items, settings: InputSettings
) -> tuple[Floats, list[Finding]]:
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
        fault = unknown_items(rows["item_id"][~known], items.item_id, file, "the items table")
        if not known.any():
            raise InvoptError(f"{fault} Spell the ids as that table does.")
        warnings.append(Finding("dc_opening_stock_left_out", fault=fault))
    units = _base_units(rows["opening_stock"], 0)[known]
    stock = np.zeros(len(items))
    np.add.at(stock, items.successor[item[known]], units)
    return stock, warnings


def _read_history(
    file: Location, item_ids: tuple[str, ...], items: Location, settings: InputSettings
) -> tuple[HistoryDemand, list[Finding]]:
    """Rows of one item and week add up, and a week without a row had no demand."""
    spec = TableSpec("history", (_ITEM_ID, _amount("quantity")))
    table, item, weeks, _ = read_weeks(file, spec, item_ids, items, settings)
    demand = np.zeros((len(item_ids), weeks.max() + 1))
    np.add.at(demand, (item, weeks), _base_units(table["quantity"], 0))
    warnings = list(table.attrs["warnings"])
    if idle := [one for one, weeks in zip(item_ids, demand, strict=True) if not weeks.any()]:
        warnings.append(Finding("history_items_idle", file=file, items=len(idle), first=idle[0]))
    if empty := demand.shape[1] - len(np.unique(weeks)):
        warnings.append(Finding("history_weeks_empty", file=file, weeks=empty))
    return HistoryDemand(demand), warnings


def _read_coming(
    file: Location, rows: pd.DataFrame, items: Location, settings: InputSettings, weeks: int | None
) -> tuple[WeeklyDemand, int | date, list[Finding]]:
    """What a week lacks is taken from the items' `rows`. Return the first week too."""
    item_ids = tuple(rows["item_id"])
    table, item, week, first = read_weeks(file, _COMING, item_ids, items, settings)
    given = int(week.max()) + 1
    weeks = weeks or given
    if weeks > MOST_HORIZON_WEEKS:
        raise InvoptError(
            f"{file}, column week: it spans {weeks:,} weeks, and a plan covers at most "
            f"{MOST_HORIZON_WEEKS}. Give --horizon-weeks, or --history if these weeks are past."
        )
    moments: list[Floats] = []
    for name in ("weekly_mean", "weekly_sd"):
        usual = _filled(rows[name], np.nan)
        grid = np.repeat(usual[:, None], max(weeks, given), axis=1)
        grid[item, week] = np.where(table[name].isna(), usual[item], _filled(table[name], 0))
        if moments:  # a week without demand has no deviation, unless it states one
            stated = np.zeros(grid.shape, bool)
            stated[item, week] = table[name].notna()
            grid[:, :weeks][(moments[0] == 0) & ~stated[:, :weeks]] = 0
        if len(gaps := np.argwhere(np.isnan(grid[:, :weeks]))):
            row, column = gaps[0].tolist()
            label = first + timedelta(weeks=column) if isinstance(first, date) else first + column
            raise InvoptError(
                f"{file}: item {item_ids[row]!r} has no {name} for week {label} ({len(gaps):,} "
                f"such gaps in all). Give it here, 0 if need be, or for all weeks in {items}."
            )
        moments.append(grid[:, :weeks] * BASE_UNITS)
    return WeeklyDemand(moments[0], moments[1] ** 2), first, list(table.attrs["warnings"])


def _highest(column: pd.Series, pack: Floats) -> Floats:
    return np.floor(_base_units(column, np.inf) / pack) * pack


def _filled(column: pd.Series, blank: float) -> Floats:
    return column.to_numpy(dtype=np.float64, na_value=blank)


def _base_units(column: pd.Series, blank: float) -> Floats:
    return np.rint(_filled(column, blank) * BASE_UNITS)
