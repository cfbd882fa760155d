"""The 2024 warehouse study's four items: its Table 4 simulated, and its nine scenarios planned."""

from dataclasses import replace

import numpy as np

from benchmarks.warehouse_cases import paper_problem, stopwatch
from invopt.dc.warehouse.model.verify import verify
from invopt.dc.warehouse.plan import Planner
from invopt.dc.warehouse.results import summary_of
from invopt.domain.quantities import BASE_UNITS
from invopt.papers.warehouse.genetic import solve_genetic
from invopt.papers.warehouse.milp import milp_start, solve_milp
from invopt.papers.warehouse.problem import Policies
from invopt.papers.warehouse.scenarios import NormalDemand

TABLE_4 = Policies(*np.array([[229.0, 17, 0, 254], [706, 258, 318, 4631]]) * BASE_UNITS)
SCENARIO_1 = {"purchase": 201_459, "shortage": 13_004.43, "total": 221_175.86}
TABLE_5 = {
    0.90: {210_000: 221_176, 220_000: 221_524, 230_000: 214_599},
    0.95: {210_000: 218_366, 220_000: 217_415, 230_000: 218_230},
    0.99: {210_000: 225_103, 220_000: 216_182, 230_000: 214_756},
}


def reproduce_table_4() -> None:
    simulated = verify(paper_problem(), TABLE_4, 0.9)
    print(f"Table 4's policies on {simulated.count:,} scenarios (target: within 1.5%)")
    for cost, printed in SCENARIO_1.items():
        mean = simulated.distributions()[cost]["mean"]
        print(f"  {cost:<9}{mean:>9,.0f}  paper {printed:>8,.0f}  {mean / printed - 1:+.2%}")
    print(f"  service by item {simulated.service.round(3)}")


def plan_nine_scenarios(service: float) -> None:
    print(f"Nine scenarios at service {service} (target: at most 211,500)")
    with stopwatch() as times:
        for confidence, papers in TABLE_5.items():
            planner = Planner(paper_problem(service), confidence)
            for budget, paper in papers.items():
                found = summary_of(planner.plan(budget))
                if found["feasible"]:
                    result = (
                        f"{found['costs']['total']['mean']:,.0f}, within budget "
                        f"{found['achieved_confidence']:.2%}, lowest service "
                        f"{found['lowest_service']:.1%}, bound {found['lower_bound']:,.0f}"
                    )
                else:
                    result = (
                        f"NO PLAN; least budget {found['least_budget']:,}, this one buys "
                        f"{found['affordable_service']:.1%} service"
                    )
                print(f"  {budget:,} at {confidence:.0%}: paper {paper:,}; ours {result}")
    print(f"  {times}")


def solve_deterministic() -> None:
    print("The MILP on mean demand, with 20 s at most")
    for weeks in (4, 8, 12, 24, 52):
        problem = paper_problem(horizon_weeks=weeks)
        with stopwatch() as times:
            solved = solve_milp(problem, 210_000, 20)
        result = f"cost {solved.cost:,.0f}, gap {solved.gap:.2%}" if solved else "no solution"
        print(f"  {weeks} weeks: {result}; {times}")


def compare_as_in_table_3() -> None:
    print("The genetic algorithm against the MILP, on mean demand (the paper: 0% to -0.79%)")
    for weeks in (4, 8, 12):
        problem = paper_problem(horizon_weeks=weeks)
        certain = replace(problem, demand=NormalDemand(problem.demand.mean, np.zeros(4)))
        solved = solve_milp(certain, 210_000, 20)
        bred = solve_genetic(certain, 210_000, lambda count: 0, 5, milp_start(certain, 210_000, 20))
        cost = verify(certain, bred.policies, 0.9).expected_cost
        print(f"  {weeks} weeks: {cost / solved.cost - 1:+.2%}" if solved else "  no solution")


if __name__ == "__main__":
    reproduce_table_4()
    plan_nine_scenarios(0.9)
    plan_nine_scenarios(0)
    solve_deterministic()
    compare_as_in_table_3()
