"""Stage 2, plan stores: pool each division's demand, plan each store, and gather the results."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pyarrow as pa

from invopt.dc.unpacking.pair_costs import evaluate_store
from invopt.domain.findings.finding import Finding
from invopt.domain.history import StoreHistory
from invopt.domain.levels import Levels, read_levels
from invopt.domain.stores import Store
from invopt.evaluation.frontier.target import price_for
from invopt.evaluation.scoring.promises import FORECAST_TABLE, forecast_rows
from invopt.forecast.unforeseen import unforeseen_lines
from invopt.pipeline.stages.gather import PlannedStore, gather, write_store_tables
from invopt.pipeline.stages.split import Week
from invopt.planning.counts.ranking import count_rows
from invopt.planning.division import Pooled, pool_stores
from invopt.planning.orders.first_review import order_rows
from invopt.planning.problem import StoreProblem
from invopt.planning.rows import daily_rows, policy_rows
from invopt.planning.store_plan import StorePlan
from invopt.publishing.basis import Window, history_tables, only_items, write_priors
from invopt.publishing.checks.comparison import stock_value
from invopt.publishing.checks.plans import plan_figures, plan_notices
from invopt.publishing.checks.policies import check_tables
from invopt.publishing.manifest import DivisionSummary, StoreSummary
from invopt.runtime.workers import Failure, Workers


def plan_stores(week: Week, workers: Workers) -> dict[str, DivisionSummary]:
    """Plan every store whose feed is sound. One whose job fails is marked, and the rest go on.

    Return what the tables of each division hold, unless its input is refused.
    """
    summaries = week.screen()
    pooled = _pool_divisions(week, summaries, workers)
    stores = [store for group in week.sound_stores(summaries).values() for store in group]
    results = workers.attempt("Planning stores", _plan, (week, pooled), stores)
    _mark_failures(summaries, stores, results)
    jobs = [
        (
            division,
            {store: summaries[store.store_id] for store in week.stores(division)},
            {
                store: result
                for store, result in zip(stores, results, strict=True)
                if store.division == division and not isinstance(result, Failure)
            },
        )
        for division in week.readable_divisions
    ]
    gathered = workers.map("Gathering divisions", gather, week, jobs)
    return dict(zip(week.readable_divisions, gathered, strict=True))


def _pool_divisions(
    week: Week, summaries: dict[str, StoreSummary], workers: Workers
) -> dict[str, Pooled]:
    groups = week.sound_stores(summaries)
    results = workers.attempt("Pooling demand by division", pool_division, week, [*groups.values()])
    pooled = {}
    for (division, group), result in zip(groups.items(), results, strict=True):
        if isinstance(result, Failure):
            # One store's history must not take its division down: find it and go on without it.
            alone = [[store] for store in group]
            tried = workers.attempt("Finding the store at fault", pool_division, week, alone)
            _mark_failures(summaries, group, tried)
            if not (rest := week.sound_stores(summaries).get(division)):
                continue
            [result] = workers.map("Pooling demand again", pool_division, week, [rest])
        pooled[division] = result
        for store_id, notices in result.review.notices.items():
            summaries[store_id].notices = notices
            summaries[store_id].stockout_price = result.stockout_price
        write_priors(week.run, division, result.priors, week.chain.items)
    return pooled


def _mark_failures(
    summaries: dict[str, StoreSummary], stores: Sequence[Store], results: Sequence[object]
) -> None:
    for store, result in zip(stores, results, strict=True):
        if isinstance(result, Failure):
            summary = summaries[store.store_id]
            summary.planned_in = None
            summary.fault = Finding("store_task_failed", error=result.reason.rstrip("."))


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
    history, _, levels = _store_input(week, pooled, store)
    return pooled.problem(history, week.chain.items, levels, week.settings)


def _store_input(
    week: Week, pooled: Pooled, store: Store
) -> tuple[StoreHistory, pa.Table | None, Levels | None]:
    """Its history in likely units, and any policies of an earlier week, as rows and as levels."""
    history = pooled.corrected(week.history(store))
    if not (earlier := week.earlier.get(store.store_id)):
        return history, None, None
    published = earlier.read("policies", store.store_id)
    return history, published, read_levels(published, week.chain.items)


def unforeseen_rate(plan: StorePlan, history: StoreHistory, pooled: Pooled) -> float:
    """Lines a day that will be short in the coming week, and that no pair's row shows."""
    return plan.unplanned_rate + unforeseen_lines(history, pooled.priors, 7)


def planned_store(
    week: Week, store: Store, pooled: Pooled
) -> tuple[dict[str, pa.Table], PlannedStore]:
    """One store's rows of each table, by name, and what those do not show."""
    items, settings = week.chain.items, week.settings
    history, published, levels = _store_input(week, pooled, store)
    plan = pooled.plan(history, items, levels, settings)
    last = week.last.get(store.store_id)
    latest = last.read("policies", store.store_id) if last and items.on_hold.any() else None
    tables = {
        "policies": policy_rows(plan, history, items, published, latest),
        "daily_policies": daily_rows(plan, history, items),
        "orders": order_rows(plan, history, items, settings.policy),
    }
    tables["counts"] = count_rows(plan, history, items, tables["orders"], settings.counts.per_store)
    check_tables(tables)
    if not week.preview:  # the rest is for the dcs, the scores and the pages
        supplied = only_items(history, items.supplied)
        priced = settings.with_stockout_cost(pooled.stockout_price)
        tables["unpacking_stores"] = evaluate_store(plan, supplied, items, priced)
        tables |= history_tables(history) | {FORECAST_TABLE: forecast_rows(plan.forecast)}
    notices = plan_notices(
        plan,
        history,
        items,
        pooled.priors.patterns.effects,
        marks_down=settings.perishables.markdown > 0,
        has_stock=week.split.counts.get("stock_used", 0) > 0,
    )
    figures = plan_figures(plan, items, tables)
    figures.unforeseen_lines_per_day = unforeseen_rate(plan, history, pooled)
    window = Window(int(history.first_day), history.total_days)
    return tables, PlannedStore(list(tables), window, figures, notices)


def _plan(shared: tuple[Week, dict[str, Pooled]], store: Store) -> PlannedStore:
    week, pooled = shared
    tables, planned = planned_store(week, store, pooled[store.division])
    write_store_tables(week.run, store, tables)
    return planned
