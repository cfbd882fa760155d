"""A small grocer's tables, for tests through `invopt.plan`. Days count from the as-of date."""

import warnings
from datetime import date, timedelta

import numpy as np
import pandas as pd

import invopt

AS_OF = date(2026, 6, 1)  # a Monday
ITEMS = list("ABCDEF")
LOST = {
    "policy": {"unmet_demand": "lost"},
    "costs": {"order_line": 0, "partial_stockout": 0, "full_stockout": 0},
}


def day(number):
    return AS_OF + timedelta(days=int(number))


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def sales(store_id="S1", rates=(10,) * 6, days=range(-220, 0)):
    """Poisson lines of one unit."""
    random = np.random.default_rng(list(store_id.encode()))
    counts = random.poisson(np.broadcast_to(rates, (len(days), len(ITEMS))))
    when, item = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(ITEMS))
    return pd.DataFrame(
        {
            "date": pd.Timestamp(AS_OF) + pd.to_timedelta(np.array(days)[when], "D"),
            "store_id": store_id,
            "item_id": np.array(ITEMS)[item],
            "quantity": 1,
        }
    )


def stores(*ids, **columns):
    usual = {"division": "north", "delivery_days": "daily", "lead_time_days": 1}
    return pd.DataFrame({"store_id": ids or ["S1"]} | usual | columns)


def items(**columns):
    usual = {"item_id": ITEMS, "unit_cost": 2.0, "pack_size": 1, "shortage_cost": 1.0}
    return pd.DataFrame(usual | columns)


def stock(on_hand=3, on=-1, **columns):
    usual = {"date": day(on), "store_id": "S1", "item_id": ITEMS, "on_hand": on_hand}
    return pd.DataFrame(usual | columns)


def grocer(**tables):
    return {"transactions": sales(), "stores": stores(), "items": items()} | tables


def plan(tables, config=LOST, method=None, as_of=AS_OF):
    """Return the plan and its warnings, one to a line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        planned = invopt.plan(tables, as_of, config=config, method=method)
    return planned, "\n".join(str(each.message) for each in caught)
