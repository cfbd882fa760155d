"""The stores, and the chain that they make up."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from invopt.domain.items import Items
from invopt.runtime.errors import InvoptError


@dataclass(frozen=True)
class Store:
    store_id: str
    division: str
    dc: str
    delivery_days: tuple[int, ...]  # ascending; Monday is 0
    lead_time_days: int
    opened_on: date | None = None
    closed_on: date | None = None  # the first day without trade

    def is_closed(self, day: date) -> bool:
        """Whether the store has closed for good by that day.

        Args:
            day: Usually the as-of date.
        """
        return self.closed_on is not None and self.closed_on <= day


@dataclass(frozen=True)
class Chain:
    stores: tuple[Store, ...]  # in ascending order of id
    items: Items

    @property
    def divisions(self) -> list[str]:
        return sorted({store.division for store in self.stores})


def choose_divisions(wanted: Iterable[str] | None, known: Iterable[str]) -> list[str]:
    """Return the wanted divisions in order of id, or all if none is named.

    Args:
        wanted: The ids that the user gave.
        known: Those of the chain.
    """
    known = sorted(known)
    chosen = sorted(set(wanted or known))
    for division in chosen:
        if division not in known:
            raise InvoptError(f"No division {division!r}. The divisions are {', '.join(known)}.")
    return chosen
