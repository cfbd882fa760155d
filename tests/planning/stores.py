"""Small stores, written in units and in days before the as-of date."""

from dataclasses import replace
from datetime import date

import numpy as np

from invopt.domain.days import to_day
from invopt.domain.events import ALL_ITEMS, CLOSED, Events
from invopt.domain.history import Lines, StoreHistory, StoreItems
from invopt.domain.items import Items
from invopt.domain.levels import read_levels
from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.domain.settings.load import load_settings
from invopt.domain.stores import Store
from invopt.forecast.pooling import learn_division
from invopt.planning.rows import policy_rows
from invopt.planning.store_plan import plan_store

AS_OF = to_day(date(2026, 1, 5))  # a Monday
STORE = Store("S1", "001", "dc", (0, 2, 4), 2)


def base(units):
    return np.rint(np.asarray(units, float) * BASE_UNITS).astype(np.int64)


def make_items(count=1, unit_cost=0.5, pack_size=30, **columns):
    values = {
        "case_size": 0,
        "ships_as_case": False,
        "shelf_life_days": 0,
        "stockout_weight": 1.0,
        "successor": np.arange(count, dtype=np.int32),
        "supplier_lead_time_weeks": 0,
        "unit_cost": np.asarray(unit_cost, float),
        "pack_size": base(pack_size),
        **columns,
    }
    return Items(
        item_id=np.array([f"{item:03d}" for item in range(count)], object),
        name=np.full(count, "", object),
        **{name: np.broadcast_to(value, count).copy() for name, value in values.items()},
    )


def steady(item=0, rate=1.0, sizes=(30,), days=range(220, 0, -1), seed=0):
    """Poisson lines, as (item, days ago, quantity)."""
    random = np.random.default_rng([seed, item])
    ago = np.repeat(list(days), random.poisson(rate, len(days)))
    return [(item, *line) for line in zip(ago, random.choice(sizes, len(ago)), strict=True)]


def listing(item=0, current=(None, None), minimum=None, maximum=None, locked=False):
    levels = [UNSET if level is None else base(level) for level in (*current, minimum, maximum)]
    return (item, np.nan, *levels, locked)


def make_history(lines, listed=(), **store):
    item, ago, quantity = np.array(sorted(lines, key=lambda x: (x[0], -x[1]))).reshape(-1, 3).T
    kinds = (np.int32, float, np.int64, np.int64, np.int64, np.int64, bool)
    return StoreHistory(
        replace(STORE, **store),
        AS_OF - 220,
        AS_OF,
        Lines(item.astype(np.int32), (AS_OF - ago).astype(np.int32), base(quantity)),
        StoreItems(*(np.array([row[at] for row in listed], kind) for at, kind in enumerate(kinds))),
    )


def plan_policies(history, items, priors, published, settings, unit_suspects=(), latest=None):
    last = None if published is None else read_levels(published, items)
    found = plan_store(history, items, priors, last, settings, unit_suspects=unit_suspects)
    return policy_rows(found, history, items, published, latest)


def plan_table(history, items=None, published=None, others=(), **policy):
    items, settings = items or make_items(), load_settings({"policy": policy})
    priors = learn_division([history, *others], items, settings)
    return plan_policies(history, items, priors, published, settings)


def plan(*arguments, **options):
    """The rows of the policies table."""
    return list(plan_table(*arguments, **options).to_pandas().itertuples())


def levels(row):
    return row.reorder_point, row.order_up_to


def closures(days):
    """Events that close the store on each of these days."""
    day = np.array(days, np.int32)
    name, item, category = (
        np.full(len(day), *fill) for fill in ((CLOSED, object), (ALL_ITEMS, np.int32), ("", object))
    )
    return Events(name, day, day + 1, item, category, np.zeros(len(day)), np.zeros(len(day), bool))
