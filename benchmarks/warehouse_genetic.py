"""The default method beside the genetic algorithm, which gets the same CPU time or a multiple."""

import argparse
from functools import partial

from benchmarks.warehouse_cases import demand_value, paper_problem, stopwatch, synthetic_problem
from invopt.dc.warehouse.methods.pricing import PricePath
from invopt.dc.warehouse.model.margins import allowed_overruns
from invopt.dc.warehouse.model.verify import verify
from invopt.papers.warehouse.genetic import solve_genetic
from invopt.papers.warehouse.milp import milp_start
from invopt.papers.warehouse.problem import Policies, Problem

CONFIDENCE = 0.9


def describe(problem: Problem, policies: Policies, budget: float) -> str:
    checked = verify(problem, policies, CONFIDENCE)
    return (
        f"cost {checked.expected_cost:,.0f}, within budget "
        f"{checked.achieved_confidence(budget)[0]:.1%}, {len(checked.underserved)} items "
        f"underserved, {'holds' if checked.meets(budget) else 'FAILS'}"
    )


def compare(problem: Problem, budget: float, factors: list[float]) -> None:
    print(f"{len(problem):,} items, budget {budget:,.0f}")
    with stopwatch() as allowed:
        path = PricePath(problem, CONFIDENCE)
        policies = next(path.within(budget), None) or path.leanest()
    print(f"  price: {describe(problem, policies, budget)}; {allowed}")
    for factor in factors:
        with stopwatch() as times:
            seconds = factor * allowed.cpu
            start = milp_start(problem, budget, seconds)
            bred = solve_genetic(
                problem, budget, partial(allowed_overruns, problem, CONFIDENCE), seconds, start
            )
        end = f"{bred.generations} generations{', converged' if bred.converged else ''}"
        print(f"  genetic × {factor:g}: {describe(problem, bred.policies, budget)}; {end}; {times}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, nargs="*", default=[50, 500])
    parser.add_argument("--factors", type=float, nargs="+", default=[1])
    parser.add_argument("--budget-shares", type=float, nargs="+", default=[1.0, 1.1])
    flags = parser.parse_args()
    warm = paper_problem(horizon_weeks=2)
    next(PricePath(warm, CONFIDENCE).within(1e9))
    solve_genetic(warm, 1e9, lambda count: 0, 0.01)
    compare(paper_problem(), 210_000, flags.factors)
    for count in flags.items:
        problem = synthetic_problem(count)
        for share in flags.budget_shares:
            compare(problem, round(share * demand_value(problem)), flags.factors)


if __name__ == "__main__":
    main()
