"""Budgets × confidences: the paper's Table 5, each factor's effect, and the service curve."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.special import fdtrc

from invopt.dc.warehouse.plan import Planner, PlanOutcome
from invopt.dc.warehouse.results import levels_table, plan_table, summary_of
from invopt.dc.warehouse.schema import WAREHOUSE_CURVE, WAREHOUSE_GRID
from invopt.papers.warehouse.problem import Problem
from invopt.papers.warehouse.scenarios import Floats


def plan_grid(
    problem: Problem,
    budgets: Sequence[float],
    confidences: Sequence[float],
    method: str,
    time_limit_seconds: float,
) -> tuple[dict[str, Any], dict[str, pa.Table]]:
    """Return the summary, whose cells are by budget and then confidence, and the tables.

    Args:
        problem, method, time_limit_seconds: As for `Planner` and its `plan`.
        budgets, confidences: The levels of the two factors, ascending and distinct.
    """
    outcomes = {}
    curve = []
    for confidence in confidences:
        planner = Planner(problem, confidence)
        for budget in budgets:
            outcomes[budget, confidence] = planner.plan(budget, method, time_limit_seconds)
        for service, least in zip(planner.curve.service, planner.curve.least_budget, strict=True):
            curve.append((confidence, service, np.ceil(least)))
    ordered = [outcomes[key] for key in sorted(outcomes)]
    cells = list(map(summary_of, ordered))
    tables = {
        "grid": pa.Table.from_pylist(list(map(_cell, cells)), schema=WAREHOUSE_GRID),
        "grid_plans": pa.concat_tables(map(plan_table, ordered)),
        "grid_levels": pa.concat_tables(map(_levels, ordered)),
        "curve": pa.table(list(np.transpose(curve)), schema=WAREHOUSE_CURVE),
    }
    costs = tables["grid"]["total_cost_mean"].to_numpy().reshape(len(budgets), -1)
    return {"cells": cells, "effects": factor_effects(budgets, confidences, costs)}, tables


def _levels(outcome: PlanOutcome) -> pa.Table:
    weeks = levels_table(outcome)
    for name in ("budget", "confidence"):
        weeks = weeks.append_column(name, pa.repeat(float(getattr(outcome, name)), len(weeks)))
    return weeks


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
