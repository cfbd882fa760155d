"""Where is this item? Its stock, levels and orders in every store."""

from typing import Any

import numpy as np
import pyarrow.compute as pc

from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.publishing.record import Publication
from invopt.publishing.tables import read_table
from invopt.reporting.web.cautions import store_cautions
from invopt.reporting.web.item_index import DivisionIndex
from invopt.reporting.web.navigation import Caution, Navigation, trail_to
from invopt.reporting.web.rendering import render
from invopt.reporting.web.snapshot import NotFound, Snapshot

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
    snapshot: Snapshot, indexes: dict[str, DivisionIndex], item_id: str, only: str
) -> str:
    """`only` may name one division."""
    items, item = _find(snapshot, item_id)
    if only:
        snapshot.check_division(only)
    divisions = [division for division in snapshot.published if only in ("", division)]
    rows: list[dict[str, Any]] = []
    for division in filter(indexes.__contains__, divisions):
        cautions = store_cautions(snapshot, division)
        for row in indexes[division].find(item_id):
            if snapshot.homes[row["store_id"]] == division:
                labels = [caution.label for caution in cautions[row["store_id"]]]
                remarks = dict.fromkeys(filter(None, [*labels, _REMARKS.get(row["status"])]))
                rows.append(row | {"division": division, "remarks": ", ".join(remarks)})
    rows.sort(key=lambda row: (row["on_hand"] is None, -(row["on_hand"] or 0), row["store_id"]))
    unread = [division for division in divisions if division not in indexes]
    counted = [max(row["on_hand"], 0) for row in rows if row["on_hand"] is not None]
    successor = items.successor[item]
    return render(
        "item.html",
        navigation=Navigation(trail=trail_to(only), cautions=still_reading(unread)),
        currency=snapshot.newest_settings.report.currency,
        item_id=item_id,
        name=items.name[item],
        pack_size=float(items.pack_size[item] / BASE_UNITS),
        unit_cost=None if items.faulty[item] else items.unit_cost[item],
        active=items.active[item],
        successor=(items.item_id[successor], items.name[successor]) if successor != item else None,
        only=only,
        divisions=list(snapshot.published),
        dates=sorted({snapshot.published[division].as_of for division in divisions}),
        rows=rows,
        counted=counted,
        dcs=_in_dcs(snapshot, item_id),
        total={
            name: sum(row[name] or 0 for row in rows)
            for name in ("demand_per_day", "expired", "on_order", "to_order")
        },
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


def still_reading(divisions: list[str]) -> list[Caution]:
    text = (
        f"The stores of division {', '.join(divisions)} are still being read, and their figures "
        "are missing here. Load the page again in a few seconds."
    )
    return [Caution("Not complete", text, "today")] * bool(divisions)


def _find(snapshot: Snapshot, item_id: str) -> tuple[Items, int]:
    for chain in reversed(snapshot.chains):
        if len(found := np.flatnonzero(chain.items.item_id == item_id)):
            return chain.items, int(found[0])
    raise NotFound(f"There is no item “{item_id}”.")
