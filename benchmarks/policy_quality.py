"""How good the policies are on synthetic demand: against exhaustive search, the simulator and the
true optimum, and from one week to the next."""

import numpy as np

from benchmarks.kernels import synthetic_division
from benchmarks.known_demand import KnownStore, known_division
from benchmarks.yardsticks import best_on_path, least_expected_cost
from invopt.domain.demand import demand_of
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.settings.load import Settings, load_settings
from invopt.domain.supply import A_MONDAY
from invopt.forecast.estimation import forecast_store
from invopt.forecast.pooling import learn_division
from invopt.forecast.result import Forecast
from invopt.papers.pharmacy.search import PATH_DAYS, paper_search, path_cost
from invopt.planning.policies.expected.pricing import evaluate_if_owed, pair_of
from invopt.planning.policies.expected.tables import empty_workspace
from invopt.planning.policies.paper import path_of, sources_of
from invopt.planning.policies.status import Status
from invopt.planning.store_plan import StorePlan, plan_store
from invopt.simulation.cost_rates import item_cost_rates, pair_rates
from invopt.simulation.simulator import Path, empty_trace, simulate, trace_cost

WORKSPACE = empty_workspace()


def paper_gaps(history: StoreHistory, items: Items, forecast: Forecast, settings: Settings):
    """The local search's cost, the least, and the least in whole packs, on each pair's own path."""
    sources, trace = sources_of(history, items, forecast), empty_trace(PATH_DAYS)
    store_rates = item_cost_rates(
        items, forecast.item, settings.costs, settings.policy.unmet_demand
    )
    schedule = history.supply.usual_days(history.as_of_day)
    costs = []
    for row in range(len(forecast.item)):
        problem = (path_of(sources, row), schedule, pair_rates(store_rates, row))
        if len(problem[0].day):
            found = [
                paper_search(*problem, trace, False),
                *(best_on_path(*problem, trace, packs) for packs in (False, True)),
            ]
            costs.append([path_cost(*problem, policy, trace) for policy in found])
    return np.array(costs).T


def modelled_pairs(plan: StorePlan, items: Items, settings: Settings):
    """The pairs whose policy no rule has touched, each with that policy."""
    forecast = plan.forecast
    store_rates = item_cost_rates(
        items, forecast.item, settings.costs, settings.policy.unmet_demand
    )
    for row in np.flatnonzero(plan.choices.status == Status.OPTIMIZED).tolist():
        pair = pair_of(
            demand_of(forecast.demand, row),
            plan.spans,
            pair_rates(store_rates, row),
            0.0,
            WORKSPACE,
        )
        yield pair, tuple(plan.choices.policy[row].tolist())


def cost_of(pair, policy) -> float:
    return evaluate_if_owed(pair, policy).cost


def simulated_cost(pair, policy, history: StoreHistory, weekday_weight, random) -> float:
    """On 700,000 days of Poisson lines with the pair's rate, weekdays and sizes."""
    days, demand = 700_000, pair.demand
    counts = random.poisson(demand.rate * np.tile(weekday_weight, days // 7))
    day = np.repeat(np.arange(days, dtype=np.int32), counts)
    path, trace = Path(day, random.choice(demand.size, len(day), p=demand.share)), empty_trace(days)
    schedule = history.supply.usual_days(A_MONDAY)
    simulate(path, schedule, pair.rates, policy, (0, days), policy[1], trace)
    return trace_cost(trace, pair.rates)


def true_cost(known: KnownStore, plan: StorePlan, items: Items, settings: Settings) -> float:
    policies = np.zeros((len(items), 2), np.int64)
    policies[plan.forecast.item] = plan.choices.policy
    return sum(
        cost_of(known.true_pair(items, item, settings), tuple(policy))
        for item, policy in enumerate(policies.tolist())
    )


def over_the_optimum(stores: int, items: int, median_rate: float, method: str) -> float:
    """For the first store of a division that is fitted on 220 days."""
    settings = load_settings({"policy": {"method": method}})
    catalogue, division = known_division(stores, items, median_rate, 220)
    priors = learn_division([known.history(220) for known in division], catalogue, settings)
    known = division[0]
    plan = plan_store(known.history(220), catalogue, priors, None, settings)
    pairs = (known.true_pair(catalogue, item, settings) for item in range(items))
    least = sum(least_expected_cost(pair) for pair in pairs)
    return true_cost(known, plan, catalogue, settings) / least - 1


def week_to_week(stores: int, items: int, median_rate: float, weeks: int, settings: Settings):
    """The share of pairs that change in the first week and in a mean week, and the true cost
    over that of always changing."""
    catalogue, division = known_division(stores, items, median_rate, 220 + 7 * weeks)
    known, last, changes, costs = division[0], None, [], np.zeros(2)
    for day in range(220, 221 + 7 * weeks, 7):
        priors = learn_division([each.history(day) for each in division], catalogue, settings)
        plans = [
            plan_store(known.history(day), catalogue, priors, published, settings)
            for published in (last, None)
        ]
        if last is not None:
            now = plans[0].choices.policy[np.searchsorted(plans[0].forecast.item, last.item)]
            changes.append(np.mean((now != np.column_stack(last[1:])).any(axis=1)))
            costs += [true_cost(known, plan, catalogue, settings) for plan in plans]
        last = plans[0].levels
    return max(changes), np.mean(changes), costs[0] / costs[1] - 1


def main() -> None:
    settings = Settings()
    items, histories = synthetic_division(stores=8, listed=False)
    history, priors = histories[0], learn_division(histories, items, settings)

    forecast = forecast_store(history, items, priors, np.zeros(0, np.int32), settings)
    found, least, in_packs = paper_gaps(history, items, forecast, settings)
    gaps = found / least - 1
    print(
        f"paper against exhaustive search, {len(gaps):,} pairs: reached for "
        f"{np.mean(gaps < 1e-9):.1%}, mean gap {gaps.mean():.1%}, median {np.median(gaps):.1%}, "
        f"in total {found.sum() / least.sum() - 1:.1%}; matches or beats a grid of whole packs "
        f"for {np.mean(found <= in_packs * (1 + 1e-9)):.1%}"
    )

    plan = plan_store(history, items, priors, None, settings)
    pairs = list(modelled_pairs(plan, items, settings))
    gaps = np.array([cost_of(*each) / least_expected_cost(each[0]) - 1 for each in pairs])
    print(
        f"expected against exhaustive search, {len(gaps):,} pairs: within 0.1% for "
        f"{np.mean(gaps <= 1e-3):.1%}, worst {gaps.max():.1%}"
    )

    random, weight, costs = np.random.default_rng(0), forecast.calendar.weekday_weight, []
    for pair, policy in pairs[::10]:
        pair = pair._replace(demand=pair.demand._replace(dispersion=1.0, rate_variance=0.0))
        costs.append((cost_of(pair, policy), simulated_cost(pair, policy, history, weight, random)))
    modelled, simulated = np.array(costs).T
    errors = np.abs(modelled / simulated - 1)
    print(
        f"expected against simulated cost, {len(errors)} pairs: "
        f"{modelled.sum() / simulated.sum() - 1:+.2%} in total, "
        f"median error {np.median(errors):.1%}, worst {errors.max():.1%}"
    )

    for stores in (1, 20):
        for rate in (0.05, 0.2):
            over = [over_the_optimum(stores, 2000, rate, name) for name in ("expected", "paper")]
            worst, mean, extra = week_to_week(stores, 1000, rate, 16, settings)
            print(
                f"division of {stores}, median {rate} lines a day: over the true optimum "
                f"{over[0]:+.1%} (paper {over[1]:+.1%}); {mean:.1%} of pairs change a week "
                f"(at most {worst:.1%}) for {extra:+.2%} of cost"
            )


if __name__ == "__main__":
    main()
