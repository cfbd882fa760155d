"""The item table becomes `Items`."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invopt.chain.items import Items
from invopt.chain.quantities import (
    BASE_UNITS,
    MAX_CASE_SIZE,
    MAX_PACK_SIZE,
    MAX_QUANTITY,
)
from invopt.reading.cells import NOTHING
from invopt.reading.columns import Column, TableSpec
from invopt.reading.findings import Findings
from invopt.reading.table import refuse, without_repeats
from invopt.reading.tables.keys import ITEM_ID
from invopt.reading.values.ids import Matcher, standard_ndcs
from invopt.settings.input import InputSettings

ITEMS = TableSpec(
    "items",
    (
        ITEM_ID,
        Column("unit_cost", "number", above=0, aliases="cost cost_per_unit"),
        Column(
            "pack_size",
            "number",
            minimum=0.0001,
            maximum=MAX_PACK_SIZE,
            aliases="package_size pkg_size pack_qty units_per_pack",
        ),
        Column(
            "name",
            "text",
            False,
            aliases="item_name drug_name product_name description item_description",
        ),
        Column(
            "case_size",
            "whole",
            False,
            minimum=1,
            maximum=MAX_CASE_SIZE,
            aliases="case_pack packs_per_case",
        ),
        Column("ships_as", "text", False, choices=("pack", "case")),
        Column("shelf_life_days", "whole", False, minimum=1, maximum=36_500),
        Column("stockout_weight", "number", False, minimum=0, maximum=1_000_000),
        Column("replaced_by", "id", False, aliases="successor superseded_by"),
        Column("supplier_lead_time_weeks", "whole", False, minimum=0, maximum=52),
    ),
    key=("item_id",),
)


def build_items(frame: pd.DataFrame, settings: InputSettings, findings: Findings) -> Items:
    ndc = settings.item_ids == "ndc"
    if ndc:
        frame = frame.assign(item_id=standard_ndcs(list(frame["item_id"]), "items", findings))
    frame = without_repeats(frame, ITEMS)
    ids = frame["item_id"].to_numpy(object)
    frame = frame.iloc[np.argsort(ids)]
    ids = np.sort(ids)

    def whole(name: str) -> NDArray[np.int64]:
        return frame[name].to_numpy(np.int64, copy=True, na_value=0)

    as_case = (frame["ships_as"] == "case").to_numpy(np.bool_)
    case_size, pack_size = whole("case_size"), frame["pack_size"].to_numpy(np.float64)
    faults = [
        f"{place}: ships_as is 'case', but case_size is blank. Give the packs in a case"
        for place in frame.index[as_case & (case_size == 0)]
    ]
    faults += [
        f"{place}: a case, pack_size times case_size, must hold at most {MAX_QUANTITY:,} units"
        for place in frame.index[pack_size * case_size > MAX_QUANTITY]
    ]
    refuse(faults)
    return Items(
        item_id=ids,
        name=frame["name"].to_numpy(object, na_value=""),
        unit_cost=frame["unit_cost"].to_numpy(np.float64, copy=True),
        pack_size=np.rint(pack_size * BASE_UNITS).astype(np.int64),
        case_size=case_size,
        ships_as_case=as_case.copy(),
        shelf_life_days=whole("shelf_life_days"),
        stockout_weight=frame["stockout_weight"].to_numpy(np.float64, copy=True, na_value=1.0),
        successor=_successors(frame, Matcher(ids, "items", ndc=ndc), findings),
        supplier_lead_time_weeks=whole("supplier_lead_time_weeks"),
    )


def _successors(frame: pd.DataFrame, matcher: Matcher, findings: Findings) -> NDArray[np.int32]:
    following, faults = {}, []
    for item, (place, text) in enumerate(frame["replaced_by"].items()):
        if pd.notna(text):
            position, fault = matcher.find(text, "replaced_by", findings)
            if not fault:
                following[item] = position
            elif text.lower() not in NOTHING:
                faults.append(f"{place}: {fault}")
    refuse(faults)
    successor = np.arange(len(frame), dtype=np.int32)
    for item in following:
        path = [item]
        while path[-1] in following:
            path.append(following[path[-1]])
            if path[-1] in path[:-1]:
                loop = " -> ".join(matcher.ids[at] for at in path[path.index(path[-1]) :])
                refuse(
                    [
                        f"{frame.index[path[-1]]}: replaced_by goes round in a loop: {loop}. "
                        "Leave it blank for the item that is sold today"
                    ]
                )
        successor[item] = path[-1]
    return successor
