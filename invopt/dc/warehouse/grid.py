"""Budgets × confidences: the paper's Table 5, each factor's effect, and the service curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.special import fdtrc

from invopt.dc.warehouse.model.demand import Floats
from invopt.dc.warehouse.model.problem import Problem
from invopt.dc.warehouse.plan import Planner
from invopt.dc.warehouse.results import levels_table, plan_table, summary_of
from invopt.dc.warehouse.schema import WAREHOUSE_CURVE, WAREHOUSE_GRID


@dataclass(frozen=True)
class Grid:
    summaries: list[dict[str, Any]]  # by budget, then confidence
    cells: pa.Table  # WAREHOUSE_GRID
    plans: pa.Table  # WAREHOUSE_PLAN, for the cells that have one
    levels: pa.Table  # WAREHOUSE_LEVELS of those cells, with their budget and confidence
    curve: pa.Table  # WAREHOUSE_CURVE
    effects: dict[str, Any]


def plan_grid(
    problem: Problem,
    budgets: Sequence[float],
    confidences: Sequence[float],
    method: str = "price",
    time_limit_seconds: float = 60,
) -> Grid:
    budgets, confidences = sorted(set(budgets)), sorted(set(confidences))
    summaries, plans, levels, curve = {}, {}, {}, []
    for confidence in confidences:
        planner = Planner(problem, confidence)
        for budget in budgets:
            outcome = planner.plan(budget, method, time_limit_seconds)
            summaries[budget, confidence] = summary_of(outcome)
            plans[budget, confidence] = plan_table(outcome)
            weeks = levels_table(outcome)
            for name, value in (("budget", budget), ("confidence", confidence)):
                weeks = weeks.append_column(name, pa.repeat(float(value), len(weeks)))
            levels[budget, confidence] = weeks
        curve += [
            {"confidence": confidence, "service": service, "least_budget": float(ceil(least))}
            for service, least in zip(
                planner.curve.service, planner.curve.least_budget, strict=True
            )
        ]
    cells = pa.Table.from_pylist(
        [_cell(summaries[key]) for key in sorted(summaries)], schema=WAREHOUSE_GRID
    )
    costs = cells["total_cost_mean"].to_numpy().reshape(len(budgets), len(confidences))
    return Grid(
        [summaries[key] for key in sorted(summaries)],
        cells,
        pa.concat_tables(plans[key] for key in sorted(plans)),
        pa.concat_tables(levels[key] for key in sorted(levels)),
        pa.Table.from_pylist(curve, schema=WAREHOUSE_CURVE),
        factor_effects(budgets, confidences, costs),
    )


def _cell(summary: dict[str, Any]) -> dict[str, Any]:
    return summary | {
        f"{cost}_cost_{statistic}": value
        for cost, figures in summary.get("costs", {}).items()
        for statistic, value in figures.items()
    }


def factor_effects(
    budgets: Sequence[float], confidences: Sequence[float], costs: Floats
) -> dict[str, Any]:
    """Two-way ANOVA, cost = mean + budget effect + confidence effect: the paper's Table 6.

    Cells without a plan (NaN) are left out, so each factor's sum of squares is adjusted for the
    other. F and p are None where the fit leaves no residual to compare with.
    """
    known = np.nonzero(~np.isnan(costs))
    if not len(known[0]):
        return {}
    cost = costs[known] - costs[known].mean()
    present = [np.unique(cells) for cells in known]
    designs = [cells[:, None] == levels for cells, levels in zip(known, present, strict=True)]

    def fit(*columns: Any) -> tuple[Floats, float, int]:
        design = np.hstack(columns).astype(float)
        weights, _, rank, _ = np.linalg.lstsq(design, cost)
        return weights, float(((cost - design @ weights) ** 2).sum()), int(rank)

    weights, residual, rank = fit(*designs)
    spare = len(cost) - rank
    effects = {}
    for factor, (name, levels) in enumerate((("budget", budgets), ("confidence", confidences))):
        own = np.split(weights, [len(present[0])])[factor]
        _, without, lower_rank = fit(designs[1 - factor])
        squares, degrees = max(without - residual, 0.0), rank - lower_rank
        testable = spare and degrees and residual > 1e-9
        ratio = squares / degrees / (residual / spare) if testable else None
        effects[name] = {
            "levels": [levels[level] for level in present[factor]],
            "effects": (own - own.mean()).tolist(),
            "sum_of_squares": squares,
            "f": ratio,
            "p": None if ratio is None else float(fdtrc(degrees, spare, ratio)),
        }
    return effects
