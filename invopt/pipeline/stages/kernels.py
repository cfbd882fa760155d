"""On a first run, lets two workers compile the two large kernels at once, and not in turn."""

import numpy as np

from invopt.domain.stores import Store
from invopt.pipeline.stages.split import Week
from invopt.planning.division import pool_stores
from invopt.planning.orders.first_review import order_rows
from invopt.planning.perishables.plan import plan_fresh
from invopt.planning.store_plan import solve
from invopt.runtime.workers import Workers
from invopt.simulation.cost_rates import store_cost_rates


def load_kernels(week: Week, store: Store, workers: Workers) -> None:
    """Plan this store and drop the result. A fault shows again in the store's own job."""
    if week.chain.items.perishable.any():
        workers.attempt("Loading kernels", _plan_part, (week, store), [False, True])


def _plan_part(shared: tuple[Week, Store], fresh: bool) -> None:
    week, store = shared
    items, settings, history = week.chain.items, week.settings, week.history(store)
    problem = pool_stores([store], week.history, items, settings).problem(
        history, items, None, settings
    )
    rows = np.flatnonzero(items.perishable[problem.forecast.item] == fresh)
    part = problem.take(rows[:1] if fresh else rows)
    if fresh:
        store_rates = store_cost_rates(history, items, part.forecast.item, settings)
        plan_fresh(history, items, part.forecast, store_rates, part.rules, part.stock, settings)
    else:
        order_rows(solve(part, settings), history, items, settings.policy)
