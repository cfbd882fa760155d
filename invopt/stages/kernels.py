"""On a first run, lets two workers compile the two large kernels at once, and not in turn."""

import numpy as np

from invopt.chain.stores import Store
from invopt.checking.pooled import pool_stores
from invopt.policies.orders.store import order_rows
from invopt.policies.perishable.store import plan_fresh
from invopt.policies.store import solve
from invopt.runtime.workers import Workers
from invopt.shelf.terms import store_tariff
from invopt.stages.split import Week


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
        tariff = store_tariff(history, items, part.forecast.item, settings)
        plan_fresh(history, items, part.forecast, tariff, part.rules, part.stock, settings)
    else:
        order_rows(solve(part, settings), history, items, settings.policy)
