"""Where is this item? Its stock, levels and orders in every store."""

from typing import Any

import numpy as np
import pyarrow.compute as pc

from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.publishing.record import Publication
from invopt.publishing.tables import read_table
from invopt.reporting.web.cautions import still_reading, store_cautions
from invopt.reporting.web.item_index import DivisionIndex
from invopt.reporting.web.navigation import Navigation, trail_to
from invopt.reporting.web.rendering import render
from invopt.reporting.web.snapshot import NotFound, Snapshot

_TOTALS = ("demand_per_day", "expired", "on_order", "to_order")
_REMARKS = {
    "carried_over": "Carried over",
    "conflict": "Limits conflict",
    "discontinued": "Discontinued",
    "locked": "Locked",
    "no_demand": "No recent sales",
    "not_stocked": "Not stocked",
    "replaced": "Replaced",
    "shortage": "Shortage",
    "unit_in_doubt": "Units in doubt",
    None: "No recent sales",
}


def item_page(
    snapshot: Snapshot, indexes: dict[str, DivisionIndex], item_id: str, division: str
) -> str:
    """Of one division or, if that is empty, of the chain."""
    items, item = _find(snapshot, item_id)
    if division:
        snapshot.check_division(division)
    shown = [name for name in snapshot.published if division in ("", name)]
    rows: list[dict[str, Any]] = []
    for name in filter(indexes.__contains__, shown):
        cautions = store_cautions(snapshot, name)
        for row in indexes[name].find(item_id):
            if snapshot.homes[row["store_id"]] == name:
                labels = [caution.label for caution in cautions[row["store_id"]]]
                remarks = dict.fromkeys(filter(None, [*labels, _REMARKS.get(row["status"])]))
                rows.append(row | {"division": name, "remarks": ", ".join(remarks)})
    rows.sort(key=lambda row: (row["on_hand"] is None, -(row["on_hand"] or 0), row["store_id"]))
    unread = [name for name in shown if name not in indexes]
    return render(
        "item.html",
        Navigation(trail=trail_to(division), cautions=still_reading(unread)),
        snapshot,
        items=items,
        item=item,
        pack_size=float(items.pack_size[item] / BASE_UNITS),
        only=division,
        weeks=[snapshot.published[name] for name in shown],
        rows=rows,
        counted=[max(row["on_hand"], 0) for row in rows if row["on_hand"] is not None],
        dcs=_in_dcs(snapshot, item_id),
        total={name: sum(row[name] or 0 for row in rows) for name in _TOTALS},
    )


def _in_dcs(snapshot: Snapshot, item_id: str) -> list[dict[str, Any]]:
    """The item's plan in each dc that has one, with its order if there is one."""

    def row_of(table: str, dc: str, week: Publication, columns: list[str]) -> dict | None:
        if table not in week.tables:
            return None
        rows = read_table(snapshot.run(week.tables[table]).table(table, dc), ["item_id", *columns])
        return next(iter(rows.filter(pc.equal(rows["item_id"], item_id)).to_pylist()), None)

    planned = ["reorder_point", "order_up_to", "demand_per_week"]
    ordered = ["on_hand", "on_order", "quantity", "due_on"]
    return [
        plan
        | {"dc": dc, "as_of": week.as_of, "order": row_of("warehouse_orders", dc, week, ordered)}
        for dc, week in snapshot.visible("dcs").items()
        if (plan := row_of("warehouse_plan", dc, week, planned))
    ]


def _find(snapshot: Snapshot, item_id: str) -> tuple[Items, int]:
    for chain in reversed(snapshot.chains):
        if len(found := np.flatnonzero(chain.items.item_id == item_id)):
            return chain.items, int(found[0])
    raise NotFound(f"There is no item “{item_id}”.")
