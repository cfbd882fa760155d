"""The paper's deterministic model (equations 1 to 27) as a mixed-integer program, on HiGHS.

Demand is each item's mean, week after week, so the plan keeps no safety stock. Binary variables
with big-M rows make each order follow the (s, S) rule.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, inf

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from invopt.runtime.errors import InvoptError
from invopt.warehouse.model.problem import Item, Policies, Problem
from invopt.warehouse.model.scenarios import Floats

_MOST_ITEM_WEEKS = 20_000  # by judgement; far smaller models already run out of time


@dataclass(frozen=True)
class MilpSolution:
    policies: Policies
    cost: float  # under the known demand
    gap: float  # the share of `cost` that HiGHS could not prove necessary
    optimal: bool


def mean_demand(problem: Problem) -> Floats:
    """Item × week, in whole steps. Rounding the running total keeps slow items' demand."""
    step = np.array([item.step for item in problem.items])[:, None]
    running = problem.demand.mean[:, None] / step * np.arange(problem.horizon_weeks + 1)
    return np.diff(np.rint(running), axis=1) * step


def solve_milp(
    problem: Problem, demand: Floats, budget: float, time_limit_seconds: float
) -> MilpSolution | None:
    """Return the best plan for known `demand`, or None if there is none or time ran out."""
    if demand.size > _MOST_ITEM_WEEKS:
        raise InvoptError(
            f"The milp method takes at most {_MOST_ITEM_WEEKS:,} items × weeks, not "
            f"{demand.size:,}. Use the price method."
        )
    program = _Program()
    purchases: dict[int, float] = {}
    levels = np.array(
        [
            _add_item(program, item, weeks / item.step, problem, purchases)
            for item, weeks in zip(problem.items, demand, strict=True)
        ]
    )
    program.require(purchases, -inf, budget)  # equation 22
    rows, columns, values = zip(*program.entries, strict=True)
    matrix = csr_array((values, (rows, columns)), shape=(len(program.low), len(program.cost)))
    result = milp(
        program.cost,
        integrality=program.whole,
        bounds=Bounds(0, program.most),
        constraints=LinearConstraint(matrix, program.low, program.high),
        options={"time_limit": time_limit_seconds, "mip_rel_gap": 0},
    )
    if result.x is None:
        return None
    step = np.array([item.step for item in problem.items])
    policies = Policies(*(np.rint(result.x[levels.T]).clip(0) * step))
    return MilpSolution(policies, float(result.fun), float(result.mip_gap), result.status == 0)


class _Program:
    """Variables of at least 0, and rows given as {variable: coefficient}."""

    def __init__(self) -> None:
        self.cost: list[float] = []
        self.most: list[float] = []
        self.whole: list[bool] = []
        self.entries: list[tuple[int, int, float]] = []
        self.low: list[float] = []
        self.high: list[float] = []

    def variable(self, most: float, cost: float = 0.0, *, whole: bool = False) -> int:
        self.cost.append(cost)
        self.most.append(most)
        self.whole.append(whole)
        return len(self.cost) - 1

    def require(self, terms: dict[int, float], low: float, high: float) -> None:
        self.entries += [(len(self.low), variable, value) for variable, value in terms.items()]
        self.low.append(low)
        self.high.append(high)


def _add_item(
    program: _Program,
    item: Item,
    demand: Sequence[float],
    problem: Problem,
    purchases: dict[int, float],
) -> tuple[int, int]:
    """Add one item, counted in steps, and return its variables s and S."""
    variable, require = program.variable, program.require
    multiple, opening = item.order_multiple / item.step, item.opening_stock / item.step
    grain = opening % 1 or 1.0  # a position above a whole level is above it by at least this
    top = ceil(opening + sum(demand)) + 1  # equations 23 and 24: no more is ever of use
    big = top + multiple + 1
    reorder_point, order_up_to = variable(top, whole=True), variable(top, whole=True)
    # s = S orders exactly when s = S − 1 does, but for a fraction of a step; (0, 0) never orders.
    stocked = variable(1, whole=True)
    require({order_up_to: 1, reorder_point: -1, stocked: -1}, 0, inf)
    require({order_up_to: 1, reorder_point: -1}, 0, item.widest_span / item.step)
    require({order_up_to: 1, stocked: -top}, -inf, 0)
    stock = variable(opening)
    require({stock: 1}, opening, opening)
    orders: list[int] = []
    short_weeks, lost_units = {}, {}
    for week, wanted in enumerate(demand):
        on_order = orders[max(week - item.lead_time_weeks, 0) :]
        position = {stock: 1.0, **dict.fromkeys(on_order, multiple)}
        ordering = variable(1, item.order_cost, whole=True)
        cases = variable(ceil(top / multiple), item.unit_cost * item.order_multiple, whole=True)
        orders.append(cases)
        purchases[cases] = item.unit_cost * item.order_multiple
        # Equations 10 and 11: an order is placed exactly when position ≤ s.
        require({**position, reorder_point: -1, ordering: big}, -inf, big)
        require({**position, reorder_point: -1, ordering: big, stocked: -big}, grain - big, inf)
        require({ordering: 1, stocked: -1}, -inf, 0)
        # Equations 16 to 18: it is the fewest cases that reach S.
        require({cases: 1, ordering: -ceil(top / multiple)}, -inf, 0)
        beyond = {**position, cases: multiple, order_up_to: -1}
        require({**beyond, ordering: -big}, -big, inf)
        require({**beyond, ordering: big}, -inf, big + multiple - (1 - grain or 1.0))
        # Equations 12 to 15 and 19 to 21: the balance, with sales lost only from an empty shelf.
        left = variable(big, item.holding_cost * item.step)
        lost, short = variable(wanted, item.shortage_cost * item.step), variable(1, whole=True)
        arrival = orders[week - item.lead_time_weeks] if week >= item.lead_time_weeks else None
        arriving = {} if arrival is None else {arrival: multiple}
        require({stock: 1, **arriving, lost: 1, left: -1}, wanted, wanted)
        require({lost: 1, short: -wanted}, -inf, 0)
        require({left: 1, short: big}, -inf, big)
        stock, short_weeks[short], lost_units[lost] = left, 1.0, 1.0
    require(short_weeks, 0, (1 - problem.service) * len(demand) + 1e-9)
    require(lost_units, 0, (1 - problem.fill_rate) * sum(demand) + 1e-9)
    return reorder_point, order_up_to
