"""The effects of events: by how much each multiplies a pair's rate, in each of its phases.

    effect = (1 - discount)^(-elasticity) × product of six factors

The factors belong to the event's class and to its name, each for the division, the item's category
and the item. `effect_fit` estimates them. A factor without evidence is 1, so a promotion of a new
name has the effect of its discount and of promotions in general on that item.
"""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.chain.events import Events
from invopt.chain.items import Items
from invopt.demand.patterns.occasions import DURING, PHASES, Occasions
from invopt.demand.sales import Grid

NO_KEY = -1


class EventClass(IntEnum):
    """Events that are alike enough to share evidence."""

    HOLIDAY = 0
    DISCOUNT = 1
    AIMED = 2  # at an item or category, without a discount
    OTHER = 3  # these share nothing


def classes_of(events: Events) -> NDArray[np.int64]:
    cases = [events.holiday, events.discount > 0, ~events.store_wide]
    return np.select(cases, list(EventClass)[:-1], EventClass.OTHER).astype(np.int64)


def depth_of(discount: NDArray[np.float64]) -> NDArray[np.float64]:
    """Minus the log of the relative price."""
    return -np.log1p(-discount)


def factor_keys(
    items: Items, item: NDArray[np.integer], kind: NDArray[np.int64], name: NDArray[np.int64]
) -> list[NDArray[np.int64]]:
    """The keys of the six factors, most general first. The phase is still to be added.

    `name` is a place in `Effects.names`, or NO_KEY.
    """
    category = items.category_number[item]
    scopes = (
        np.zeros(len(item), np.int64),
        np.where(category < 0, NO_KEY, 1 + category),
        1 + len(items) + item,
    )
    events = (
        np.where(kind == EventClass.OTHER, NO_KEY, kind),
        np.where(name < 0, NO_KEY, len(EventClass) + name),
    )
    return [
        np.where((event < 0) | (scope < 0), NO_KEY, event * (1 + 2 * len(items)) + scope)
        * len(PHASES)
        for scope in scopes
        for event in events
    ]


@dataclass(frozen=True)
class Effects:
    """Those of one division."""

    names: tuple[str, ...] = ()  # of the events that it has been through
    classes: tuple[int, ...] = ()  # likewise, and not OTHER
    elasticity: float = 0.0
    key: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))  # ascending
    factor: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))

    def of(
        self, items: Items, item: NDArray[np.integer], events: Events, event: NDArray[np.intp]
    ) -> NDArray[np.float64]:
        """For each item with the event beside it, the effect in each phase."""
        effect = np.ones((len(item), len(PHASES)))
        if len(self.key):
            effect[:, DURING] = np.exp(self.elasticity * depth_of(events.discount[event]))
            for key in factor_keys(
                items, item, classes_of(events)[event], self._places(events)[event]
            ):
                distinct, place = np.unique(key, return_inverse=True)
                wanted = distinct[:, None] + np.arange(len(PHASES))
                at = np.minimum(np.searchsorted(self.key, wanted), len(self.key) - 1)
                effect *= np.where(self.key[at] == wanted, self.factor[at], 1.0)[place]
        return effect

    def by_day(self, items: Items, item: NDArray[np.int32], occasions: Occasions) -> Grid:
        events, sorts = occasions.events, len(occasions.shared_event)
        shared = self.of(
            items, np.repeat(item, sorts), events, np.tile(occasions.shared_event, len(item))
        )
        # NOTHING, which is -1, picks the 1 that is put at the end.
        shared = np.column_stack(
            [shared.reshape(len(item), sorts * len(PHASES)), np.ones(len(item))]
        )
        aimed = np.append(
            self.of(items, item[occasions.aimed_row], events, occasions.aimed_event), 1.0
        )
        return (
            shared.astype(np.float32)[:, occasions.shared]
            * aimed.astype(np.float32)[occasions.aimed]
        )

    def unknown(self, events: Events) -> NDArray[np.bool_]:
        """The events of which neither the name nor the class has been seen."""
        return (self._places(events) < 0) & ~np.isin(classes_of(events), self.classes)

    def to_table(self) -> pa.Table:
        facts = {"names": self.names, "classes": self.classes, "elasticity": self.elasticity}
        rows = {"key": self.key, "factor": self.factor}
        return pa.table({name: [value] for name, value in (facts | rows).items()}, schema=_STORED)

    @classmethod
    def from_table(cls, table: pa.Table) -> "Effects":
        [row] = table.to_pylist()
        key, factor = np.array(row["key"], np.int64), np.array(row["factor"], float)
        return cls(tuple(row["names"]), tuple(row["classes"]), row["elasticity"], key, factor)

    def _places(self, events: Events) -> NDArray[np.int64]:
        place = {name: at for at, name in enumerate(self.names)}
        return np.array([place.get(name, NO_KEY) for name in events.name], np.int64)


_STORED = pa.schema(
    {
        "names": pa.list_(pa.string()),
        "classes": pa.list_(pa.int64()),
        "elasticity": pa.float64(),
        "key": pa.list_(pa.int64()),
        "factor": pa.list_(pa.float64()),
    }
)
