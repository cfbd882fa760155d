"""The case size Q* to ask of each item's supplier, if all stores get cases (section 6.4)."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invopt.dc.unpacking.study.pieces import Piece
from invopt.domain.settings.unpacking import UnpackingSettings


class CaseSizes:
    """An item has one case size in all dcs."""

    def __init__(self, settings: UnpackingSettings) -> None:
        self._settings = settings
        self._rows: dict[str, int] = {}
        self._sizes = np.zeros(0, np.int64)  # today's; the largest, if stores differ
        self._costs = np.zeros((0, settings.largest_min_order + 1))  # by size; 0 stands for today's

    def add(self, piece: Piece) -> None:
        stores = piece.stores
        ids = pc.dictionary_encode(stores["item_id"].combine_chunks())
        known = [self._rows.setdefault(id_, len(self._rows)) for id_ in ids.dictionary.to_pylist()]
        item = np.array(known, np.int64)[ids.indices.to_numpy()]
        new = len(self._rows) - len(self._sizes)
        self._sizes = np.pad(self._sizes, (0, new))
        self._costs = np.pad(self._costs, ((0, new), (0, 0)))
        np.maximum.at(self._sizes, item, stores["case_size"].to_numpy())
        np.add.at(self._costs[:, 0], item, np.multiply(stores["weight"], stores["case_cost"]))
        piece.add_case_costs(item, self._costs)

    def table(self) -> pa.Table:
        today = self._costs[:, 0]
        improves = self._costs.min(axis=1) < today * (1 - 1e-9)
        cost = np.where(improves, self._costs.min(axis=1), today)
        columns = {
            "item_id": pa.array(list(self._rows), pa.string()),
            "case_size": self._sizes,
            "best_case_size": np.where(improves, self._costs.argmin(axis=1), self._sizes),
            "case_cost": today,
            "best_case_cost": cost,
            "yearly_saving": self._settings.days_per_year * (today - cost),
        }
        order = [("yearly_saving", "descending"), ("item_id", "ascending")]
        return pa.table(columns).sort_by(order)
