"""What every job of a split needs to know."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invopt.domain.settings.load import Settings
from invopt.domain.stores import Chain
from invopt.ingest.parse.ids import Matcher
from invopt.storage.location import Location

UNLISTED = date.min  # the closed_on of a store that is known only from earlier runs


@dataclass(frozen=True)
class Scope:
    """A row's place is a store's position in the chain, a dc's after those, or `every_store`.

    Arrays by place end with the entry of `every_store`, which -1, an unknown store, selects too.
    """

    chain: Chain
    window: range  # of days
    divisions: tuple[str, ...]  # the chosen ones
    scratch: Location
    settings: Settings
    older: range  # the days before the window whose sales are kept as totals; may be empty
    is_till: bool = False  # the types "Receipt" and "Purchase" mean a sale
    usual_date_order: str | None = None  # for a table whose own dates do not tell

    @classmethod
    def of(
        cls,
        chain: Chain,
        window: range,
        divisions: Sequence[str],
        scratch: Location,
        settings: Settings,
    ) -> "Scope":
        # Counted from the first as-of date that has a whole history. A run has no other.
        reach_days = max(settings.input.older_days - settings.input.history_days, 0)
        older = range(window.start - reach_days, window.start)
        return cls(chain, window, tuple(divisions), scratch, settings, older)

    def with_input(self, **found: object) -> "Scope":
        """With `[input]` settings that the data have shown."""
        reading = self.settings.input.model_copy(update=found)
        return replace(self, settings=self.settings.model_copy(update={"input": reading}))

    @property
    def store_count(self) -> int:
        return len(self.chain.stores)

    @property
    def every_store(self) -> int:
        return self.store_count + len(self.dcs)

    @property
    def only_store(self) -> dict[str, str]:
        """The column that a table may lack if the chain has one store."""
        listed = [store for store in self.chain.stores if store.closed_on != UNLISTED]
        return {"store_id": listed[0].store_id} if len(listed) == 1 else {}

    @cached_property
    def division_names(self) -> list[str]:
        return [*self.chain.divisions, ""]

    @cached_property
    def division_of(self) -> NDArray[np.int32]:
        """By place, the position in `division_names`."""
        names = [store.division for store in self.chain.stores] + [""] * (len(self.dcs) + 1)
        return pd.Index(self.division_names).get_indexer(names).astype(np.int32)

    @cached_property
    def is_wanted(self) -> NDArray[np.bool_]:
        """By place: the stores of the chosen divisions, and the dcs that have a budget."""
        stores = [store.division in self.divisions for store in self.chain.stores]
        return np.array(
            [*stores, *(dc in self.settings.warehouse.budgets for dc in self.dcs), True]
        )

    @cached_property
    def store_matcher(self) -> Matcher:
        return Matcher((store.store_id for store in self.chain.stores), "stores")

    @cached_property
    def dcs(self) -> list[str]:
        """Those that can have rows. An id that is a store's too means the store."""
        stores = self.chain.stores
        return sorted({store.dc for store in stores} - {store.store_id for store in stores})

    @cached_property
    def place_matcher(self) -> Matcher:
        """Finds the stores, and after them the dcs."""
        return Matcher([*self.store_matcher.ids, *self.dcs], "stores")

    @cached_property
    def categories(self) -> list[str]:
        return sorted(set(self.chain.items.category) - {""})

    @cached_property
    def item_matcher(self) -> Matcher:
        return Matcher(self.chain.items.item_id, "items", ndc=self.settings.input.item_ids == "ndc")

    @cached_property
    def item_hashes(self) -> NDArray[np.int64]:
        """Stand for the ids in fingerprints, since positions shift when an item is added."""
        return pd.util.hash_array(self.chain.items.item_id).view(np.int64)
