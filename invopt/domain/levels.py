"""Policies as tables hold them (ids and units) and as kernels do (positions and base units)."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.items import Items, find_items
from invopt.domain.quantities import to_base_units


class Levels(NamedTuple):
    item: NDArray[np.int32]
    reorder_point: NDArray[np.int64]
    order_up_to: NDArray[np.int64]


def read_levels(policies: pa.Table, items: Items) -> Levels:
    """One store's policies, for the items that the item table has.

    Args:
        policies: With item_id, and the two levels in units.
        items: The item table.
    """
    item = find_items(policies, items)
    known = item >= 0
    return Levels(
        item[known],
        to_base_units(policies["reorder_point"].to_numpy()[known]),
        to_base_units(policies["order_up_to"].to_numpy()[known]),
    )
