"""Choose each pair's policy under its rules, and say why: one kernel call a store."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.demand import StoreDemand, demand_of
from invopt.domain.quantities import UNSET
from invopt.planning.policies.expected.cheapest import cheapest
from invopt.planning.policies.expected.lost_sales import Trials, evaluate_policy
from invopt.planning.policies.expected.pricing import Performance, pair_of
from invopt.planning.policies.expected.spans import Spans
from invopt.planning.policies.expected.tables import Workspace
from invopt.planning.policies.rules import Rules, limits_of, unlimited, within
from invopt.planning.policies.status import Status
from invopt.runtime.compiling import kernel
from invopt.simulation.cost_rates import StoreCostRates, pair_rates


class Choices(NamedTuple):
    """A row for each pair."""

    policy: NDArray[np.int64]  # (s, S); given on entry if the paper's method proposed it
    saving: NDArray[np.float64]  # on each standing policy, by the paper's path; else NaN
    status: NDArray[np.int64]  # on entry, the status that holds if no rule applies
    performance: NDArray[np.float64]  # the fields of `Performance`
    current_performance: NDArray[np.float64]  # of the policy in force, where there is one
    best: NDArray[np.int64]  # the policy before stability keeps a standing one
    best_performance: NDArray[np.float64]


def empty_choices(status: NDArray[np.int64]) -> Choices:
    """With no policy chosen yet.

    Args:
        status: Each pair's `Status` if no rule applies.
    """
    policy, best = np.full((2, len(status), 2), UNSET, np.int64)
    performance, current_performance, best_performance = np.full(
        (3, len(status), len(Performance._fields)), np.nan
    )
    saving = np.full((len(status), 2), np.nan)
    return Choices(policy, saving, status, performance, current_performance, best, best_performance)


@kernel
def choose_policies(
    demand: StoreDemand,
    spans: Spans,
    store_rates: StoreCostRates,
    rules: Rules,
    workspace: Workspace,
    trials: Trials | None,
    choices: Choices,
) -> None:
    """Search each pair's policy, apply its rules, and evaluate the result.

    Args:
        demand, store_rates, rules: A row for each pair. One with a rate of 0 is not searched.
        spans: The store's protection intervals, from `spans_of`.
        workspace: From `empty_workspace`.
        trials: From `empty_trials`, or None if no pair loses sales.
        choices: Receives the results.
    """
    for row in range(len(demand.rate)):
        pair = pair_of(
            demand_of(demand, row),
            spans,
            pair_rates(store_rates, row),
            rules.service_target,
            workspace,
        )
        limits = limits_of(rules.limits, row)
        if trials is not None:
            trials.state.row = row
        most_short = pair.demand.rate * (1 - rules.service_target) * (1 + 1e-9)
        most_short = most_short if rules.service_target > 0 else math.inf
        status, fixed = choices.status[row], rules.fixed[row, 0] != UNSET

        policy = (choices.policy[row, 0], choices.policy[row, 1])
        searching = policy[0] == UNSET and pair.demand.rate > 0
        if fixed:
            policy, status = (rules.fixed[row, 0], rules.fixed[row, 1]), rules.fixed_status[row]
        elif searching:
            policy = cheapest(pair, unlimited(), math.inf, trials)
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
                policy = cheapest(pair, limits, math.inf, trials)
            policy = within(policy, limits)
        if not fixed and rules.protected[row]:
            floor = rules.standing[row, 0]
            policy = within((max(policy[0], floor[0]), max(policy[1], floor[1])), limits)
        figures = evaluate_policy(pair, policy, trials)

        conflict = rules.conflict[row]
        if figures.stockouts > most_short and not fixed:
            policy = cheapest(pair, limits, most_short, trials)
            if policy[0] == UNSET:  # none meets the target, so take the fullest that is allowed
                full = int(pair.reach) // pair.rates.multiple * pair.rates.multiple
                policy = within((full, full), limits)
            # On a coarse lattice, or with a tail beyond it, the search may just miss the target.
            stride = pair.lattice.step
            while True:
                figures = evaluate_policy(pair, policy, trials)
                raised = within((policy[0] + stride, policy[1] + stride), limits)
                if (
                    figures.stockouts <= most_short
                    or raised == policy
                    or policy[0] > 100 * pair.reach
                ):
                    break
                policy, stride = raised, 2 * stride
            status = Status.SERVICE_TARGET.value
            conflict = conflict or figures.stockouts > most_short

        choices.best[row, 0], choices.best[row, 1] = policy
        for figure in range(len(figures)):
            choices.best_performance[row, figure] = figures[figure]

        # The last published policy is a second candidate, or results would churn for as long as
        # store_items lag behind them, as in shadow.
        current = figures
        for rank in range(2):
            standing = (rules.standing[row, rank, 0], rules.standing[row, rank, 1])
            if standing == policy:
                break
            if standing[0] == UNSET:
                continue
            old = evaluate_policy(pair, standing, trials)
            current = old if rank == 0 else current
            if fixed:
                break
            saving = choices.saving[row, rank]
            if math.isnan(saving):
                saving = 1 - figures.cost / old.cost if old.cost > 0 else 0.0
            allowed = within(standing, limits) == standing and old.stockouts <= most_short
            allowed &= rank == 0 or not rules.protected[row]
            if allowed and pair.demand.rate > 0 and max(saving, 0.0) < rules.min_saving:
                policy, figures, status = standing, old, Status.KEPT.value
                break

        choices.policy[row, 0], choices.policy[row, 1] = policy
        choices.status[row] = Status.CONFLICT.value if conflict else status
        for figure in range(len(figures)):
            choices.performance[row, figure] = figures[figure]
            choices.current_performance[row, figure] = current[figure]
