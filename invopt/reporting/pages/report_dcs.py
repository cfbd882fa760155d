"""The report's sections on the dcs: unpacking and the warehouse plans."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invopt.dc.unpacking.study.scenarios import SCENARIOS, savings_curve, scenario_costs, top_share
from invopt.domain.days import DAYS_A_YEAR
from invopt.publishing.basis import read_chain
from invopt.publishing.manifest import Manifest
from invopt.publishing.run import Run
from invopt.publishing.tables import read_table
from invopt.reporting.pages.charts import Spec, axis, chart, line
from invopt.reporting.pages.wording import percent

_TOP_ITEMS = 10
_CURVE_POINTS = 101


@dataclass(frozen=True)
class UnpackingSection:
    yearly_costs: dict[str, float]  # by the scenario's letter
    saving_on_today: dict[str, float]  # a year, by dc
    top_items: list[dict[str, Any]]
    top_tenth_share: float
    curve: Spec | None  # None if unpacking saves nothing
    names = SCENARIOS


def unpacking_section(run: Run, manifest: Manifest) -> UnpackingSection | None:
    by_dc = {dc: read_table(run.table("unpacking", dc)) for dc in manifest.dcs}
    if not any(map(len, by_dc.values())):
        return None
    decisions = pa.concat_tables(by_dc.values())
    unpacked = decisions.filter(pc.field("unpack_at") == "dc")
    return UnpackingSection(
        yearly_costs={name: DAYS_A_YEAR * cost for name, cost in scenario_costs(decisions).items()},
        saving_on_today={
            dc: float(rows["yearly_saving_on_today"].to_numpy().sum()) for dc, rows in by_dc.items()
        },
        top_items=_top_items(run, unpacked, "yearly_saving"),
        top_tenth_share=top_share(decisions, 0.1),
        curve=_savings_chart(decisions) if len(unpacked) else None,
    )


def warehouse_sections(run: Run, manifest: Manifest) -> dict[str, list[dict[str, Any]]]:
    """The largest purchases of each dc that has a feasible plan."""
    return {
        dc: _top_items(run, read_table(run.table("warehouse_plan", dc)), "expected_purchase_cost")
        for dc, summary in manifest.dcs.items()
        if summary.warehouse and summary.warehouse.feasible
    }


def with_names(run: Run, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows, each with the name of its item."""
    items = read_chain(run).items
    names = dict(zip(items.item_id, items.name, strict=True))
    return [row | {"name": names.get(row["item_id"], "")} for row in rows]


def _top_items(run: Run, rows: pa.Table, column: str) -> list[dict[str, Any]]:
    return with_names(run, rows.sort_by([(column, "descending")])[:_TOP_ITEMS].to_pylist())


def _savings_chart(decisions: pa.Table) -> Spec:
    items = np.linspace(0, 1, _CURVE_POINTS)
    savings = np.interp(items, *savings_curve(decisions))
    points = np.round(100 * np.column_stack([items, savings]), 2).tolist()
    stops = [
        [*point, f"The top {percent(share, 0)} of items give {percent(saving, 0)} of the saving."]
        for point, share, saving in zip(points, items, savings, strict=True)
    ]
    x = axis("Share of items, largest saving first", max=100, suffix="%")
    y = axis("Share of the saving", max=100, suffix="%")
    return chart(x, y, [line("", points, tone="new")], stops, height=240)
