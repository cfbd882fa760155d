"""Each pair's best policy and cost, in cases and unpacked (section 4.3)."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.dc.unpacking.schema import PAIRS, PARTS, UNPACKING_STORES, WAYS
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.costs import (
    NO_DEMAND,
    Model,
    Pairs,
    build_model,
    build_pairs,
    daily_costs,
    take_pair,
)
from invopt.papers.unpacking.curves import Workspace, allowed_short, empty_workspace, trace
from invopt.papers.unpacking.ordering import (
    Search,
    best_level,
    best_multiple,
    best_order_up_to,
    drivers_of,
)
from invopt.runtime.compiling import kernel

# The rows of one way's results, after those of its cost parts.
_REORDER_POINT, _ORDER_SIZE, _SHORT_SHARE, _ROWS = range(len(PARTS), len(PARTS) + 4)


def evaluate_pairs(pairs: pa.Table, settings: UnpackingSettings) -> pa.Table:
    """Turn a table with the columns of PAIRS into one of UNPACKING_STORES.

    A pair without demand is never ordered, so it costs nothing either way.
    """
    model = build_model(settings)
    results = np.zeros((len(WAYS), _ROWS, len(pairs)))
    results[:, _ORDER_SIZE] = 1
    too_small = np.zeros(len(pairs), np.bool_)
    _evaluate(build_pairs(pairs), model, empty_workspace(model), results, too_small)

    columns = {name: pairs[name] for name in PAIRS.names}
    for way, rows in zip(WAYS, results, strict=True):
        columns[f"{way}_cost"] = rows[: len(PARTS)].sum(axis=0)
        columns[f"{way}_reorder_point"] = rows[_REORDER_POINT].astype(np.int64)
        columns[f"{way}_fill_rate"] = np.clip(1 - rows[_SHORT_SHARE], 0, 1)
        columns |= {f"{way}_{part}_cost": rows[index] for index, part in enumerate(PARTS)}
    columns["unpacked_min_order"] = results[WAYS.index("unpacked"), _ORDER_SIZE].astype(np.int64)
    columns["shelf_too_small"] = too_small
    return pa.table(columns, schema=UNPACKING_STORES)


@kernel
def _evaluate(
    pairs: Pairs,
    model: Model,
    space: Workspace,
    results: NDArray[np.float64],
    too_small: NDArray[np.bool_],
) -> None:
    line_cost = model.unpacked.pick_line + model.stacking_line
    for row in range(len(pairs.mean)):
        pair, frequencies = take_pair(pairs, row)
        if pair.mean < NO_DEMAND:
            continue
        largest = reach = model.largest_min_order
        holding = model.holding * pair.pack_cost * pair.review_days
        if not (model.constrained or model.multiples) and line_cost < holding * (largest - 1):
            # S never exceeds the largest demand by more: holding would outweigh an order line.
            reach = int(line_cost / holding) + 2
        traced = trace(pair, frequencies, model, max(reach, pair.case_size), space)
        too_small[row] = traced.shelf_fill_rate < model.fill_rate
        allowed = allowed_short(pair, model)
        search = Search(holding, line_cost, allowed, largest)
        for way in range(2):
            multiples = way == 0 or model.multiples
            if way == 0:
                size = pair.case_size
                level = best_level(space.curves, traced, size, allowed)[0]
            elif multiples:
                level, size = best_multiple(space, traced, search)
            else:
                level, size = best_order_up_to(space, traced, search)
            drivers = drivers_of(space, traced, level, size, multiples)
            handling = model.in_cases if way == 0 else model.unpacked
            for part, cost in enumerate(daily_costs(pair, model, handling, drivers)):
                results[way, part, row] = cost
            # The paper orders below s; we publish the level at or below which to order.
            results[way, _REORDER_POINT, row] = traced.first + level - 1
            results[way, _ORDER_SIZE, row] = size
            results[way, _SHORT_SHARE, row] = drivers.short / (pair.mean * pair.review_days)
