"""The paper's deterministic model (equations 1 to 27) as a mixed-integer program, on HiGHS.

Demand is each week's mean, so the plan keeps no safety stock. Binary variables with big-M rows make
each order follow one (s, S) rule for the whole horizon.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, inf

import numpy as np

from invopt.dc.warehouse.model.demand import Floats, means_by_week
from invopt.dc.warehouse.model.problem import Item, Policies, Problem
from invopt.runtime.errors import InvoptError

_MOST_ITEM_WEEKS = 20_000  # by judgement; far smaller models already run out of time
_START_ITEM_WEEKS = 1_000  # by judgement: 208 already leave a gap after 20 s
_START_SHARE = 0.25  # of the genetic algorithm's time limit; by judgement


@dataclass(frozen=True)
class MilpSolution:
    policies: Policies
    cost: float  # under the known demand
    gap: float  # the share of `cost` that HiGHS could not prove necessary
    optimal: bool


def mean_demand(problem: Problem) -> Floats:
    """Item × week, in whole steps. Rounding the running total keeps slow items' demand."""
    step = np.array([item.step for item in problem.items])[:, None]
    running = (means_by_week(problem.demand, problem.horizon_weeks) / step).cumsum(axis=1)
    return np.diff(np.rint(running), axis=1, prepend=0) * step


def milp_start(problem: Problem, budget: float, time_limit_seconds: float) -> Policies | None:
    """The plan from which the paper starts its genetic algorithm, if it is in reach."""
    if len(problem) * problem.horizon_weeks > _START_ITEM_WEEKS:
        return None
    seconds = _START_SHARE * time_limit_seconds
    solved = solve_milp(problem, mean_demand(problem), budget, seconds)
    return None if solved is None else solved.policies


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
    lead, due = item.lead_time_weeks, np.floor(item.arrivals / item.step)
    top = ceil(opening + sum(due) + sum(demand)) + 1  # no more is ever of use
    big = top + sum(due) + multiple + 1
    # Equations 23 and 24.
    reorder_point = variable(min(top, item.highest_reorder_point / item.step), whole=True)
    order_up_to = variable(min(top, item.highest_order_up_to / item.step), whole=True)
    # s = S orders exactly when s = S − 1 does, but for a fraction of a step; (0, 0) never orders.
    stocked = variable(1, whole=True)
    require({order_up_to: 1, reorder_point: -1, stocked: -1}, 0, inf)
    require({order_up_to: 1, reorder_point: -1}, 0, item.widest_span / item.step)
    require({order_up_to: 1, stocked: -top}, -inf, 0)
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
