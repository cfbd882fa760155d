"""Which event, in which phase, bears on each pair and day.

A day has at most one store-wide event, such as a holiday, and one that is aimed at the item or its
category, such as a promotion. Where two of a sort overlap, the event's own days come before the
days around it, and a shorter event before a longer.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.events import ALL_ITEMS, Events
from invopt.domain.items import Items
from invopt.forecast.grids import cells_between

PHASES = ("during", "the day before", "the day after", "2 to 3 days before", "2 to 7 days after")
DURING, FAR = 0, 3  # phases from FAR on are two days or more from the event
NOTHING = -1


class Occasions(NamedTuple):
    """A cell holds `len(PHASES) * n + phase`, where n is a place in its `event`, or NOTHING."""

    events: Events
    shared: NDArray[np.int32]  # by day
    shared_event: NDArray[np.intp]  # one for each store-wide name and discount
    aimed: NDArray[np.int32]  # by pair and day
    aimed_event: NDArray[np.intp]  # one for each event and pair that it is aimed at
    aimed_row: NDArray[np.intp]

    def pairings(self, pairs: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Rows and events: each pair with each shared event, and then the aimed ones."""
        row = np.append(np.arange(pairs).repeat(len(self.shared_event)), self.aimed_row)
        return row, np.append(np.tile(self.shared_event, pairs), self.aimed_event)


def occasions_of(events: Events, items: Items, item: NDArray[np.int32], days: range) -> Occasions:
    """Lay a store's events over its pairs and days.

    Args:
        events: The store's, in any order. Closures are left out.
        items, item: The item table, and the pairs' positions in it, ascending.
        days: Counted from 1970-01-01.
    """
    near = (events.end_day > days.start - 7) & (events.first_day < days.stop + 3)
    events = events.where(near & events.moves_demand)
    length = events.end_day.astype(np.int64) - events.first_day
    # Sorted by name too, so that the order of the table's rows cannot matter.
    order = np.lexsort((events.discount, events.name, events.first_day, -length))
    events = Events._make(column[order] for column in events)
    first, end = (day.astype(np.int64) - days.start for day in (events.first_day, events.end_day))

    wide = np.flatnonzero(events.store_wide)
    sorts: dict[tuple[str, float], int] = {}
    sort = [sorts.setdefault((events.name[at], events.discount[at]), len(sorts)) for at in wide]
    [shared] = _cells(0 * wide, first[wide], end[wide], np.array(sort, np.intp), (1, len(days)))
    shared_event = wide[np.unique(sort, return_index=True)[1]]
    event, row = _aims(events, items, item)
    aimed = _cells(row, first[event], end[event], np.arange(len(event)), (len(item), len(days)))
    return Occasions(events, shared, shared_event, aimed, event, row)


def _aims(
    events: Events, items: Items, item: NDArray[np.int32]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Each event with each row of `item` that it is aimed at, in the order of the events."""
    named = np.flatnonzero(events.item != ALL_ITEMS)
    sold_as = items.successor[events.item[named]]
    found = np.isin(sold_as, item)
    event, row = [named[found]], [np.searchsorted(item, sold_as[found])]
    by_category = (events.item == ALL_ITEMS) & (events.category != "")
    for category in set(events.category[by_category]):
        of_category = np.flatnonzero(by_category & (events.category == category))
        rows = np.flatnonzero(items.category[item] == category)
        event.append(np.repeat(of_category, len(rows)))
        row.append(np.tile(rows, len(of_category)))
    order = np.argsort(np.concatenate(event), kind="stable")
    return np.concatenate(event)[order], np.concatenate(row)[order]


def _cells(
    row: NDArray[np.intp],
    first: NDArray[np.int64],
    end: NDArray[np.int64],
    number: NDArray[np.intp],
    shape: tuple[int, int],
) -> NDArray[np.int32]:
    """Where spans overlap, the first of PHASES prevails, and then the last event."""
    since = np.concatenate([first, first - 1, end, first - 3, end + 1][::-1])
    until = np.concatenate([end, first, end + 1, first - 1, end + 7][::-1])
    cell, span = cells_between(np.tile(row, len(PHASES)), since, until, shape[1])
    prevailing = np.zeros(shape, np.intp)  # the span's place, from 1
    np.maximum.at(prevailing.ravel(), cell, span + 1)
    values = len(PHASES) * number + np.arange(len(PHASES))[::-1, None]
    return np.append(NOTHING, values).astype(np.int32)[prevailing]
