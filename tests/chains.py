"""A tiny synthetic chain with steady demand, as tables that a test can edit."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

MONDAY = date(2026, 1, 5)
ITEMS = ["00101", "00102", "00103", "00104"]


def week(number):
    return MONDAY + timedelta(weeks=number)


def make_tables(divisions=2, stores_each=2, dcs=1):
    """Stores 11, 12 are in division 001, stores 21, 22 in 002, and so on. Sales run to week 10."""
    stores = pd.DataFrame(
        {
            "store_id": f"{division}{number}",
            "division": f"{division:03d}",
            "dc": f"D{(division - 1) % dcs + 1}",
            "delivery_days": "Mon Wed Fri",
            "lead_time_days": 2,
        }
        for division in range(1, divisions + 1)
        for number in range(1, stores_each + 1)
    )
    items = pd.DataFrame(
        {
            "item_id": ITEMS,
            "unit_cost": [0.1, 0.5, 2.0, 4.0],
            "pack_size": [100, 30, 30, 8.5],
            "case_size": [12, 6, 24, 10],
        }
    )
    days = pd.date_range(MONDAY - timedelta(days=230), week(10)).strftime("%Y-%m-%d")
    random = np.random.default_rng(7)
    transactions = pd.concat(
        pd.DataFrame(
            {
                "date": dates,
                "store_id": store,
                "item_id": item,
                "quantity": random.choice(sizes, len(dates)),
            }
        )
        for store in stores.store_id
        for item, rate, sizes in zip(
            ITEMS, (4, 2, 0.5, 0.2), ([30, 90], [30, 60], [30], [8.5]), strict=True
        )
        for dates in [days.repeat(random.poisson(rate, len(days)))]
    ).reset_index(drop=True)
    store_items = stores[["store_id"]].merge(items[["item_id"]], how="cross")
    store_items = store_items.assign(
        shelf_capacity=4, current_reorder_point=200, current_order_up_to=900
    )
    return {
        "stores": stores,
        "items": items,
        "transactions": transactions,
        "store_items": store_items,
    }


def write_tables(folder, tables, settings=""):
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "invopt.toml").write_text(settings)
    return folder


def without_sales(tables, store_id, first, last=date.max):
    lines = tables["transactions"]
    lost = (lines.store_id == store_id) & lines.date.between(str(first), str(last))
    return tables | {"transactions": lines[~lost]}


def with_prices_times(tables, factor):
    return tables | {"items": tables["items"].assign(unit_cost=tables["items"].unit_cost * factor)}


def with_quantities_times(tables, factor, stores=None):
    lines = tables["transactions"]
    chosen = lines.store_id.isin(stores or lines.store_id)
    return tables | {
        "transactions": lines.assign(quantity=lines.quantity.mask(chosen, lines.quantity * factor))
    }


def with_cell(tables, table, key, **cells):
    """Change the row of a store or an item."""
    rows = tables[table].astype(object)
    for column, value in cells.items():
        rows.loc[rows.iloc[:, 0] == key, column] = value
    return tables | {table: rows}


def with_shelves(tables):
    """Add empty shelves before weeks 0 to 2, a past and a coming event, and a perishable item."""
    days = pd.DataFrame({"date": [week(number) - timedelta(days=1) for number in range(3)]})
    stock = days.merge(tables["store_items"][["store_id", "item_id"]], how="cross")
    events = pd.DataFrame(
        {"name": "flyer", "first_day": week(at), "last_day": week(at + 1), "item_id": ITEMS[0]}
        for at in (-8, 1)
    )
    fresh = with_cell(tables, "items", ITEMS[3], perishable="yes", shelf_life_days=5)
    return fresh | {"stock": stock.assign(on_hand=0), "events": events}
