"""The item table."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


@dataclass(frozen=True)
class Items:
    """The item table as parallel arrays, in ascending order of id."""

    item_id: NDArray[np.object_]
    name: NDArray[np.object_]  # "" where not given
    unit_cost: NDArray[np.float64]  # of one unit, not one base unit
    pack_size: NDArray[np.int64]  # base units
    case_size: NDArray[np.int64]  # packs; 0 where not given
    ships_as_case: NDArray[np.bool_]
    shelf_life_days: NDArray[np.int64]  # 0 where not given
    stockout_weight: NDArray[np.float64]
    successor: NDArray[np.int32]  # the last item of the `replaced_by` chain; itself if none
    supplier_lead_time_weeks: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.item_id)

    @property
    def order_multiple(self) -> NDArray[np.int64]:
        """Base units in what the dc ships today: a pack or a case."""
        return np.where(self.ships_as_case, self.pack_size * self.case_size, self.pack_size)


def find_items(table: pa.Table, items: Items) -> NDArray[np.int32]:
    """The position in `items` of each row's item_id, or -1."""
    known = pa.array(items.item_id, pa.string())
    found = pc.index_in(table["item_id"].cast(pa.string()), value_set=known)
    return found.fill_null(-1).to_numpy().astype(np.int32)
