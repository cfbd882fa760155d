"""Stage 2, plan stores: each store's forecast, policies and unpacking costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from invopt.dc.unpacking.pair_costs import evaluate_store
from invopt.domain.history import StoreHistory
from invopt.domain.levels import read_levels
from invopt.domain.stores import Store
from invopt.evaluation.frontier.target import price_for
from invopt.evaluation.scoring.promises import FORECAST_TABLE, forecast_rows
from invopt.forecast.unforeseen import unforeseen_lines
from invopt.pipeline.stages.gather import (
    StoreFacts,
    StoreTables,
    at_pace,
    gather,
    read_results,
    whole_divisions,
    write_results,
)
from invopt.pipeline.stages.kernels import load_kernels
from invopt.pipeline.stages.split import Week
from invopt.planning.division import Pooled, pool_stores
from invopt.planning.orders.first_review import order_rows
from invopt.planning.problem import StoreProblem
from invopt.planning.review.notices import Notice
from invopt.planning.rows import daily_rows, policy_rows
from invopt.planning.store_plan import StorePlan
from invopt.publishing.basis import Window, history_tables, only_items, write_priors
from invopt.publishing.checks.comparison import stock_value
from invopt.publishing.checks.plans import fresh_figures, plan_notices, stock_figures
from invopt.publishing.checks.policies import check_daily_policies, check_orders, check_policies
from invopt.publishing.manifest import DivisionSummary, Figures, StoreSummary
from invopt.runtime.workers import Failure, Workers


@dataclass(frozen=True)
class PlannedStore:
    history: StoreHistory
    plan: StorePlan
    tables: dict[str, pa.Table]
    notices: dict[str, Notice]
    figures: Figures  # those that its rows do not show


@dataclass(frozen=True)
class _Shared:
    week: Week
    pooled: dict[str, Pooled]  # by division
    summaries: dict[str, StoreSummary]  # by store


def plan_stores(week: Week, workers: Workers) -> dict[str, DivisionSummary]:
    """Plan every store whose feed is sound. One whose job fails is marked, and the rest go on.

    Return what the tables of each division hold, unless it is refused.
    """
    divisions = [division for division in week.divisions if division not in week.split.refused]
    stores = [store for division in divisions for store in week.stores(division)]
    summaries = {store.store_id: week.screen(store) for store in stores}

    def sound(among: Sequence[Store]) -> list[Store]:
        return [store for store in among if summaries[store.store_id].planned_in]

    def mark_failures(tried: Sequence[Store], results: Sequence[object]) -> None:
        for store, result in zip(tried, results, strict=True):
            if isinstance(result, Failure):
                summaries[store.store_id].planned_in = None
                summaries[store.store_id].fault = f"its task failed: {result.reason}"

    groups = [group for division in divisions if (group := sound(week.stores(division)))]
    if groups:
        load_kernels(week, groups[0][0], workers)
    pooled = {}
    learnt = workers.attempt("Pooling demand by division", pool_division, week, groups)
    for group, result in zip(groups, learnt, strict=True):
        if isinstance(result, Failure):
            # One store's history must not take its division down: find it and go on without it.
            alone = [[store] for store in group]
            mark_failures(
                group, workers.attempt("Finding the store at fault", pool_division, week, alone)
            )
            if not sound(group):
                continue
            [result] = workers.map("Pooling demand again", pool_division, week, [sound(group)])
        pooled[group[0].division] = result
        for store_id, notices in result.review.notices.items():
            summaries[store_id].notices = notices
            summaries[store_id].stockout_price = result.stockout_price
        write_priors(week.run, group[0].division, result.priors, week.chain.items)

    shared = _Shared(week, pooled, summaries)
    sizes = {division: len(sound(week.stores(division))) for division in divisions}
    whole = whole_divisions(sizes, workers.count())
    tried = workers.attempt("Planning divisions", _plan_whole, shared, whole)
    # One that failed is planned store by store, which finds the store at fault.
    gathered = {
        division: done
        for division, done in zip(whole, tried, strict=True)
        if not isinstance(done, Failure)
    }
    jobs = [store for store in sound(stores) if store.division not in gathered]
    mark_failures(jobs, workers.attempt("Planning stores", _plan, shared, jobs))
    rest = [division for division in divisions if division not in gathered]
    found = workers.map("Gathering divisions", _gather, (week, summaries), rest)
    return gathered | dict(zip(rest, found, strict=True))


def pool_division(week: Week, stores: Sequence[Store]) -> Pooled:
    """With the price of a short line that meets the division's target, if it has one."""
    items, settings, division = week.chain.items, week.settings, stores[0].division
    pooled = pool_stores(stores, week.history, items, settings)
    if not (target := settings.targets.of(division)):
        return pooled
    carried_over = [
        last.read("policies", store.store_id)
        for store in week.stores(division)
        if store not in stores and not store.is_closed(week.run.as_of)
        if (last := week.last.get(store.store_id))
    ]
    problems = partial(store_problem, week, pooled)
    others = sum(map(stock_value, carried_over))
    return replace(
        pooled, stockout_price=price_for(target, stores, problems, items, settings, others)
    )


def store_problem(week: Week, pooled: Pooled, store: Store) -> StoreProblem:
    published, items = _published(week, store), week.chain.items
    levels = None if published is None else read_levels(published, items)
    return pooled.problem(pooled.corrected(week.history(store)), items, levels, week.settings)


def unforeseen_rate(plan: StorePlan, history: StoreHistory, pooled: Pooled) -> float:
    """Lines a day that will be short in the coming week, and that no pair's row shows."""
    return plan.unplanned_rate + unforeseen_lines(history, pooled.priors, 7)


def _published(week: Week, store: Store) -> pa.Table | None:
    earlier = week.earlier.get(store.store_id)
    return earlier.read("policies", store.store_id) if earlier else None


def planned_store(week: Week, store: Store, pooled: Pooled) -> PlannedStore:
    settings, priors = week.settings, pooled.priors
    items, store_id = week.chain.items, store.store_id
    history = pooled.corrected(week.history(store))
    published, last = _published(week, store), week.last.get(store_id)
    latest = last.read("policies", store_id) if last and items.on_hold.any() else None
    levels = None if published is None else read_levels(published, items)
    plan = pooled.plan(history, items, levels, settings)
    orders = order_rows(plan, history, items, settings.policy)
    if store.closed_on:
        orders = orders.filter(pc.field("due_on") < store.closed_on)
    daily = daily_rows(plan, history, items)
    has_stock = week.split.counts.get("stock_used", 0) > 0
    return PlannedStore(
        history,
        plan,
        {
            "policies": policy_rows(plan, history, items, published, latest),
            "daily_policies": daily,
            "orders": orders,
        },
        plan_notices(
            plan,
            history,
            items,
            priors.patterns.effects,
            marks_down=settings.perishables.markdown > 0,
            has_stock=has_stock,
        ),
        Figures(
            unforeseen_lines_per_day=unforeseen_rate(plan, history, pooled),
            discontinued_lines_per_day=plan.forecast.demand.rate[
                ~items.active[plan.forecast.item]
            ].sum(),
            stock=stock_figures(plan, items, orders),
            fresh=fresh_figures(daily),
        ),
    )


def _plan_whole(shared: _Shared, division: str) -> DivisionSummary:
    week = shared.week
    seconds = 60 * week.settings.cluster.stall_minutes / 2 / len(week.stores(division))
    return gather(week, division, shared.summaries, at_pace(partial(_results, shared), seconds))


def _plan(shared: _Shared, store: Store) -> None:
    write_results(shared.week, store, _results(shared, store))


def _gather(shared: tuple[Week, dict[str, StoreSummary]], division: str) -> DivisionSummary:
    week, summaries = shared
    return gather(week, division, summaries, partial(read_results, week))


def _results(shared: _Shared, store: Store) -> StoreTables:
    week, items = shared.week, shared.week.chain.items
    pooled = shared.pooled[store.division]
    planned, settings = (
        planned_store(week, store, pooled),
        week.settings.at_price(pooled.stockout_price),
    )
    history = planned.history
    tables = {
        **planned.tables,
        "unpacking_stores": evaluate_store(
            planned.plan, only_items(history, items.supplied), items, settings
        ),
        **history_tables(history),
        FORECAST_TABLE: forecast_rows(planned.plan.forecast),
    }
    check_policies(tables["policies"])
    check_orders(tables["orders"])
    check_daily_policies(tables["daily_policies"])
    window = Window(int(history.first_day), history.total_days)
    facts = StoreFacts(window=window, figures=planned.figures, notices=planned.notices)
    return StoreTables(tables, facts)
