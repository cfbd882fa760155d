"""The events that bear on one store, past and future."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

CLOSED = "closed"  # the name of an event that closes the store
ALL_ITEMS = -1


class Events(NamedTuple):
    """Events of one name share an effect. One with no item and no category is store-wide."""

    name: NDArray[np.object_] = np.zeros(0, object)
    first_day: NDArray[np.int32] = np.zeros(0, np.int32)
    end_day: NDArray[np.int32] = np.zeros(0, np.int32)  # the day after the last
    item: NDArray[np.int32] = np.zeros(0, np.int32)  # or ALL_ITEMS
    category: NDArray[np.object_] = np.zeros(0, object)  # "" for all
    discount: NDArray[np.float64] = np.zeros(0)  # a share of the price, under 1; 0 where not given
    holiday: NDArray[np.bool_] = np.zeros(0, bool)  # it comes from the calendar of public holidays

    @property
    def store_wide(self) -> NDArray[np.bool_]:
        wide = self.item == ALL_ITEMS
        wide[wide] = self.category[wide] == ""
        return wide

    @property
    def moves_demand(self) -> NDArray[np.bool_]:
        """Whether the forecast learns an effect for it. The others belong to `SupplySchedule`."""
        return self.name != CLOSED

    def where(self, keep: NDArray[np.bool_]) -> "Events":
        """Some of the events.

        Args:
            keep: A flag for each.
        """
        return Events._make(column[keep] for column in self)
