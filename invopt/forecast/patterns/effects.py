"""The effects of events: by how much each multiplies a pair's rate, in each of its phases.

    effect = (1 - discount)^(-elasticity) × weekday^(-γ) × product of eight factors

The factors belong to the event's class and to its name, each for the division, the item's category,
the item and the store. `effect_fit` estimates them. A factor without data is 1, so a promotion
of a new name has the effect of its discount and of promotions in general on that item.

The weekday's weight enters only on a short store-wide event: with γ = 1, a holiday sells the same
whichever weekday it falls on.
"""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.days import weekday
from invopt.domain.events import Events
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.forecast.grids import Grid
from invopt.forecast.patterns.occasions import DURING, NOTHING, PHASES, Occasions, occasions_of

NO_KEY = -1
SHORT_DAYS = 3  # Heuristic: a holiday, as against a season of holidays.
_TRADING_WEEKDAY = 0.3  # Heuristic: under this share of an average day, a store is hardly open.


class EventClass(IntEnum):
    """Events that are alike enough to share a factor."""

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


def on_short_events(occasions: Occasions, days: range) -> NDArray[np.bool_]:
    """By day: whether it is one of a short store-wide event without a discount."""
    events, day = occasions.events, np.array(days, int)[:, None]
    brief = events.end_day - events.first_day <= SHORT_DAYS
    short = events.store_wide & brief & (events.discount == 0)
    return ((day >= events.first_day[short]) & (day < events.end_day[short])).sum(axis=1) > 0


def weekday_logs(weekday_weight: NDArray[np.float64], days: range) -> NDArray[np.float64]:
    weight = weekday_weight[weekday(np.array(days, int))]
    return np.log(np.where(weight > _TRADING_WEEKDAY, weight, 1.0))


def factor_keys(
    items: Items, item: NDArray[np.integer], kind: NDArray[np.int64], name: NDArray[np.int64]
) -> list[NDArray[np.int64]]:
    """The keys of the six factors that all stores share, most general first.

    The phase is still to be added. `name` is a place in `Effects.names`, or NO_KEY.
    """
    category = items.category_number[item]
    scopes = (
        np.zeros(len(item), np.int64),
        np.where(category < 0, NO_KEY, 1 + category),
        1 + len(items) + item,
    )
    return [key for scope in scopes for key in _keys(scope, kind, name)]


def store_keys(
    items: Items, store: NDArray[np.int64], kind: NDArray[np.int64], name: NDArray[np.int64]
) -> list[NDArray[np.int64]]:
    """As `factor_keys`, for a store's own two. `store` indexes `Effects.stores`."""
    return _keys(np.where(store < 0, NO_KEY, 1 + 2 * len(items) + store), kind, name)


def _keys(
    scope: NDArray[np.int64], kind: NDArray[np.int64], name: NDArray[np.int64]
) -> list[NDArray[np.int64]]:
    events = (
        np.where(kind == EventClass.OTHER, NO_KEY, kind),
        np.where(name < 0, NO_KEY, len(EventClass) + name),
    )
    return [
        np.where((event < 0) | (scope < 0), NO_KEY, (event << 32) + scope) * len(PHASES)
        for event in events
    ]


@dataclass(frozen=True)
class Effects:
    """Those of one division."""

    names: tuple[str, ...] = ()  # of the events that it has been through
    stores: tuple[str, ...] = ()
    elasticity: float = 0.0
    weekday_power: float = 0.0  # γ
    key: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))  # ascending
    factor: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))

    def of(
        self,
        items: Items,
        item: NDArray[np.integer],
        events: Events,
        event: NDArray[np.intp],
        store_id: str,
    ) -> NDArray[np.float64]:
        """For each item with the event beside it, the effect in each phase.

        Args:
            items, item: The item table, and positions in it.
            events, event: A store's events, and a position in them for each of `item`.
            store_id: That store's, for its own factors.
        """
        effect = np.ones((len(item), len(PHASES)))
        if len(self.key) and len(item):
            effect[:, DURING] = np.exp(self.elasticity * depth_of(events.discount[event]))
            kind, name = classes_of(events)[event], self._places(events)[event]
            own = self.stores.index(store_id) if store_id in self.stores else NO_KEY
            store = np.full(len(item), own)
            for key in factor_keys(items, item, kind, name) + store_keys(items, store, kind, name):
                distinct, place = np.unique(key, return_inverse=True)
                wanted = distinct[:, None] + np.arange(len(PHASES))
                at = np.minimum(np.searchsorted(self.key, wanted), len(self.key) - 1)
                effect *= np.where(self.key[at] == wanted, self.factor[at], 1.0)[place]
        return effect

    def by_day(
        self,
        history: StoreHistory,
        items: Items,
        item: NDArray[np.int32],
        days: range,
        weekday_weight: NDArray[np.float64],
    ) -> Grid:
        occasions = occasions_of(history.events, items, item, days)
        store_id = history.store.store_id
        row, event = occasions.pairings(len(item))
        effects = self.of(items, item[row], occasions.events, event, store_id).astype(np.float32)
        shared, aimed = np.split(effects, [len(item) * len(occasions.shared_event)])
        shared = shared.reshape(len(item), len(occasions.shared_event) * len(PHASES))
        # NOTHING, which is -1, picks the 1 that is put at the end.
        effect = np.pad(shared, ((0, 0), (0, 1)), constant_values=1).take(occasions.shared, axis=1)
        logs = weekday_logs(weekday_weight, days) * on_short_events(occasions, days)
        effect *= np.exp(-self.weekday_power * logs).astype(np.float32)
        cells = np.flatnonzero(occasions.aimed != NOTHING)
        effect.ravel()[cells] *= aimed.ravel()[occasions.aimed.ravel()[cells]]
        return effect

    def unknown(self, events: Events) -> NDArray[np.bool_]:
        """Whether no day of an event's name or class has been seen. The days before do not count.

        Args:
            events: A store's.
        """
        keys = _keys(np.zeros(len(events.name), np.int64), classes_of(events), self._places(events))
        return np.isin(np.array(keys) + DURING, self.key).sum(axis=0) == 0

    def to_table(self) -> pa.Table:
        return pa.table({name: [getattr(self, name)] for name in _STORED.names}, schema=_STORED)

    @classmethod
    def from_table(cls, table: pa.Table) -> "Effects":
        """Read stored effects.

        Args:
            table: The one row that `to_table` gave.
        """
        [row] = table.to_pylist()
        arrays = {"key": np.array(row["key"], np.int64), "factor": np.array(row["factor"], float)}
        return cls(**row | {name: tuple(row[name]) for name in ("names", "stores")} | arrays)

    def _places(self, events: Events) -> NDArray[np.int64]:
        place = {name: at for at, name in enumerate(self.names)}
        return np.array([place.get(name, NO_KEY) for name in events.name], np.int64)


_STORED = pa.schema(
    {
        "names": pa.list_(pa.string()),
        "stores": pa.list_(pa.string()),
        "elasticity": pa.float64(),
        "weekday_power": pa.float64(),
        "key": pa.list_(pa.int64()),
        "factor": pa.list_(pa.float64()),
    }
)
