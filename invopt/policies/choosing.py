"""Choose each pair's policy under its rules, and say why: one kernel call a store."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.chain.quantities import UNSET
from invopt.demand.forecast import Demand, demand_of
from invopt.policies.expected.lattice import Lattice, lattice_for, to_levels
from invopt.policies.expected.positions import Tables
from invopt.policies.expected.pricing import (
    Loaded,
    PairModel,
    Price,
    load,
    nothing_loaded,
    pair_of,
    points_for,
    price,
    too_coarse,
)
from invopt.policies.expected.search import Bounds, search
from invopt.policies.expected.spans import Spans
from invopt.policies.rules import Limits, Rules, limits_of, unlimited, within
from invopt.policies.status import Status
from invopt.runtime.compiling import INNER, LEAN, kernel
from invopt.shelf.terms import Tariff, terms_of


class Choices(NamedTuple):
    """A row for each pair."""

    policy: NDArray[np.int64]  # (s, S); given on entry if the paper's method proposed it
    saving: NDArray[np.float64]  # on each standing policy, by the paper's path; else NaN
    status: NDArray[np.int64]  # on entry, the status that holds if no rule applies
    price: NDArray[np.float64]  # the fields of `Price`
    current_price: NDArray[np.float64]  # of the policy in force, where there is one


@kernel(**LEAN)
def choose_policies(
    demand: Demand, spans: Spans, tariff: Tariff, rules: Rules, tables: Tables, choices: Choices
) -> None:
    for row in range(len(demand.rate)):
        pair = pair_of(demand_of(demand, row), spans, terms_of(tariff, row), rules.service_target)
        limits = limits_of(rules.limits, row)
        most_short = pair.demand.rate * (1 - rules.service_target) * (1 + 1e-9)
        status, loaded, fixed = choices.status[row], nothing_loaded(), rules.fixed[row, 0] != UNSET

        policy = (choices.policy[row, 0], choices.policy[row, 1])
        searching = policy[0] == UNSET and pair.demand.rate > 0
        if fixed:
            policy, status = (rules.fixed[row, 0], rules.fixed[row, 1]), rules.fixed_status[row]
        elif searching:
            policy, loaded = cheapest(pair, unlimited(), math.inf, tables, loaded)
        elif policy[0] == UNSET:
            policy = (0, 0)
        if not fixed and within(policy, limits) != policy:
            if policy[0] < limits.lowest_reorder:
                status = Status.MIN_REORDER_POINT.value
            elif policy[0] > limits.highest_reorder or policy[1] > limits.highest_up_to:
                status = rules.cap_status[row]
            else:
                status = Status.MIN_ORDER_QUANTITY.value
            if searching:
                policy, loaded = cheapest(pair, limits, math.inf, tables, loaded)
            policy = within(policy, limits)
        priced, loaded = price(pair, policy, tables, loaded)

        conflict = rules.conflict[row]
        if priced.stockouts > most_short and not fixed:
            policy, priced, loaded = _serving(pair, limits, most_short, tables, loaded)
            status = Status.SERVICE_TARGET.value
            conflict = conflict or priced.stockouts > most_short

        # The last published policy is a second candidate, or results would churn for as long as
        # store_items lag behind them, as in shadow.
        current = priced
        for rank in range(2):
            standing = (rules.standing[row, rank, 0], rules.standing[row, rank, 1])
            if standing == policy:
                break
            if standing[0] == UNSET:
                continue
            old, loaded = price(pair, standing, tables, loaded)
            current = old if rank == 0 else current
            if fixed:
                break
            saving = choices.saving[row, rank]
            if math.isnan(saving):
                saving = 1 - priced.cost / old.cost
            allowed = within(standing, limits) == standing and old.stockouts <= most_short
            if allowed and pair.demand.rate > 0 and max(saving, 0.0) < rules.min_saving:
                policy, priced, status = standing, old, Status.KEPT.value
                break

        choices.policy[row, 0], choices.policy[row, 1] = policy
        choices.status[row] = Status.CONFLICT.value if conflict else status
        for figure in range(len(priced)):
            choices.price[row, figure] = priced[figure]
            choices.current_price[row, figure] = current[figure]


@kernel(**INNER)
def cheapest(
    pair: PairModel, limits: Limits, most_short: float, tables: Tables, loaded: Loaded
) -> tuple[tuple[int, int], Loaded]:
    """The cheapest policy within the limits, or UNSET if all leave too many lines short."""
    lattice, reach = pair.lattice, pair.reach
    if limits.lowest_reorder > 0 or limits.least_gap > lattice.multiple:
        reach += limits.lowest_reorder + limits.least_gap
        lattice = lattice_for(pair.demand, lattice.multiple, reach)
    ordering = pair.terms.order_line * pair.spans.reviews_per_day
    policy = (UNSET, UNSET)
    while True:
        step = lattice.step
        loaded = load(pair, lattice, points_for(lattice, reach), tables, loaded)
        top = min(max(limits.highest_up_to // step, 1), loaded.shape.points - lattice.pack - 1)
        lowest = min(limits.lowest_reorder // step, top - 1) if limits.lowest_reorder > 0 else -1
        bounds = Bounds(
            lowest,
            min(limits.highest_reorder // step, top - 1),
            top,
            min(max(-(-limits.least_gap // step), 1), top - max(lowest, 0)),
            min(-(-limits.lowest_up_to // step), top),
            most_short,
        )
        found = search(tables, loaded.shape, ordering, bounds)
        if found.cost == math.inf:
            return policy, loaded
        policy = to_levels(lattice, (found.reorder, found.reorder + found.gap))
        if limits.least_gap > 0:
            # s lies just under the next point, and can drop to its own at no cost.
            reorder_point = min(policy[0], policy[1] - limits.least_gap)
            policy = (max(reorder_point, limits.lowest_reorder), policy[1])
        policy = within(policy, limits)
        if not too_coarse(lattice, policy[1]):
            if limits.least_gap > lattice.multiple and step > lattice.unit:
                return _shifted(pair, policy, limits, most_short, lattice, tables, loaded)
            return policy, loaded
        reach /= 2
        lattice = lattice_for(pair.demand, lattice.multiple, reach)


@kernel(**INNER)
def _shifted(
    pair: PairModel,
    policy: tuple[int, int],
    limits: Limits,
    most_short: float,
    lattice: Lattice,
    tables: Tables,
    loaded: Loaded,
) -> tuple[tuple[int, int], Loaded]:
    """Move s by ever smaller strides, at this S - s or the least, while the cost falls.

    A large minimum order makes the search's lattice much coarser than the safety stock needs.
    """
    best, loaded = price(pair, policy, tables, loaded)
    stride = lattice.step // lattice.unit
    while stride > 0:
        start = policy
        for gap in (limits.least_gap, start[1] - start[0]):
            for move in (-stride, 0, stride):
                reorder_point = max(start[0] + move * lattice.unit, 0)
                moved = within((reorder_point, reorder_point + gap), limits)
                priced, loaded = price(pair, moved, tables, loaded)
                if priced.cost < best.cost * (1 - 1e-9) and priced.stockouts <= most_short:
                    policy, best = moved, priced
        if policy == start:
            stride //= 2
    return policy, loaded


@kernel(inline="always")
def _serving(
    pair: PairModel, limits: Limits, most_short: float, tables: Tables, loaded: Loaded
) -> tuple[tuple[int, int], Price, Loaded]:
    """The cheapest policy that meets the service target; failing that, the fullest allowed."""
    policy, loaded = cheapest(pair, limits, most_short, tables, loaded)
    if policy[0] == UNSET:
        full = int(pair.reach) // pair.terms.multiple * pair.terms.multiple
        policy = within((full, full), limits)
    # On a coarse lattice, or with a tail beyond it, the search may miss the target by a hair.
    stride = pair.lattice.step
    while True:
        priced, loaded = price(pair, policy, tables, loaded)
        raised = within((policy[0] + stride, policy[1] + stride), limits)
        if priced.stockouts <= most_short or raised == policy or policy[0] > 100 * pair.reach:
            break
        policy, stride = raised, 2 * stride
    return policy, priced, loaded
