"""A study takes its pairs in pieces, which either model prices, also under other costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.dc.unpacking.pair_costs import cost_parts, evaluate_ways, store_rows
from invopt.dc.unpacking.schema import UNPACKING_STORES, with_column
from invopt.dc.unpacking.ways import StoreModel, Way, evaluate_way
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.evaluation import add_case_costs, evaluate_pairs

# The store model needs a search for each size, so it tries only those that suppliers tend to use.
_USUAL_SIZES = (1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24, 36, 48, 72, 96, 144)


@dataclass(frozen=True)
class PaperPiece:
    """Pairs priced by the paper's model."""

    stores: pa.Table  # UNPACKING_STORES
    settings: UnpackingSettings

    @classmethod
    def priced(cls, pairs: pa.Table, settings: UnpackingSettings) -> "PaperPiece":
        """Find each pair's best policies and their costs.

        Args:
            pairs, settings: Rows with the columns of PAIRS, and the paper's costs.
        """
        rows = evaluate_pairs(pairs, settings).select(UNPACKING_STORES.names)
        return cls(rows.cast(UNPACKING_STORES), settings)

    def under(self, handling: UnpackingSettings, value: float) -> pa.Table:
        """The rows under other handling costs, and with every unit cost times `value`."""
        pack_cost = value * self.stores["pack_cost"].to_numpy()
        return self.priced(with_column(self.stores, "pack_cost", pack_cost), handling).stores

    def add_case_costs(self, item: NDArray[np.intp], costs: NDArray[np.float64]) -> None:
        add_case_costs(self.stores, self.settings, item, costs)


@dataclass(frozen=True)
class RunPiece:
    """Some stores of a published run, priced by the store model."""

    stores: pa.Table  # UNPACKING_STORES
    models: Sequence[StoreModel] = ()  # in the order of the rows; none if those are as published
    ways: Sequence[dict[str, Way]] = ()

    @classmethod
    def priced(cls, models: Sequence[StoreModel], dc: str) -> "RunPiece":
        """Search each pair's policies for both ways of shipping.

        Args:
            models: One for each store.
            dc: Theirs today. A store that was carried over may have been planned under another.
        """
        ways = [evaluate_ways(model) for model in models]
        stores = pa.concat_tables(map(store_rows, models, ways))
        return cls(with_column(stores, "dc", pa.repeat(dc, len(stores))), models, ways)

    def under(self, handling: UnpackingSettings, value: float) -> pa.Table:
        tables = []
        for model, ways in zip(self.models, self.ways, strict=True):
            changed = replace(
                model,
                items=replace(model.items, unit_cost=value * model.items.unit_cost),
                settings=model.settings.model_copy(update={"unpacking": handling}),
            )
            # Of the handling costs, only a refill's bears on the policies.
            same = value == 1 and handling.refill == model.settings.unpacking.refill
            tables.append(store_rows(changed, ways if same else evaluate_ways(changed)))
        stores = with_column(pa.concat_tables(tables), "dc", self.stores["dc"])
        return with_column(stores, "weight", self.stores["weight"])

    def add_case_costs(self, item: NDArray[np.intp], costs: NDArray[np.float64]) -> None:
        weight = self.stores["weight"].to_numpy()
        for size in range(1, costs.shape[1]):
            if size in _USUAL_SIZES:
                daily = np.concatenate([_case_cost(model, size) for model in self.models])
                np.add.at(costs[:, size], item, weight * daily)
            else:
                costs[:, size] = np.inf


Piece = PaperPiece | RunPiece


def _case_cost(model: StoreModel, size: int) -> NDArray[np.float64]:
    model = replace(model, items=replace(model.items, case_size=size * (model.items.case_size > 0)))
    return np.sum(list(cost_parts(model, "case", evaluate_way(model, "case")).values()), axis=0)
