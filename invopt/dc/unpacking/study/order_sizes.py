"""What stores order in under each scenario: Figure 8, section 6.2 and the end of Table 5."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.dc.unpacking.schema import ORDER_SIZES
from invopt.dc.unpacking.study.scenarios import SCENARIOS
from invopt.dc.unpacking.totals import KeyedSums
from invopt.domain.settings.unpacking import UnpackingSettings

_KEYS = ("dc", "item_id", "case_size", "unpacked_min_order", "ships_as")


class OrderSizes:
    """Takes UNPACKING_STORES in pieces."""

    def __init__(self) -> None:
        self._weights = KeyedSums([*_KEYS, "packs_win"])

    def add(self, stores: pa.Table) -> None:
        packs_win = pc.less(stores["unpacked_cost"], stores["case_cost"])
        columns = {name: stores[name] for name in (*_KEYS, "weight")}
        self._weights.add(columns | {"packs_win": packs_win})

    def table(self, unpacking: pa.Table) -> pa.Table:
        costs = unpacking.select(["dc", "item_id", "case_cost", "unpacked_cost"])
        pairs = self._weights.table().filter(pc.field("weight") > 0)
        pairs = pairs.join(costs, ["dc", "item_id"], use_threads=False)
        unpacked = (
            pc.equal(pairs["ships_as"], "pack").to_numpy(),
            np.zeros(len(pairs), np.bool_),
            np.ones(len(pairs), np.bool_),
            pc.less(pairs["unpacked_cost"], pairs["case_cost"]).to_numpy(),
            pairs["packs_win"].to_numpy(),
        )
        rows = [
            {"scenario": letter, "name": name} | _sizes(pairs, chosen)
            for (letter, name), chosen in zip(SCENARIOS.items(), unpacked, strict=True)
        ]
        return pa.Table.from_pylist(rows, ORDER_SIZES)


def _sizes(pairs: pa.Table, unpacked: NDArray[np.bool_]) -> dict[str, float | None]:
    weight, case, least = (
        pairs[name].to_numpy() for name in ("weight", "case_size", "unpacked_min_order")
    )

    def mean(values: NDArray, among: NDArray[np.bool_]) -> float | None:
        return float(np.average(values[among], weights=weight[among])) if among.any() else None

    return {
        "share_unpacked": mean(unpacked, weight > 0),
        "mean_case_size": mean(case, ~unpacked),
        "mean_min_order": mean(least, unpacked),
        "share_under_case": mean(least < case, unpacked),
        "largest_order_size": int(np.where(unpacked, least, case).max(initial=0)),
    }


def break_even_order(settings: UnpackingSettings) -> float:
    """The packs under which one case is dearer to pick and open than its packs (after Figure 3)."""
    whole = settings.case_pick_line + settings.case_pick + settings.store_unpacking
    spare = whole - settings.pack_pick_line - settings.dc_unpacking
    if spare <= 0:
        return 0.0
    return spare / settings.pack_pick if settings.pack_pick else np.inf
