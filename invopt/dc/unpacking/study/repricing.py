"""Some stores of a published run, priced by the store model, and again under other terms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.dc.unpacking.pair_costs import cost_parts, price_ways, store_rows
from invopt.dc.unpacking.schema import with_column
from invopt.dc.unpacking.ways import StoreModel, Way, price_way
from invopt.domain.settings.unpacking import UnpackingSettings


@dataclass(frozen=True)
class RunPiece:
    stores: pa.Table  # UNPACKING_STORES
    models: Sequence[StoreModel] = ()  # in the order of the rows; none if those are as published
    ways: Sequence[dict[str, Way]] = ()

    @classmethod
    def priced(cls, models: Sequence[StoreModel], dc: str) -> "RunPiece":
        ways = [price_ways(model) for model in models]
        stores = pa.concat_tables(map(store_rows, models, ways))
        # A store that was carried over may have changed its dc since it was planned.
        return cls(with_column(stores, "dc", pa.repeat(dc, len(stores))), models, ways)

    def under(self, handling: UnpackingSettings, value: float = 1.0) -> pa.Table:
        """The rows under other handling costs, and with every unit cost times `value`."""
        tables = []
        for model, ways in zip(self.models, self.ways, strict=True):
            changed = replace(
                model,
                items=replace(model.items, unit_cost=value * model.items.unit_cost),
                settings=model.settings.model_copy(update={"unpacking": handling}),
            )
            # Of the handling costs, only a refill's bears on the policies.
            same = value == 1 and handling.refill == model.settings.unpacking.refill
            tables.append(store_rows(changed, ways if same else price_ways(changed)))
        stores = with_column(pa.concat_tables(tables), "dc", self.stores["dc"])
        return with_column(stores, "weight", self.stores["weight"])

    def case_costs(self, size: int) -> NDArray[np.float64]:
        """Each row's cost for a day, if a case held so many packs."""
        costs = []
        for model in self.models:
            items = replace(model.items, case_size=size * (model.items.case_size > 0))
            resized = replace(model, items=items)
            parts = cost_parts(resized, "case", price_way(resized, "case"))
            costs.append(np.sum(list(parts.values()), axis=0))
        return np.concatenate(costs)
