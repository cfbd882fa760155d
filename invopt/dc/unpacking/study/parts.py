"""Each scenario's cost by part (Tables 5 and 6), and what stores order in (section 6.2)."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from invopt.dc.unpacking.study.scenarios import SCENARIOS
from invopt.dc.unpacking.totals import KeyedSums
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.costs import PARTS

_COSTS = ["cost", *(f"{part}_cost" for part in PARTS)]
_ORDER_SIZE = {"case": "case_size", "unpacked": "unpacked_min_order"}
_LABELS = dict.fromkeys(["scenario", "name"], pa.string())
_PARTS = pa.schema(_LABELS | dict.fromkeys([*_COSTS, "fill_rate", "mean_order_size"], pa.float64()))
_MEANS = ("share_unpacked", "mean_case_size", "mean_min_order", "share_under_case")
_SIZES = pa.schema(_LABELS | dict.fromkeys(_MEANS, pa.float64()) | {"largest_order_size": "int64"})


class ScenarioTotals:
    """Weighted sums over the groups of pairs that every scenario ships alike."""

    def __init__(self) -> None:
        keys = ["dc", "item_id", "packs_today", "packs_win"]
        self._sums = KeyedSums(keys, largest=list(_ORDER_SIZE.values()))

    def add(self, stores: pa.Table) -> None:
        stores = stores.filter(pc.field("weight") > 0)
        mean = stores["daily_mean"].to_numpy()
        measures = {"weight": 1.0, "packs": mean}
        measures["under_case"] = pc.less(stores["unpacked_min_order"], stores["case_size"])
        for way, size in _ORDER_SIZE.items():
            measures |= {f"{way}_{cost}": stores[f"{way}_{cost}"] for cost in _COSTS}
            measures[f"{way}_served"] = mean * stores[f"{way}_fill_rate"].to_numpy()
            measures[f"{way}_order"] = stores[size]
        self._sums.add(
            {
                **{name: stores[name] for name in ("dc", "item_id", *_ORDER_SIZE.values())},
                "packs_today": pc.equal(stores["ships_as"], "pack"),
                "packs_win": pc.less(stores["unpacked_cost"], stores["case_cost"]),
                **{name: np.multiply(stores["weight"], one) for name, one in measures.items()},
            }
        )

    def tables(self) -> tuple[pa.Table, pa.Table]:
        """Return `scenarios` and `order_sizes`."""
        groups = self._sums.table().to_pandas()
        gain = (groups.case_cost - groups.unpacked_cost).groupby([groups.dc, groups.item_id])
        unpacked = (groups.packs_today, False, True, gain.transform("sum") > 0, groups.packs_win)
        rows = [
            {"scenario": letter, "name": name} | _figures(groups, pd.Series(chosen, groups.index))
            for (letter, name), chosen in zip(SCENARIOS.items(), unpacked, strict=True)
        ]
        return pa.Table.from_pylist(rows, _PARTS), pa.Table.from_pylist(rows, _SIZES)


def _figures(groups: pd.DataFrame, unpacked: pd.Series) -> dict[str, float | None]:
    packs, cases = (groups[rows].sum(numeric_only=True) for rows in (unpacked, ~unpacked))
    both = packs + cases

    def total(measure: str) -> float:
        return packs[f"unpacked_{measure}"] + cases[f"case_{measure}"]

    def mean(weighted: float, among: pd.Series) -> float | None:
        return weighted / among.weight if among.weight else None

    sizes = np.where(unpacked, groups.unpacked_min_order, groups.case_size)
    return {
        **{cost: total(cost) for cost in _COSTS},
        "fill_rate": total("served") / both.packs if both.packs else 1.0,
        "mean_order_size": mean(total("order"), both) or 0.0,
        "share_unpacked": mean(packs.weight, both),
        "mean_case_size": mean(cases.case_order, cases),
        "mean_min_order": mean(packs.unpacked_order, packs),
        "share_under_case": mean(packs.under_case, packs),
        "largest_order_size": sizes.max(initial=0),
    }


def break_even_order(settings: UnpackingSettings) -> float:
    """The packs under which one case is dearer to pick and open than its packs (after Figure 3)."""
    whole = settings.case_pick_line + settings.case_pick + settings.store_unpacking
    spare = whole - settings.pack_pick_line - settings.dc_unpacking
    if spare <= 0:
        return 0.0
    return spare / settings.pack_pick if settings.pack_pick else np.inf
