"""What the optional tables say about one store's or dc's stock, in ascending order of item."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NEVER = np.iinfo(np.int32).max  # the day of an open end

_NO_DAYS = np.zeros(0, np.int32)
_NO_QUANTITIES = np.zeros(0, np.int64)


class Spells(NamedTuple):
    """Runs of days on which an item could not be had. They may overlap."""

    item: NDArray[np.int32] = _NO_DAYS
    first_day: NDArray[np.int32] = _NO_DAYS
    end_day: NDArray[np.int32] = _NO_DAYS  # the day after the last, or NEVER


class StockCounts(NamedTuple):
    """Stock at the close of a day, with the lots added up, by item and then day.

    Positive counts that have only positive neighbours say nothing of an empty shelf, and may be
    left out.
    """

    item: NDArray[np.int32] = _NO_DAYS
    day: NDArray[np.int32] = _NO_DAYS
    on_hand: NDArray[np.int64] = _NO_QUANTITIES  # base units; negative when owed


class Lots(NamedTuple):
    """What is usable of each item's latest count before the as-of date, oldest lot first."""

    item: NDArray[np.int32] = _NO_DAYS
    day: NDArray[np.int32] = _NO_DAYS
    on_hand: NDArray[np.int64] = _NO_QUANTITIES
    expires_day: NDArray[np.int32] = _NO_DAYS  # the last day on which it may be sold, or NEVER

    def joined(self, other: "Lots") -> "Lots":
        """These and then the other's, in no further order."""
        return Lots._make(np.append(getattr(self, n), getattr(other, n)) for n in self._fields)


class OpenOrders(NamedTuple):
    item: NDArray[np.int32] = _NO_DAYS
    due_day: NDArray[np.int32] = _NO_DAYS  # it arrives that morning
    quantity: NDArray[np.int64] = _NO_QUANTITIES

    def where(self, keep: NDArray[np.bool_]) -> "OpenOrders":
        """Some of the orders.

        Args:
            keep: A flag for each.
        """
        return OpenOrders._make(column[keep] for column in self)


class Moved(IntEnum):
    PLAINLY = 0
    DISCARDED = 1  # first of all from what was unusable
    UNCLEAR = 2  # its direction is a guess; or its quantity is 0, as even that is not known


class Movements(NamedTuple):
    """What has changed the stock since each item's latest count, but for the later days' sales."""

    item: NDArray[np.int32] = _NO_DAYS
    day: NDArray[np.int32] = _NO_DAYS
    quantity: NDArray[np.int64] = _NO_QUANTITIES  # positive for what came in
    kind: NDArray[np.int8] = np.zeros(0, np.int8)  # a `Moved`


class Withheld(NamedTuple):
    """What is on the books, but neither in `Lots` nor in `OpenOrders`. In base units."""

    item: NDArray[np.int32] = _NO_DAYS
    held: NDArray[np.int64] = _NO_QUANTITIES  # quarantined, blocked, recalled or damaged
    reserved: NDArray[np.int64] = _NO_QUANTITIES
    overdue: NDArray[np.int64] = _NO_QUANTITIES  # past its day, and not among the receipts


class StockRecords(NamedTuple):
    """All that a store's or a dc's inventory position rests on, but for the sales."""

    lots: Lots = Lots()
    open_orders: OpenOrders = OpenOrders()
    movements: Movements = Movements()
    withheld: Withheld = Withheld()
