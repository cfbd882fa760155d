"""Quantities as the library counts them, and the limits of the input."""

import numpy as np
from numpy.typing import NDArray

BASE_UNITS = 10_000  # base units in one unit, so that 2.5 ml and 8.5 g are whole numbers
UNSET = -1  # a quantity that the input leaves blank
# Input beyond these limits is refused, which keeps every sum of base units inside 64 bits.
MAX_QUANTITY = 1_000_000_000  # units in one line, one policy level or one case
MAX_PACK_SIZE = 1_000_000  # units
MAX_CASE_SIZE = 10_000  # packs
MAX_LEAD_TIME_DAYS = 180


def to_base_units(units: NDArray[np.float64]) -> NDArray[np.int64]:
    """To the nearest base unit.

    Args:
        units: Quantities as users write them.
    """
    return np.rint(units * BASE_UNITS).astype(np.int64)
