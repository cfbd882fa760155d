"""Stock against service, for the week that a run on these data would plan."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from invopt.domain.findings.finding import Finding, distinct
from invopt.domain.quantities import UNSET
from invopt.domain.settings.load import with_flags
from invopt.domain.stores import Store
from invopt.evaluation.frontier.curves import PAIR_TARGETS, Curves, Frontier
from invopt.evaluation.frontier.files import write_frontier
from invopt.evaluation.frontier.point import Point, figures_of
from invopt.evaluation.frontier.sample import remembering, sample_of
from invopt.evaluation.frontier.target import LEAST_WEIGHT, price_scale
from invopt.pipeline.stages.plan_stores import pool_division, store_problem, unforeseen_rate
from invopt.pipeline.stages.split import Week
from invopt.planning.store_plan import solve
from invopt.reporting.pages.frontier import page_of
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Workers
from invopt.storage.location import Location

PRICE_STEP = 2.5  # from one computed point to the next


def draw_frontier(week: Week, workers: Workers) -> Frontier:
    """Plan each division at many prices. Stores that a run would leave out get a warning.

    Args:
        week, workers: The split input, and what runs a job for each division.
    """
    week.raise_refusals()
    screened = week.screen()
    groups = week.sound_stores(screened)
    faults = [
        Finding("store_missing_from_frontier", store=store_id, cause=store.fault)
        for store_id, store in screened.items()
        if store.fault
    ]
    if not groups:
        raise InvoptError(" ".join(["No store can be planned on that date.", *faults[:3]]))
    scale = price_scale(week.chain.items, week.settings)
    steps = round(math.log(scale.highest / scale.lowest, PRICE_STEP))
    prices = [*map(scale.price, np.geomspace(scale.lowest, scale.highest, steps + 1).tolist())]
    curves = workers.map("Drawing divisions", _curves, (week, prices), list(groups.values()))
    warnings = faults + week.warnings_with(screened)
    if week.chain.items.perishable.any():
        warnings.append(Finding("perishables_under_target"))
    return Frontier(
        as_of=week.run.as_of,
        prices=prices,
        divisions=dict(zip(groups, curves, strict=True)),
        currency=week.settings.report.currency,
        warnings=distinct(warnings),
    )


def save_frontier(out: Location, frontier: Frontier) -> Location:
    """Write its table and its page, and return the page.

    Args:
        out, frontier: The results folder, and the curves that replace any in it.
    """
    return write_frontier(out, frontier, page_of(frontier))


def _curves(shared: tuple[Week, list[float]], stores: Sequence[Store]) -> Curves:
    week, prices = shared
    pooled = pool_division(week, stores)
    settings = week.settings
    problem_of = remembering(stores, partial(store_problem, week, pooled))
    as_set = settings.with_stockout_cost(pooled.stockout_price)
    planned, today = np.zeros((2, len(Point._fields)))
    with_setting = unforeseen = 0.0
    for problem in map(problem_of, stores):
        plan = solve(problem, as_set, values_markdown=False)
        figures = figures_of(problem, plan)
        planned += figures.sum(axis=0)
        today += figures_of(problem, plan, today=True).sum(axis=0)
        with_setting += Point(*figures.T).lines @ (plan.rules.current[:, 0] != UNSET)
        unforeseen += unforeseen_rate(plan, problem.history, pooled)
    sample = sample_of(stores, problem_of, settings)
    if not sample.is_whole:
        sample = sample.anchored(as_set, Point(*planned))
    floor = settings.policy.service_target
    unpriced = [
        with_flags(
            settings.with_stockout_cost(LEAST_WEIGHT - 1),
            "policy",
            service_target=max(target, floor),
        )
        for target in PAIR_TARGETS
    ]
    return Curves(
        stores=len(stores),
        sampled=not sample.is_whole,
        by_price=[sample.point(settings.with_stockout_cost(price)) for price in prices],
        by_pair_target=list(map(sample.point, unpriced)),
        planned=Point(*planned.tolist()),
        today=Point(*today.tolist()),
        lines_with_setting=with_setting,
        unforeseen_lines=unforeseen,
    )
