"""The expected figures of a grid of policies: the explain page's cost map and look-up table."""

import math
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invopt.domain.quantities import BASE_UNITS, to_base_units
from invopt.planning.policies.expected.what_if import evaluate_policies
from invopt.reporting.pages.explain.pair import PublishedPair

_MOST_STEPS = 80  # along an axis: at most 6,600 policies, or 400 KB of page
_MOST_STEPS_IF_LOST = 30  # each policy may then need a simulation of some 100,000 lines
_ROUND_FACTORS = (1, 2, 3, 5)


def cost_grid(pair: PublishedPair) -> dict[str, Any]:
    """`figures[row][column]` is for `orderUpTos[row]` and `reorderPoints[column]`, in base units.

    A row ends where s would pass S. The axes run through today's and the recommended policy.
    """
    named = to_base_units(np.array([pair.recommended, pair.today or pair.recommended]))
    largest_line = int(pair.line_quantities.max(initial=0))
    low, high = named.max(axis=0).tolist()
    reach = max(3 * high // 2, high + pair.rates.multiple, largest_line + pair.rates.multiple)
    widest = min(max(2 * low, low + largest_line, reach // 5), reach)
    divisor = math.gcd(pair.rates.multiple, *np.unique(pair.line_quantities).tolist())
    steps = _MOST_STEPS_IF_LOST if pair.rates.lost else _MOST_STEPS
    reorder_points = np.union1d(_axis(widest, divisor, steps), named[:, 0])
    order_up_tos = np.union1d(_axis(reach, divisor, steps), named[:, 1])

    rows, columns = np.nonzero(reorder_points <= order_up_tos[:, None])
    prices = evaluate_policies(
        pair.what_if, reorder_points[columns] / BASE_UNITS, order_up_tos[rows] / BASE_UNITS
    )
    by_name = {
        "stock": prices.stock,
        "stockouts": 365 * prices.stockouts_per_day,
        "orders": 365 * prices.order_lines_per_day,
        "cost": 365 * prices.cost_per_day,
        "holdingCost": 365 * prices.holding_cost_per_day,
        "orderingCost": 365 * prices.ordering_cost_per_day,
        "stockoutCost": 365 * prices.stockout_cost_per_day,
        "backroomCost": 365 * prices.backroom_cost_per_day,
    }
    figures = np.column_stack(list(by_name.values())).round(4)
    return {
        "reorderPoints": reorder_points.tolist(),
        "orderUpTos": order_up_tos.tolist(),
        "names": list(by_name),
        "figures": [figures[rows == row].tolist() for row in range(len(order_up_tos))],
    }


def _axis(reach: int, divisor: int, most_steps: int) -> NDArray[np.int64]:
    """The step is the finest that divides the divisor of lines and packs, or a round multiple."""
    least = reach / most_steps
    if least <= divisor:
        grain = math.gcd(divisor, BASE_UNITS)  # no fractions where all quantities are whole
        parts = (part for part in range(most_steps, 0, -1) if divisor % (part * grain) == 0)
        steps = (divisor // part for part in parts)
    else:
        steps = (divisor * factor * 10**power for power in count() for factor in _ROUND_FACTORS)
    step = next(step for step in steps if step >= least)
    return np.arange(0, reach + step, step)
