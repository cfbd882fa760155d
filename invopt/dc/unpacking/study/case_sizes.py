"""The case size Q* to ask of each item's supplier, if all stores get cases (section 6.4)."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.dc.unpacking.schema import CASE_SIZES
from invopt.dc.unpacking.study.repricing import RunPiece
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.costs import (
    NO_DEMAND,
    Model,
    Pairs,
    build_model,
    build_pairs,
    take_pair,
)
from invopt.papers.unpacking.curves import Workspace, allowed_short, empty_workspace, trace
from invopt.papers.unpacking.distribution import capped_mean
from invopt.papers.unpacking.ordering import best_level
from invopt.runtime.compiling import kernel

# The store model needs a search for each size, so it tries only those that suppliers tend to use.
USUAL_SIZES = (1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24, 36, 48, 72, 96, 144)


class CaseSizes:
    """Takes UNPACKING_STORES in pieces. An item has one case size in all dcs."""

    def __init__(self, settings: UnpackingSettings) -> None:
        self._settings = settings
        self._model = build_model(settings)
        self._rows: dict[str, int] = {}
        self._sizes = np.zeros(0, np.int64)  # today's; the largest, if stores differ
        self._costs = np.zeros((0, settings.largest_min_order + 1))  # by size; 0 stands for today's

    def add(self, stores: pa.Table, run: RunPiece | None = None) -> None:
        """With `run`, the store model prices the sizes; else the paper's."""
        ids = pc.dictionary_encode(stores["item_id"].combine_chunks())
        known = [self._rows.setdefault(id_, len(self._rows)) for id_ in ids.dictionary.to_pylist()]
        item = np.array(known, np.int64)[ids.indices.to_numpy()]
        new = len(self._rows) - len(self._sizes)
        self._sizes = np.pad(self._sizes, (0, new))
        self._costs = np.pad(self._costs, ((0, new), (0, 0)))
        weight = stores["weight"].to_numpy().copy()
        np.maximum.at(self._sizes, item, stores["case_size"].to_numpy())
        np.add.at(self._costs[:, 0], item, weight * stores["case_cost"].to_numpy())
        if run is None:
            space = empty_workspace(self._model)
            _add_costs(build_pairs(stores), item, weight, self._model, space, self._costs)
            return
        for size in range(1, self._costs.shape[1]):
            if size in USUAL_SIZES:
                np.add.at(self._costs[:, size], item, weight * run.case_costs(size))
            else:
                self._costs[:, size] = np.inf

    def table(self) -> pa.Table:
        today = self._costs[:, 0]
        improves = self._costs.min(axis=1) < today * (1 - 1e-9)
        cost = np.where(improves, self._costs.min(axis=1), today)
        columns = {
            "item_id": list(self._rows),
            "case_size": self._sizes,
            "best_case_size": np.where(improves, self._costs.argmin(axis=1), self._sizes),
            "case_cost": today,
            "best_case_cost": cost,
            "yearly_saving": self._settings.days_per_year * (today - cost),
        }
        order = [("yearly_saving", "descending"), ("item_id", "ascending")]
        return pa.table(columns, schema=CASE_SIZES).sort_by(order)


@kernel
def _add_costs(
    pairs: Pairs,
    item: NDArray[np.int64],
    weight: NDArray[np.float64],
    model: Model,
    space: Workspace,
    costs: NDArray[np.float64],
) -> None:
    line_cost = model.in_cases.pick_line + model.stacking_line
    case_cost = model.in_cases.case_pick + model.in_cases.unpacking
    for row in range(len(item)):
        pair, frequencies = take_pair(pairs, row)
        if pair.mean < NO_DEMAND:
            continue
        traced = trace(pair, frequencies, model, model.largest_min_order, space)
        for size in range(1, model.largest_min_order + 1):
            cost = best_level(space.curves, traced, size, allowed_short(pair, model))[1]
            cost += line_cost * capped_mean(space.review, traced.review_bins, float(size)) / size
            daily = cost / pair.review_days + case_cost * pair.mean / size
            costs[item[row], size] += weight[row] * daily
