"""How cost and decisions move with the four parameters of Figure 10."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invopt.dc.unpacking.decision import DcCosts, decided_cost, is_unpacked
from invopt.dc.unpacking.schema import FLIPS, SENSITIVITY, with_column
from invopt.dc.unpacking.study.repricing import RunPiece
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.evaluation import evaluate_pairs

CHANGES = (-0.5, -0.2, 0.2, 0.5)  # a moderate and a large error each way, by judgement

_SETTINGS_OF = {
    "product_value": (),
    "dc_unpacking": ("dc_unpacking",),
    "store_labour": ("store_unpacking", "stacking_line", "refill"),
    "pick_time": ("pack_pick",),
}
PARAMETERS = tuple(_SETTINGS_OF)
_BY_ITEM = [("dc", "ascending"), ("item_id", "ascending")]


class Sensitivity:
    """Takes UNPACKING_STORES in pieces."""

    def __init__(self, settings: UnpackingSettings) -> None:
        self._settings = settings
        self._costs = {(name, change): DcCosts() for name in PARAMETERS for change in CHANGES}

    def add(self, stores: pa.Table, run: RunPiece | None = None) -> None:
        """With `run`, the store model prices the changes; else the paper's."""
        for (parameter, change), costs in self._costs.items():
            if run is None:
                costs.add(_changed(stores, parameter, change, self._settings))
            else:
                value = 1 + change * (parameter == "product_value")
                costs.add(run.under(_scaled(self._settings, parameter, change), value))

    def tables(self, unpacking: pa.Table) -> tuple[pa.Table, pa.Table]:
        """Return SENSITIVITY, and the FLIPS against the decisions in `unpacking`."""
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
            flips.append(pa.table(columns, schema=FLIPS))
        return pa.Table.from_pylist(rows, SENSITIVITY), pa.concat_tables(flips)


def _scaled(settings: UnpackingSettings, parameter: str, change: float) -> UnpackingSettings:
    costs = {name: getattr(settings, name) * (1 + change) for name in _SETTINGS_OF[parameter]}
    return settings.model_copy(update=costs)


def _changed(
    stores: pa.Table, parameter: str, change: float, settings: UnpackingSettings
) -> pa.Table:
    if parameter == "product_value":
        dearer = with_column(stores, "pack_cost", pc.multiply(stores["pack_cost"], 1 + change))
        return evaluate_pairs(dearer, settings)
    if parameter == "store_labour":
        return evaluate_pairs(stores, _scaled(settings, parameter, change))
    # These two are paid for each pack sold, whatever the policy, so the policies stay the best.
    if parameter == "dc_unpacking":
        paid = stores["unpacked_unpacking_cost"].to_numpy()
    else:
        paid = settings.pack_pick * stores["daily_mean"].to_numpy()
    return with_column(stores, "unpacked_cost", stores["unpacked_cost"].to_numpy() + change * paid)
