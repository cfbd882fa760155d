"""Service targets against the service that followed, and the error of a sampled division.

    python -m benchmarks.frontier public FOLDER [SET ...]
    python -m benchmarks.frontier sampled

FOLDER holds the public sets, each as a `--data` folder. Every store is planned anew each week.
"""

import sys
import tempfile
import time
from dataclasses import replace
from datetime import date
from functools import partial

from invopt.domain.settings.load import load_settings, with_flags
from invopt.domain.settings.targets import Target
from invopt.evaluation.backtest.run import compare, learn_fits
from invopt.evaluation.backtest.trial import split_trial, timetable_of
from invopt.evaluation.frontier.sample import whole_point
from invopt.evaluation.frontier.target import price_for
from invopt.ingest.source import open_source
from invopt.pipeline.operations.frontier import draw_frontier
from invopt.pipeline.stages.plan_stores import pool_division, store_problem
from invopt.pipeline.stages.split import Week, split_week
from invopt.publishing.run import Run
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from invopt.synthetic.chain import generate

SERVICES = (0.9, 0.95, 0.98, 0.995)
RUNS = {  # the first fit, and how many
    "nhs-pharmacy": (date(2015, 6, 1), 80),
    "online-retail": (date(2011, 7, 11), 20),
    "kroger-grocery": (date(2017, 8, 14), 12),
    "meat-seafood": (date(2014, 11, 3), 20),
}


def first_week(data: Location, as_of: date, scratch: Location) -> Week:
    """Of the first division."""
    settings = load_settings(None, data)
    source, run = open_source(data, settings, as_of), Run.new(scratch, as_of)
    return split_week(source, run, source.chain.divisions[:1], settings, InProcess())


def public(data: Location, scratch: Location) -> None:
    start, fits = RUNS[data.name]
    week = first_week(data, start, scratch / "frontier")
    frontier, settings = draw_frontier(week, InProcess()), week.settings
    timetable, source = timetable_of(start, fits, 1, settings), open_source(data, settings)
    trial = split_trial(source, timetable, week.divisions, settings, InProcess(), scratch / "trial")
    learnt = learn_fits(trial, InProcess())
    for service in SERVICES:
        aimed = replace(trial, settings=with_flags(settings, "targets", service=service))
        ours = compare(aimed, learnt, InProcess(), []).methods.set_index("method").loc["expected"]
        unknown, choice = ours.lines_short_without_history, frontier.at_service(service)
        saved = [share and round(share, 3) for share in choice.savings] if choice else None
        print(
            f"{data.name}, target {service:.1%}: "
            f"{1 - (ours.lines_short - unknown) / (ours.lines - unknown):.2%} realised, "
            f"{1 - ours.lines_short / ours.lines:.2%} of all lines; stock and cost saved {saved}",
            flush=True,
        )


def sampled(scratch: Location) -> None:
    """One division of the full synthetic chain."""
    as_of = date(2026, 1, 5)
    generate(scratch / "data", stores=108, items=2000, as_of=as_of, divisions=1)
    week = first_week(scratch / "data", as_of, scratch)
    stores, started = week.chain.stores, time.process_time()
    frontier = draw_frontier(week, InProcess())
    print(f"The frontier took {time.process_time() - started:.0f} s of CPU")
    problem_of = partial(store_problem, week, pool_division(week, stores))
    for service in (0.95, 0.995):
        choice = frontier.at_service(service)
        drawn = choice.point.stock_value
        for target in (Target(service=service), Target(stock_budget=drawn)):
            started = time.process_time()
            price = price_for(target, stores, problem_of, week.chain.items, week.settings)
            seconds = time.process_time() - started
            point = whole_point(stores, problem_of, week.settings.with_stockout_cost(price))
            print(
                f"{target}: {point.service:.3%} with {point.stock_value / drawn:.4f} of the stock "
                f"drawn, in {seconds:.0f} s; stock and cost saved {choice.savings}",
                flush=True,
            )


def main(part: str, folder: str = "", *names: str) -> None:
    for name in (names or RUNS) if part == "public" else [""]:
        with tempfile.TemporaryDirectory() as scratch:
            if name:
                public(Location.of(folder) / name, Location.of(scratch))
            else:
                sampled(Location.of(scratch))


if __name__ == "__main__":
    main(*sys.argv[1:])
