"""The item table."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# What every item has in a column that is left out, as in the runs of earlier releases.
_DEFAULTS = {
    "category": np.array("", object),
    "active": np.array(True),
    "min_order_quantity": np.array(0, np.int64),
    "faulty": np.array(False),
    "shortage_cost": np.array(0.0),
    "unmet_demand": np.array("", object),
    "perishable": np.array(False),
    "price": np.array(0.0),
}


def _left_out() -> NDArray[Any]:
    return np.empty(0)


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
    category: NDArray[np.object_] = field(default_factory=_left_out)  # "" where not given
    active: NDArray[np.bool_] = field(default_factory=_left_out)  # false if discontinued
    min_order_quantity: NDArray[np.int64] = field(default_factory=_left_out)  # base units, or 0
    # Its row has a bad cell. That cell holds a stand-in here, on which nothing may be planned.
    faulty: NDArray[np.bool_] = field(default_factory=_left_out)
    shortage_cost: NDArray[np.float64] = field(default_factory=_left_out)  # of one unit short
    unmet_demand: NDArray[np.object_] = field(default_factory=_left_out)  # "owed", "lost" or ""
    perishable: NDArray[np.bool_] = field(default_factory=_left_out)
    price: NDArray[np.float64] = field(default_factory=_left_out)  # of one unit; 0 where not given

    def __post_init__(self) -> None:
        for name, default in _DEFAULTS.items():
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self), default))

    def __len__(self) -> int:
        return len(self.item_id)

    @property
    def order_multiple(self) -> NDArray[np.int64]:
        """Base units in what the dc ships today: a pack or a case."""
        return np.where(self.ships_as_case, self.pack_size * self.case_size, self.pack_size)

    @property
    def category_number(self) -> NDArray[np.int64]:
        """The place of each item's category among the sorted categories; -1 for none."""
        return _numbers(tuple(self.category.tolist())).copy()

    def lost(self, unmet_demand: str) -> NDArray[np.bool_]:
        """Whether demand that finds no stock is lost.

        Args:
            unmet_demand: "owed" or "lost", for items that do not say.
        """
        if unmet_demand == "lost":
            return self.perishable | (self.unmet_demand != "owed")
        return self.perishable | (self.unmet_demand == "lost")

    @property
    def on_hold(self) -> NDArray[np.bool_]:
        """Faulty, and neither discontinued nor replaced, so that its last policies must stay."""
        return self.faulty & self.active & (self.successor == np.arange(len(self)))

    @property
    def supplied(self) -> NDArray[np.bool_]:
        """Whether the dc decides how to ship it, and buys it."""
        return self.active & ~self.faulty


@lru_cache(maxsize=2)
def _numbers(categories: tuple[str, ...]) -> NDArray[np.int64]:
    place = {name: at for at, name in enumerate(sorted(set(categories) - {""}))}
    return np.array([place.get(name, -1) for name in categories], np.int64)


def find_items(table: pa.Table, items: Items) -> NDArray[np.int32]:
    """The position in `items` of each row's item_id, or -1.

    Args:
        table: With a column item_id.
        items: The item table.
    """
    known = pa.array(items.item_id, pa.string())
    found = pc.index_in(table["item_id"].cast(pa.string()), value_set=known)
    return found.fill_null(-1).to_numpy().astype(np.int32)
