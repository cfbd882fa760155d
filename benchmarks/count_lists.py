"""How many wrong stock records the count list finds, on a synthetic chain with planted errors.

    python -m benchmarks.count_lists [--seeds 1 2 3] [--share 0.004]

Each kind of error befalls that share of the pairs, drawn without regard to how they sell. A record
is wrong if it differs from the shelf by half a pack or more.
"""

import argparse
import tempfile
import warnings
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

import invopt
from invopt.storage.location import Location
from invopt.synthetic.chain import generate
from invopt.synthetic.features import Features

AS_OF = date(2026, 6, 1)
PAIR = ["store_id", "item_id"]
KINDS = ("empty shelf", "unbooked delivery", "one zero too many", "a pack stolen", "not counted")
EVE = pd.Timestamp(AS_OF) - pd.Timedelta(days=1)


def chain(stores: int, items: int, seed: int) -> dict[str, pd.DataFrame]:
    """With true shortages, half of them unreported, which look much like a wrong record."""
    features = Features(stock="daily", lost_sales=True, stockouts=True, open_orders=True)
    with tempfile.TemporaryDirectory() as name:
        place = Location.of(name)
        generate(
            place,
            stores=stores,
            items=items,
            as_of=AS_OF,
            seed=seed,
            divisions=1,
            features=features,
        )
        tables = {
            part.stem: pd.read_csv(part, dtype=dict.fromkeys([*PAIR, "division"], str))
            if part.suffix == ".csv"
            else pd.read_parquet(part).astype(dict.fromkeys(PAIR, str))
            for part in Path(name).iterdir()
            if part.suffix == ".csv" or part.is_dir()
        }
    for name in ("transactions", "stock"):
        tables[name]["date"] = pd.to_datetime(tables[name]["date"])
    return tables


def plant(tables: dict[str, pd.DataFrame], share: float, seed: int) -> pd.DataFrame:
    """Alter the tables. Return each pair's kind of error, its record and its shelf on the eve."""
    random = np.random.default_rng(seed)
    books = tables["stock"].pivot(index=PAIR, columns="date", values="on_hand")
    record, days = books.to_numpy(copy=True), np.arange(books.shape[1])
    pack = tables["items"].set_index("item_id").pack_size.reindex(books.index, level=1).to_numpy()
    kind = random.choice([*KINDS, ""], len(books), p=[*[share] * 5, 1 - 5 * share])
    since = len(days) - random.integers(1, 43, len(books))
    shelf, later = record[:, -1].copy(), days >= since[:, None]
    before = record[np.arange(len(books)), since - 1]
    for row in np.flatnonzero(kind != ""):
        if kind[row] == "empty shelf":  # so nothing sells, and nothing is ordered
            record[row, later[row]], shelf[row] = before[row], 0
        elif kind[row] == "unbooked delivery":
            rises = np.diff(record[row], prepend=record[row, 0]) * later[row]
            day = np.argmax(rises > 0)
            record[row, day:] -= max(rises[day], 0)
        elif kind[row] == "one zero too many":
            record[row, -1] *= 10
        elif kind[row] == "a pack stolen":
            record[row, later[row]] += pack[row]
        else:
            record[row, later[row]] = np.nan
    pairs = pd.DataFrame(
        {"kind": kind, "since": books.columns[since], "shelf": shelf, "pack": pack}, books.index
    )
    lines = tables["transactions"].join(pairs, PAIR)
    is_later = lines.date >= lines.since
    tables["transactions"] = tables["transactions"][~(is_later & (lines.kind == "empty shelf"))]
    counts = pd.DataFrame(record, books.index, books.columns).stack().dropna()
    tables["stock"] = counts.rename("on_hand").reset_index()
    sold = lines[is_later].groupby(PAIR).quantity.sum().reindex(books.index, fill_value=0)
    pairs["record"] = np.where(kind == "not counted", before - sold, record[:, -1])
    pairs["wrong"] = (pairs.record - pairs.shelf).abs() >= pairs.pack / 2
    return pairs


def errors_found(stores: int, items: int, share: float, seed: int) -> pd.DataFrame:
    """The wrong records among each rival's ten pairs a store, by kind; and how many it counts."""
    tables = chain(stores, items, seed)
    pairs = plant(tables, share, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ours = invopt.plan(tables, AS_OF).counts.set_index(PAIR).index
    cost = tables["items"].set_index("item_id").unit_cost.reindex(pairs.index, level=1)
    sales = (
        tables["transactions"]
        .groupby(PAIR)
        .agg(lines=("date", "size"), last=("date", "max"), units=("quantity", "sum"))
        .reindex(pairs.index)
    )
    silent = (EVE - sales["last"]).dt.days
    missed = (silent * sales.lines / (220 - silent)).fillna(0) * (pairs.record > 0)
    most = tables["store_items"].set_index(PAIR).current_order_up_to.reindex(pairs.index)
    is_odd = (pairs.kind == "not counted") | (pairs.record > 5 * (most + pairs.pack))
    ranks = {
        "by stock value": pairs.record * cost,
        "by sales value": sales.units.fillna(0) * cost,
        "negative, then by sales missed": missed + 1e9 * (pairs.record < 0),
        "also uncounted or 5 times the max": missed + 1e9 * (pairs.record < 0) + 1e6 * is_odd,
    }
    lists = {
        name: pairs.loc[r.groupby("store_id", group_keys=False).nlargest(10).index]
        for name, r in ranks.items()
    }
    found = {
        name: own.groupby("kind").wrong.sum()
        for name, own in (lists | {"invopt": pairs.loc[ours]}).items()
    }
    planted = pairs.groupby("kind").wrong.sum()
    table = (
        pd.DataFrame({"planted": planted, "at random": planted * 10 / items, **found})
        .reindex(KINDS)
        .fillna(0)
    )
    table.loc["all"] = table.sum()
    table.loc["pairs counted"] = [len(pairs), *[10 * stores] * (1 + len(ranks)), len(ours)]
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--share", type=float, default=0.004)
    options = parser.parse_args()
    total = sum(errors_found(8, 2000, options.share, seed) for seed in options.seeds)
    print(total.T.round(1).to_string())
