"""A synthetic dc planned, verified and bounded on one core (target: 5,000 items in a minute)."""

import argparse

from benchmarks.warehouse_cases import demand_value, stopwatch, synthetic_problem
from invopt.dc.warehouse.plan import Planner
from invopt.dc.warehouse.results import summary_of
from invopt.dc.warehouse.verdict import verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=5_000)
    parser.add_argument("--history", action="store_true", help="resample 31 correlated weeks")
    parser.add_argument("--budget-share", type=float, default=1.0, help="of the value of demand")
    flags = parser.parse_args()
    with stopwatch() as times:
        Planner(synthetic_problem(2, history=flags.history), 0.95).plan(1e12)
    print(f"Warming up the kernels: {times}")
    problem = synthetic_problem(flags.items, history=flags.history)
    with stopwatch() as times:
        outcome = Planner(problem, 0.95).plan(round(flags.budget_share * demand_value(problem)))
    print("\n".join(verdict(summary_of(outcome))))
    print(f"{flags.items:,} items × {problem.horizon_weeks} weeks: {times}")


if __name__ == "__main__":
    main()
