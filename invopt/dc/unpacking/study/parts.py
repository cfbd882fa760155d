"""Each scenario's cost by part, as in Tables 5 and 6."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invopt.dc.unpacking.schema import PARTS, SCENARIO_PARTS, WAYS
from invopt.dc.unpacking.study.scenarios import SCENARIOS
from invopt.dc.unpacking.totals import KeyedSums

_MEASURES = (*PARTS, "packs_served", "order_size")
_ORDER_SIZE = {"case": "case_size", "unpacked": "unpacked_min_order"}


class ScenarioParts:
    """Takes UNPACKING_STORES in pieces."""

    def __init__(self) -> None:
        self._items = KeyedSums(["dc", "item_id"])
        self._today = np.zeros(len(_MEASURES))
        self._by_pair = np.zeros(len(_MEASURES))
        self._weight = self._packs = 0.0

    def add(self, stores: pa.Table) -> None:
        weight, mean = stores["weight"].to_numpy(), stores["daily_mean"].to_numpy()
        columns = {"dc": stores["dc"], "item_id": stores["item_id"]}
        measures = []
        for way in WAYS:
            rows = [stores[f"{way}_{part}_cost"].to_numpy() for part in PARTS]
            rows.append(mean * stores[f"{way}_fill_rate"].to_numpy())
            rows.append(stores[_ORDER_SIZE[way]].to_numpy())
            measures.append(weight * np.array(rows))
            columns |= zip([f"{way}_{name}" for name in _MEASURES], measures[-1], strict=True)
        self._items.add(columns)
        in_cases_today = pc.equal(stores["ships_as"], "case").to_numpy()
        cases_win = pc.less_equal(stores["case_cost"], stores["unpacked_cost"]).to_numpy()
        self._today += np.where(in_cases_today, measures[0], measures[1]).sum(axis=1)
        self._by_pair += np.where(cases_win, measures[0], measures[1]).sum(axis=1)
        self._weight += weight.sum()
        self._packs += (weight * mean).sum()

    def table(self) -> pa.Table:
        items = self._items.table()
        case, unpacked = (
            np.array([items[f"{way}_{name}"].to_numpy() for name in _MEASURES]) for way in WAYS
        )
        cases_win = case[: len(PARTS)].sum(axis=0) <= unpacked[: len(PARTS)].sum(axis=0)
        by_item = np.where(cases_win, case, unpacked).sum(axis=1)
        sums = (self._today, case.sum(axis=1), unpacked.sum(axis=1), by_item, self._by_pair)
        rows = []
        for (letter, name), (*parts, served, size) in zip(SCENARIOS.items(), sums, strict=True):
            rows.append(
                {
                    "scenario": letter,
                    "name": name,
                    "cost": sum(parts),
                    **{f"{part}_cost": cost for part, cost in zip(PARTS, parts, strict=True)},
                    "fill_rate": served / self._packs if self._packs else 1.0,
                    "mean_order_size": size / self._weight if self._weight else 0.0,
                }
            )
        return pa.Table.from_pylist(rows, SCENARIO_PARTS)
