"""Each pair's least cost in cases and unpacked (section 4.3), and by case size (section 6.4)."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.costs import (
    NO_DEMAND,
    PARTS,
    WAYS,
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
    """Add each way's best policy and its cost for a day, as columns of `unpacking_stores`.

    A pair without demand is never ordered, so it costs nothing either way.

    Args:
        pairs: With the columns that `build_pairs` reads.
        settings: The costs and the variant of the model.
    """
    model = build_model(settings)
    results = np.zeros((len(WAYS), _ROWS, len(pairs)))
    results[:, _ORDER_SIZE] = 1
    too_small = np.zeros(len(pairs), np.bool_)
    _evaluate(build_pairs(pairs), model, empty_workspace(model), results, too_small)

    columns = {name: pairs[name] for name in pairs.column_names}
    for way, rows in zip(WAYS, results, strict=True):
        columns[f"{way}_cost"] = rows[: len(PARTS)].sum(axis=0)
        columns[f"{way}_reorder_point"] = rows[_REORDER_POINT].astype(np.int64)
        columns[f"{way}_fill_rate"] = np.clip(1 - rows[_SHORT_SHARE], 0, 1)
        columns |= {f"{way}_{part}_cost": rows[index] for index, part in enumerate(PARTS)}
    columns["unpacked_min_order"] = results[WAYS.index("unpacked"), _ORDER_SIZE].astype(np.int64)
    columns["shelf_too_small"] = too_small
    return pa.table(columns)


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
                level = best_level(space, traced, size, allowed, 0.0)[0]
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


def add_case_costs(
    pairs: pa.Table, settings: UnpackingSettings, item: NDArray[np.intp], costs: NDArray[np.float64]
) -> None:
    """Add each pair's weighted cost for a day, in cases of each size, to that of its item.

    Args:
        pairs, settings: As for `evaluate_pairs`, with a column `weight`.
        item: Each pair's row of `costs`.
        costs: Item × the packs in a case, up to `largest_min_order`. Column 0 is left as it is.
    """
    model = build_model(settings)
    weight = pairs["weight"].to_numpy().copy()
    _add_case_costs(build_pairs(pairs), item, weight, model, empty_workspace(model), costs)


@kernel
def _add_case_costs(
    pairs: Pairs,
    item: NDArray[np.intp],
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
            _, cost = best_level(space, traced, size, allowed_short(pair, model), line_cost)
            daily = cost / pair.review_days + case_cost * pair.mean / size
            costs[item[row], size] += weight[row] * daily
