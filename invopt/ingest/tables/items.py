"""The item table becomes `Items`. A bad row costs only its item, which is marked as faulty."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invopt.domain.findings.finding import Finding
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS, MAX_QUANTITY, to_base_units
from invopt.domain.settings.input import InputSettings
from invopt.domain.settings.load import Settings
from invopt.ingest.headers import plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import NOTHING
from invopt.ingest.parse.ids import Matcher, standard_ndcs
from invopt.ingest.table import FAULTS, LoadedTable, Origin, first_faults, load_table, refuse
from invopt.ingest.tables.discontinued import read_active
from invopt.ingest.tables.item_attributes import read_perishable, read_prices, read_unmet_demand
from invopt.ingest.tables.item_columns import ITEMS, UNDATED_ITEMS, VAGUE_COSTS
from invopt.ingest.tables.item_rows import rows_in_force

_PLACEHOLDER_COST = 0.0001  # for a faulty item; not 0, as kernels divide by the holding cost
_SHORT_LIFE_DAYS = 14  # Heuristic: up to here, spoilage outweighs the cost of holding
_ITEMS_SHOWN = 3
_VAGUE_COSTS = {plain(title) for title in VAGUE_COSTS.split()}

Faults = list[list[str]]  # by item


def load_items(origin: Origin, settings: InputSettings, notes: ReadNotes) -> LoadedTable:
    """Read all rows that name an item, whatever their dates."""
    for spec in (UNDATED_ITEMS, ITEMS):
        found = ReadNotes()
        table = load_table(origin, spec, settings, found, lenient=True)
        rows = _named(table.frame, found)
        if settings.item_ids == "ndc":
            rows = rows.assign(item_id=standard_ndcs(list(rows["item_id"]), "items", found))
        single = rows[~rows.assign(**{FAULTS: rows[FAULTS].map(str)}).duplicated()]
        if single["item_id"].is_unique:
            rows = single
            break
    notes.add(found)
    is_mapped = "unit_cost" in settings.columns.get("items", {})
    for file, header in table.headers.items():
        title = header.title("unit_cost")
        if plain(title) in _VAGUE_COSTS and not is_mapped:
            notes.warn("cost", Finding("cost_header_vague", file=file, title=title))
    return replace(table, frame=rows)


def build_items(rows: pd.DataFrame, day: int, settings: Settings, notes: ReadNotes) -> Items:
    """The items as they are on `day`. Their ids and positions are the same on every day."""
    rows = rows_in_force(rows, day, notes)
    ids = rows["item_id"].to_numpy(object)
    faults = [list(found.values()) for found in rows[FAULTS]]

    def whole(name: str) -> NDArray[np.int64]:
        return rows[name].to_numpy(np.int64, copy=True, na_value=0)

    def number(name: str, blank: float) -> NDArray[np.float64]:
        return rows[name].to_numpy(np.float64, copy=True, na_value=blank)

    as_case = (rows["ships_as"] == "case").to_numpy(np.bool_)
    case_size, pack_size = whole("case_size"), number("pack_size", 1.0)
    for at in np.flatnonzero(as_case & (case_size == 0)).tolist():
        faults[at].append("ships_as is 'case', but case_size is blank. Give the packs in a case")
    for at in np.flatnonzero(pack_size * case_size > MAX_QUANTITY).tolist():
        faults[at].append(f"pack_size times case_size must be at most {MAX_QUANTITY:,} units")
        case_size[at] = 0
    active, unreadable = read_active(rows, day, settings.input, notes)
    unmet_demand, unknown = read_unmet_demand(rows, notes)
    for at, fault in (*unreadable.items(), *unknown.items()):
        faults[at].append(fault)
    weight = number("stockout_weight", 1.0)
    if settings.policy.zero_means_blank:
        weight[weight == 0] = 1.0
    matcher = Matcher(ids, "items", ndc=settings.input.item_ids == "ndc")
    successor = _successors(rows["replaced_by"], matcher, faults, notes)
    _report(rows, faults, notes)
    perishable = read_perishable(rows, notes)
    _hint_at_perishables(rows[active & ~perishable], notes)
    return Items(
        item_id=ids,
        name=rows["name"].to_numpy(object, na_value=""),
        unit_cost=number("unit_cost", _PLACEHOLDER_COST),
        pack_size=np.rint(pack_size * BASE_UNITS).astype(np.int64),
        case_size=case_size,
        ships_as_case=as_case & (case_size > 0),
        shelf_life_days=whole("shelf_life_days"),
        stockout_weight=weight,
        successor=successor,
        supplier_lead_time_weeks=whole("supplier_lead_time_weeks"),
        category=rows["category"].to_numpy(object, na_value=""),
        active=active,
        min_order_quantity=to_base_units(number("min_order_quantity", 0.0)),
        faulty=np.array([bool(found) for found in faults], np.bool_),
        shortage_cost=number("shortage_cost", 0.0),
        unmet_demand=unmet_demand,
        perishable=perishable,
        price=read_prices(rows, settings.input, notes),
    )


def _hint_at_perishables(unmarked: pd.DataFrame, notes: ReadNotes) -> None:
    """An item whose `perishable` cell is filled has been thought about, and gets no hint."""
    life = unmarked["shelf_life_days"].to_numpy(np.int64, na_value=0)
    short = unmarked[(life > 0) & (life <= _SHORT_LIFE_DAYS) & unmarked["perishable"].isna()]
    if len(short):
        place, item = next(iter(short["item_id"].items()))
        finding = Finding(
            "short_life_unmarked", days=_SHORT_LIFE_DAYS, count=len(short), item=item, place=place
        )
        notes.warn("short life", finding)


def _named(rows: pd.DataFrame, notes: ReadNotes) -> pd.DataFrame:
    """A damaged id is an error: nobody can tell which item would lose its policies."""
    nameless = rows["item_id"].isna().to_numpy()
    refuse(
        [
            f"{place}: {found['item_id']}"
            for place, found in (rows if nameless.all() else rows[~nameless])[FAULTS].items()
            if "item_id" in found
        ]
    )
    for place in rows.index[nameless]:
        notes.warn("blank item", Finding("item_id_blank", place=place))
    return rows[~nameless]


def _report(rows: pd.DataFrame, faults: Faults, notes: ReadNotes) -> None:
    lines = [
        f"{place}: {'; '.join(found)} (item {item_id!r})"
        for (place, item_id), found in zip(rows["item_id"].items(), faults, strict=True)
        if found
    ]
    if len(lines) == len(rows):
        refuse(lines)
    if lines:
        shown = " ".join(first_faults(lines))
        items = ", ".join(rows["item_id"][[bool(found) for found in faults]][:_ITEMS_SHOWN])
        finding = Finding("item_rows_bad", count=len(lines), items=items, faults=shown)
        notes.warn("bad items", finding)


def _successors(
    replaced_by: "pd.Series[str]", matcher: Matcher, faults: Faults, notes: ReadNotes
) -> NDArray[np.int32]:
    following = {}
    for item, (place, text) in enumerate(replaced_by.items()):
        if pd.notna(text):
            position, fault = matcher.find(text, "replaced_by", notes)
            if not fault:
                following[item] = position
            elif not text.strip("0"):
                notes.warn("stand-in replaced_by", Finding("replaced_by_zero", place=place))
            elif text.lower() not in NOTHING:
                faults[item].append(fault)
    successor = np.arange(len(replaced_by), dtype=np.int32)
    for item in following:
        path = [item]
        while path[-1] in following and path[-1] not in path[:-1]:
            path.append(following[path[-1]])
        if path[-1] in path[:-1]:
            loop = " -> ".join(matcher.ids[at] for at in path[path.index(path[-1]) :])
            faults[item].append(
                f"replaced_by goes round in a loop: {loop}. Leave it blank for the item that is "
                "sold today"
            )
        else:
            successor[item] = path[-1]
    return successor
