"""How cost and decisions move with the four parameters of Figure 10."""

import numpy as np
import pyarrow as pa

from invopt.dc.unpacking.decision import DcCosts, decided_cost, is_unpacked
from invopt.dc.unpacking.study.pieces import Piece
from invopt.domain.settings.unpacking import UnpackingSettings

CHANGES = (-0.5, -0.2, 0.2, 0.5)  # heuristic: a moderate and a large error each way

_SETTINGS_OF = {
    "product_value": (),
    "dc_unpacking": ("dc_unpacking",),
    "store_labour": ("store_unpacking", "stacking_line", "refill"),
    "pick_time": ("pack_pick",),
}
PARAMETERS = tuple(_SETTINGS_OF)
_BY_ITEM = [("dc", "ascending"), ("item_id", "ascending")]


class Sensitivity:
    def __init__(self, settings: UnpackingSettings) -> None:
        self._settings = settings
        self._costs = {(name, change): DcCosts() for name in PARAMETERS for change in CHANGES}

    def add(self, piece: Piece) -> None:
        for (parameter, change), costs in self._costs.items():
            scaled = {n: getattr(self._settings, n) * (1 + change) for n in _SETTINGS_OF[parameter]}
            value = 1 + change * (parameter == "product_value")
            costs.add(piece.under(self._settings.model_copy(update=scaled), value))

    def tables(self, unpacking: pa.Table) -> tuple[pa.Table, pa.Table]:
        """Return `sensitivity`, and the `flips` against the decisions in `unpacking`."""
        before = is_unpacked(unpacking.sort_by(_BY_ITEM))
        rows, flips = [], []
        for (parameter, change), costs in self._costs.items():
            items = costs.decide(self._settings).sort_by(_BY_ITEM)
            flipped = items.filter(is_unpacked(items) != before)
            rows.append(
                {
                    "parameter": parameter,
                    "change": change,
                    "cost": decided_cost(items),
                    "yearly_saving": items["yearly_saving"].to_numpy().sum(),
                    "items_unpacked": is_unpacked(items).sum(),
                    "flips": len(flipped),
                }
            )
            gain = flipped["case_cost"].to_numpy() - flipped["unpacked_cost"].to_numpy()
            saving = self._settings.days_per_year * np.where(is_unpacked(flipped), gain, -gain)
            columns = {
                "parameter": pa.repeat(parameter, len(flipped)),
                "change": pa.repeat(change, len(flipped)),
                **{name: flipped[name] for name in ("dc", "item_id", "unpack_at")},
                "yearly_saving_by_flip": saving,
            }
            flips.append(pa.table(columns))
        return pa.Table.from_pylist(rows), pa.concat_tables(flips)
