"""The tiny chain, with awkward names, fractions and a pair of each kind."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from tests.chains import MONDAY, make_tables

MARKUP = "<b>x</b></script><!-- {{ 7 * 7 }}"
FORMULA = "=1+1"
BUSY, IN_CASES, WITHOUT_SETTING, FRACTIONAL, UNSOLD = "00101", "00102", "00103", "00104", "00105"
FISH, HAM = "00106", "00107"  # they keep for 2 and 5 days
GROCERY_SETTINGS = {
    "policy": {"unmet_demand": "lost"},
    "perishables": {"markdown": 0.3, "markdown_uplift": 0.8},
}


def chain_tables():
    tables = make_tables(divisions=3, dcs=2)
    unsold = {"item_id": [UNSOLD], "unit_cost": 1.0, "pack_size": 30}
    items = pd.concat([tables["items"], pd.DataFrame(unsold)]).assign(
        name=[MARKUP, FORMULA, "", "Inhaler", "Unsold"],
        ships_as=["pack", "case", "pack", "pack", "pack"],
        stockout_weight=[1, 3, 1, 1, 1],
        pack_size=[100, 30, 30, 0.3, 30],
    )
    lines = tables["transactions"]
    lines = lines.assign(quantity=lines.quantity.replace(8.5, 1.1))
    settings = tables["store_items"].replace({"item_id": {WITHOUT_SETTING: UNSOLD}})
    small = settings.item_id == FRACTIONAL
    settings = settings.assign(
        current_reorder_point=settings.current_reorder_point.where(~small, 1),
        current_order_up_to=settings.current_order_up_to.where(~small, 3),
    )
    return tables | {"items": items, "transactions": lines, "store_items": settings}


def grocery_tables():
    """Two of its stores with perishables and a cost for each unit short. Store 11 is counted."""
    tables = chain_tables()
    for name in ("stores", "transactions", "store_items"):
        tables[name] = tables[name][tables[name].store_id.isin(["11", "12"])]
    fresh = pd.DataFrame(
        {
            "item_id": [FISH, HAM],
            "name": [MARKUP, FORMULA],
            "unit_cost": [6.0, 2.0],
            "pack_size": 1,
            "price": [9.0, 3.5],
            "shelf_life_days": ["2", "5"],
            "perishable": "yes",
        }
    )
    days, random = np.unique(tables["transactions"].date), np.random.default_rng(3)
    lines = [
        pd.DataFrame({"date": days.repeat(random.poisson(6, len(days)))}).assign(
            store_id=store, item_id=item, quantity=1
        )
        for store in ("11", "12")
        for item in (FISH, HAM)
    ]
    stock = pd.DataFrame({"item_id": [BUSY, IN_CASES, UNSOLD, HAM], "on_hand": [50, 9000, 60, 3]})
    items = pd.concat([tables["items"].astype({"case_size": "Int64"}), fresh])
    return tables | {
        "items": items.assign(shortage_cost=0.2),
        "transactions": pd.concat([tables["transactions"], *lines]),
        "stock": stock.assign(store_id="11", date=str(MONDAY - timedelta(days=1))),
    }


def with_deliveries(basis, delivery_days, refills):
    """A store's basis, as if it had other delivery days and refill rounds."""
    store = replace(basis.history.store, delivery_days=delivery_days)
    handling = basis.settings.unpacking.model_copy(update={"refills_per_review": refills})
    settings = basis.settings.model_copy(update={"unpacking": handling})
    return replace(basis, history=replace(basis.history, store=store), settings=settings)
