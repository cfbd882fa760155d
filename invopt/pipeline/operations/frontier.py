"""Stock against service, for the week that a run on these data would plan."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from invopt.domain.quantities import UNSET
from invopt.domain.settings.load import with_flags
from invopt.domain.stores import Store
from invopt.evaluation.frontier.curves import PAIR_TARGETS, Curves, Frontier
from invopt.evaluation.frontier.files import frontier_file, write_frontier
from invopt.evaluation.frontier.point import Point, figures_of
from invopt.evaluation.frontier.sample import sample_of
from invopt.evaluation.frontier.target import LEAST_WEIGHT, price_scale
from invopt.pipeline.stages.plan_stores import pool_division, store_problem, unforeseen_rate
from invopt.pipeline.stages.split import Week
from invopt.planning.store_plan import solve
from invopt.publishing.checks.screening import feed_warnings
from invopt.publishing.checks.targets import FRESH_CAVEAT, target_warnings
from invopt.reporting.pages.frontier import page_of
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Workers
from invopt.storage.location import Location

PRICE_STEP = 2.5  # from one computed point to the next


def draw_frontier(week: Week, workers: Workers) -> Frontier:
    """Stores that a run would leave out are left out, with a warning."""
    for division, refusal in week.split.refused.items():
        raise InvoptError(f"Division {division}: {refusal}")
    feeds = {
        store: week.screen(store) for division in week.divisions for store in week.stores(division)
    }
    faults = [
        f"Store {store.store_id} is left out: {feed.fault}"
        for store, feed in feeds.items()
        if feed.fault
    ]
    groups = {
        division: stores
        for division in week.divisions
        if (stores := [store for store in week.stores(division) if feeds[store].planned_in])
    }
    if not groups:
        raise InvoptError(" ".join(["No store can be planned on that date.", *faults[:3]]))
    scale = price_scale(week.chain.items, week.settings)
    steps = round(math.log(scale.highest / scale.lowest, PRICE_STEP))
    prices = [*map(scale.price, np.geomspace(scale.lowest, scale.highest, steps + 1).tolist())]
    curves = workers.map("Drawing divisions", _curves, (week, prices), list(groups.values()))
    warnings = [
        *faults,
        *week.warnings,
        *target_warnings(week.settings.targets, week.chain),
        *feed_warnings({store.store_id: feed for store, feed in feeds.items()}),
        *[FRESH_CAVEAT] * bool(week.chain.items.perishable.any()),
    ]
    return Frontier(
        as_of=week.run.as_of,
        prices=prices,
        divisions=dict(zip(groups, curves, strict=True)),
        currency=week.settings.report.currency,
        warnings=list(dict.fromkeys(warnings)),  # a target brings the caveat too
    )


def save_frontier(out: Location, frontier: Frontier) -> Location:
    """Return the page."""
    write_frontier(out, frontier)
    page = frontier_file(out, "html")
    page.write_bytes(page_of(frontier).encode())
    return page


def _curves(shared: tuple[Week, list[float]], stores: Sequence[Store]) -> Curves:
    week, prices = shared
    pooled = pool_division(week, stores)
    settings, problem_of = week.settings, partial(store_problem, week, pooled)
    as_set = settings.at_price(pooled.stockout_price)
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
        with_flags(settings.at_price(LEAST_WEIGHT - 1), "policy", service_target=max(target, floor))
        for target in PAIR_TARGETS
    ]
    return Curves(
        stores=len(stores),
        sampled=not sample.is_whole,
        by_price=[sample.point(settings.at_price(price)) for price in prices],
        by_pair_target=list(map(sample.point, unpriced)),
        planned=Point(*planned.tolist()),
        today=Point(*today.tolist()),
        lines_with_setting=with_setting,
        unforeseen_lines=unforeseen,
    )
