"""The paper's deterministic model (equations 1 to 27) as a mixed-integer program, on HiGHS.

Demand is each week's mean, so the plan keeps no safety stock. Binary variables with big-M rows make
each order follow one (s, S) rule for the whole horizon.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, inf

import numpy as np

from invopt.papers.warehouse.problem import Item, Policies, Problem
from invopt.papers.warehouse.scenarios import Floats
from invopt.runtime.errors import InvoptError

_MOST_ITEM_WEEKS = 20_000  # heuristic: far smaller models already run out of time
_START_ITEM_WEEKS = 1_000  # heuristic: 208 already leave a gap after 20 s
_START_SHARE = 0.25  # of the genetic algorithm's time limit; heuristic: most is left for breeding


@dataclass(frozen=True)
class MilpSolution:
    policies: Policies
    cost: float  # under the known demand
    gap: float  # the share of `cost` that HiGHS could not prove necessary
    optimal: bool


def mean_demand(problem: Problem) -> Floats:
    """Item × week, in whole steps. Rounding the running total keeps slow items' demand."""
    step = problem.columns.step[:, None]
    return np.diff(np.rint((problem.weekly_means / step).cumsum(axis=1)), prepend=0) * step


def milp_start(problem: Problem, budget: float, time_limit_seconds: float) -> Policies | None:
    """Return the plan from which the paper starts its genetic algorithm, if it is in reach.

    Args:
        problem, budget: As for `solve_milp`.
        time_limit_seconds: The genetic algorithm's, of which this takes a share.
    """
    if len(problem) * problem.horizon_weeks > _START_ITEM_WEEKS:
        return None
    solved = solve_milp(problem, budget, _START_SHARE * time_limit_seconds)
    return None if solved is None else solved.policies


def solve_milp(problem: Problem, budget: float, time_limit_seconds: float) -> MilpSolution | None:
    """Return the best plan for mean demand, or None if there is none or time ran out.

    Args:
        problem, budget: What to plan, and the limit on its purchases over the horizon.
        time_limit_seconds: HiGHS then gives the best plan that it has found.
    """
    demand = mean_demand(problem)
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
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import
    from scipy.sparse import csr_array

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
    policies = Policies(*(np.rint(result.x[levels.T]).clip(0) * problem.columns.step))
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

    def require(self, row: dict[int, float], low: float, high: float) -> None:
        self.entries += [(len(self.low), variable, value) for variable, value in row.items()]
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
    # A position is whole, or has the opening stock's fraction until a shortage clears it. So one
    # that is above or below a whole level differs from it by at least this much.
    fraction = opening % 1
    above = fraction or 1.0
    below = 1 - fraction
    lead, due = item.lead_time_weeks, np.floor(item.arrivals / item.step)
    top = ceil(opening + sum(due) + sum(demand)) + 1  # no more is ever of use
    big = top + sum(due) + multiple + 1
    # Equations 23 and 24.
    reorder_point = variable(min(top, item.highest_reorder_point / item.step), whole=True)
    order_up_to = variable(min(top, item.highest_order_up_to / item.step), whole=True)
    # `apart` is 1 if s < S. Without a fraction, s = S > 0 acts as s = S − 1, and is left out.
    apart = variable(1, whole=True)
    require({order_up_to: 1, reorder_point: -1, apart: -1}, 0, inf)
    require({order_up_to: 1, reorder_point: -1 if fraction else 0, apart: -top}, -inf, 0)
    require({order_up_to: 1, reorder_point: -1}, 0, item.widest_span / item.step)
    stock, one = variable(opening), variable(1)
    require({stock: 1}, opening, opening)
    require({one: 1}, 1, 1)
    orders: list[int] = []
    short_weeks, lost_units = {}, {}
    for week, wanted in enumerate(demand):
        on_order = orders[max(week - lead, 0) :]
        position = {stock: 1.0, **dict.fromkeys(on_order, multiple)}
        if coming := due[week : week + lead + 1].sum():
            position[one] = coming
        ordering = variable(1, item.order_cost, whole=True)
        cases = variable(ceil(top / multiple), item.unit_cost * item.order_multiple, whole=True)
        orders.append(cases)
        purchases[cases] = item.unit_cost * item.order_multiple
        # Equations 10 and 11: an order is placed exactly when position ≤ s, or < s if s = S.
        over_s = {**position, reorder_point: -1, ordering: big}
        require({**over_s, apart: -below}, -inf, big - below)
        require({**over_s, apart: -above}, 0, inf)
        # Equations 16 to 18: it is the fewest cases that reach S.
        require({cases: 1, ordering: -ceil(top / multiple)}, -inf, 0)
        beyond = {**position, cases: multiple, order_up_to: -1}
        require({**beyond, ordering: -big}, -big, inf)
        require({**beyond, ordering: big}, -inf, big + multiple - below)
        # Equations 12 to 15 and 19 to 21: the balance, with sales lost only from an empty shelf.
        left = variable(big, item.holding_cost * item.step)
        lost, short = variable(wanted, item.shortage_cost * item.step), variable(1, whole=True)
        arriving = {orders[week - lead]: multiple} if week >= lead else {}
        net = wanted - due[week : week + 1].sum()
        require({stock: 1, **arriving, lost: 1, left: -1}, net, net)
        require({lost: 1, short: -wanted}, -inf, 0)
        require({left: 1, short: big}, -inf, big)
        stock = left
        if week >= item.first_counted_week:
            short_weeks[short] = lost_units[lost] = 1.0
    counted = demand[item.first_counted_week :]
    require(short_weeks, 0, (1 - problem.service) * len(counted) + 1e-9)
    require(lost_units, 0, (1 - problem.fill_rate) * sum(counted) + 1e-9)
    return reorder_point, order_up_to
