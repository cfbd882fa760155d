"""What every job of a split needs to know."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invopt.chain.stores import Chain
from invopt.files.storage import Location
from invopt.reading.values.ids import Matcher
from invopt.settings.load import Settings


@dataclass(frozen=True)
class Scope:
    """Arrays by store have one more entry at the end, which -1, an unknown store, selects."""

    chain: Chain
    window: range  # of days
    divisions: tuple[str, ...]  # the chosen ones
    scratch: Location
    settings: Settings

    @cached_property
    def division_names(self) -> list[str]:
        return [*self.chain.divisions, ""]

    @cached_property
    def store_division(self) -> NDArray[np.int32]:
        number = {name: at for at, name in enumerate(self.division_names)}
        names = [store.division for store in self.chain.stores]
        return np.array([number[name] for name in [*names, ""]], np.int32)

    @cached_property
    def store_is_wanted(self) -> NDArray[np.bool_]:
        return np.array([store.division in self.divisions for store in self.chain.stores] + [True])

    @cached_property
    def store_matcher(self) -> Matcher:
        return Matcher((store.store_id for store in self.chain.stores), "stores")

    @cached_property
    def item_matcher(self) -> Matcher:
        return Matcher(self.chain.items.item_id, "items", ndc=self.settings.input.item_ids == "ndc")

    @cached_property
    def item_hashes(self) -> NDArray[np.int64]:
        """Stand for the ids in fingerprints, since positions shift when an item is added."""
        return pd.util.hash_array(self.chain.items.item_id).view(np.int64)
