"""What is known of one store on an as-of date."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.events import Events
from invopt.domain.records import Lots, Movements, OpenOrders, Spells, StockCounts, Withheld
from invopt.domain.runs import run_starts
from invopt.domain.stores import Store
from invopt.domain.supply import SupplySchedule


class Lines(NamedTuple):
    """One store's lines, by item, then in time order, with ties in file order."""

    item: NDArray[np.int32]
    day: NDArray[np.int32]
    quantity: NDArray[np.int64]

    def where(self, keep: NDArray[np.bool_]) -> "Lines":
        """Some of the lines.

        Args:
            keep: A flag for each.
        """
        return Lines._make(column[keep] for column in self)

    def runs(self) -> tuple[NDArray[np.int32], NDArray[np.intp], NDArray[np.intp]]:
        """The items that sold, with the first line of each and the number of its lines."""
        first = run_starts(self.item)
        return self.item[first], first, np.append(first[1:], len(self.item))[: len(first)] - first

    def totals(self, values: NDArray, items: int) -> NDArray[np.int64]:
        """Sums by item of the item table.

        Args:
            values: A whole number for each line.
            items: The length of that table.
        """
        totals, (item, first, _) = np.zeros(items, np.int64), self.runs()
        totals[item] = np.add.reduceat(values, first, dtype=np.int64)
        return totals

    def bounds(self, item: NDArray[np.int32]) -> NDArray[np.int64]:
        """Each item's first line, and the end of its lines.

        Args:
            item: Positions in the item table.
        """
        return np.column_stack([np.searchsorted(self.item, item + edge) for edge in (0, 1)])


class OlderSales(NamedTuple):
    """One store's sales before the history, as totals by item and then day. Returns are ignored."""

    item: NDArray[np.int32] = np.zeros(0, np.int32)
    day: NDArray[np.int32] = np.zeros(0, np.int32)
    lines: NDArray[np.int32] = np.zeros(0, np.int32)
    quantity: NDArray[np.int64] = np.zeros(0, np.int64)


class StoreItems(NamedTuple):
    """One store's rows of the store_items table, in ascending order of item."""

    item: NDArray[np.int32]
    shelf_capacity: NDArray[np.float64]  # packs; NaN where not given
    current_reorder_point: NDArray[np.int64]  # this and the next three: base units, or UNSET
    current_order_up_to: NDArray[np.int64]
    min_reorder_point: NDArray[np.int64]
    max_order_up_to: NDArray[np.int64]
    locked: NDArray[np.bool_]


@dataclass(frozen=True)
class StoreHistory:
    """What is known of one store on the as-of date.

    Returns are netted, so every quantity is positive, and the lines of a replaced item have moved
    to its successor.
    """

    store: Store
    first_day: int  # the first day of the window, or of the data if they start later
    as_of_day: int  # the day after the window's last
    lines: Lines
    store_items: StoreItems
    total_days: int = 0  # if the lines were made from totals, the days in one: 1, 7 or 30
    older: OlderSales = field(default_factory=OlderSales)
    stockouts: Spells = field(default_factory=Spells)
    stock: StockCounts = field(default_factory=StockCounts)
    lots: Lots = field(default_factory=Lots)
    open_orders: OpenOrders = field(default_factory=OpenOrders)
    events: Events = field(default_factory=Events)
    movements: Movements = field(default_factory=Movements)
    withheld: Withheld = field(default_factory=Withheld)

    @property
    def supply(self) -> SupplySchedule:
        return SupplySchedule(self.store, self.events)


@dataclass(frozen=True)
class Histories:
    """Some stores' histories, read one at a time and as often as they are looped over."""

    stores: Sequence[Store]
    read: Callable[[Store], StoreHistory]

    def __iter__(self) -> Iterator[StoreHistory]:
        return map(self.read, self.stores)
