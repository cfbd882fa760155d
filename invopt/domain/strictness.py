"""Converts reorder points for systems that order below s, where invopt orders at or below it.

All quantities are in base units. The two differ by one step: a unit or, for an order multiple
such as 8.5, its last decimal place.
"""

import numpy as np
from numpy.typing import NDArray

from invopt.domain.quantities import BASE_UNITS, UNSET

Quantities = NDArray[np.int64]


def to_strict(
    reorder_point: Quantities, order_up_to: Quantities, multiple: Quantities
) -> Quantities:
    """The reorder points for a system that orders below them.

    Args:
        reorder_point, order_up_to: Ours.
        multiple: Each pair's order multiple.
    """
    # No policy orders at S itself, so (0, 0) stays (0, 0).
    return np.minimum(reorder_point + _step(multiple), order_up_to)


def from_strict(reorder_point: Quantities, multiple: Quantities) -> Quantities:
    """The reorder points as invopt takes them.

    Args:
        reorder_point: Those of a system that orders below them, or UNSET.
        multiple: Each pair's order multiple.
    """
    return np.where(reorder_point == UNSET, UNSET, np.maximum(reorder_point - _step(multiple), 0))


def _step(multiple: Quantities) -> Quantities:
    step = np.full_like(multiple, BASE_UNITS)
    while (coarse := multiple % step != 0).any():
        step[coarse] //= 10
    return step
