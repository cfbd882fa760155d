"""A chain whose ids are awkward, and whose first store has something on each of its lists."""

from datetime import timedelta

import pandas as pd

from tests.chains import MONDAY, make_tables, week, with_cell, without_sales
from tests.reporting.pages.chain import FORMULA, MARKUP

STORE, UNCOUNTED, OTHER, CARRIED = "a/../b %2F#1", "..", "Аптека 7", "22"
DIVISION, SHADOW = "n.w/<i>&", "002"
BUSY, DROPPED, SHORT, DATED, DEAD, FRESH = "=1+1", "00102", "薬/?x=1&y", "00104", "00105", "00106"
SETTINGS = '[report]\ncurrency = "$"\n[guards]\nmax_stock_change = 9\n'


def first_week():
    tables = make_tables()
    extra = {"item_id": [DEAD, FRESH], "unit_cost": 2.0, "pack_size": [30, 1], "case_size": 4}
    names = [MARKUP, FORMULA, "Élixir 20 mg", "Élixir 200 mg", "Dust", "Fish"]
    tables["items"] = pd.concat([tables["items"], pd.DataFrame(extra)]).assign(
        name=names, active="yes", perishable=["no"] * 5 + ["yes"], shelf_life_days=[900] * 5 + [4]
    )
    lines = tables["transactions"]
    fish = lines[lines.item_id == "00101"].assign(item_id=FRESH, quantity=1)
    tables["transactions"] = pd.concat([lines, fish])
    lots = [("00101", 150, None), ("00104", 17, week(3)), ("00104", 85, week(9)), (DEAD, 60, None)]
    stock = pd.DataFrame(lots, columns=["item_id", "on_hand", "expires_on"]).assign(store_id="11")
    elsewhere = pd.DataFrame({"item_id": ["00101"], "on_hand": 7000, "store_id": "21"})
    eves = pd.DataFrame({"date": [week(number) - timedelta(days=1) for number in range(3)]})
    tables["stock"] = pd.concat([stock, elsewhere]).merge(eves, how="cross")
    tables["stockouts"] = pd.DataFrame(
        [{"item_id": "00103", "store_id": "11", "first_day": MONDAY, "last_day": week(5)}]
    )
    ids = {
        "store_id": {"11": STORE, "12": UNCOUNTED, "21": OTHER},
        "item_id": {"00101": BUSY, "00103": SHORT},
        "division": {"001": DIVISION},
    }
    return {name: table.replace(ids) for name, table in tables.items()}


def second_week():
    """An item is discontinued, and one store's sales stop arriving."""
    return without_sales(with_cell(first_week(), "items", DROPPED, active="no"), CARRIED, week(-1))
