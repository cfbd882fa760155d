"""The VN2 inventory planning challenge (Vandeput 2025), played through `invopt.plan`.

    python -m benchmarks.vn2_game FOLDER

A game lasts 8 weeks. An order placed before week w arrives at the start of week w + 2. Unmet demand
is lost at a cost of 1, a unit left at a week's end costs 0.2, and weeks 3 to 8 count. The player
sees only the sales that its own stock allowed, and its stock at each week's end.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import invopt

STARTS = pd.to_datetime(
    ["2023-04-17", "2023-06-12", "2023-08-07", "2023-10-02", "2023-11-27", "2024-01-22"]
)
WEEK, DAY = pd.Timedelta(days=7), pd.Timedelta(days=1)
PAIR = ["store_id", "item_id"]


class Challenge:
    def __init__(self, folder: Path) -> None:
        ids = dict.fromkeys([*PAIR, "division", "category"], str)
        names = ("stores", "items", "store_items", "stockouts")
        self.folder = folder
        self.tables = {name: pd.read_csv(folder / f"{name}.csv", dtype=ids) for name in names}
        self.pairs = pd.MultiIndex.from_frame(self.tables["store_items"][PAIR])
        lines = pd.read_parquet(folder / "transactions.parquet")
        sales = lines.assign(date=pd.to_datetime(lines.date)).pivot_table(
            "quantity", PAIR, "date", "sum"
        )
        self.sales = sales.reindex(self.pairs).fillna(0)
        self.in_stock = pd.DataFrame(True, self.pairs, self.sales.columns)
        for row in self.tables["stockouts"].itertuples():
            self.in_stock.loc[(row.store_id, row.item_id), row.first_day : row.last_day] = False

    def play(self, start: pd.Timestamp, player) -> float:
        seen = self.sales.loc[:, : start - DAY].copy()
        mean = seen.where(self.in_stock).iloc[:, -13:].mean(axis=1).fillna(0).to_numpy()
        stock, due, cost = np.rint(2 * mean), [np.rint(mean), np.rint(mean)], 0.0
        counts = {start - DAY: stock}
        for week in range(8):
            monday = start + week * WEEK
            due.append(player(self, monday, seen, counts, due) if week < 6 else 0 * stock)
            stock, demand = stock + due.pop(0), self.sales[monday].to_numpy()
            seen[monday] = sold = np.minimum(stock, demand)
            counts[monday + 6 * DAY] = stock = stock - sold
            cost += (0.2 * stock.sum() + (demand - sold).sum()) * (week >= 2)
        return cost


def benchmark(game: Challenge, monday: pd.Timestamp, seen: pd.DataFrame, counts: dict, due: list):
    """The organiser's: a seasonal 13-week mean, and an order up to four weeks of it."""
    sales = game.sales.loc[:, : monday - DAY].where(game.in_stock)
    weeks = sales.columns.isocalendar().week.to_numpy()
    season = sales.mean().groupby(weeks).mean()
    level = (sales / season[weeks].to_numpy()).iloc[:, -13:].mean(axis=1).fillna(0).to_numpy()
    ahead = season[[(monday + week * WEEK).isocalendar().week for week in range(4)]].sum()
    return np.maximum(np.rint(level * ahead - counts[monday - DAY] - sum(due)), 0)


def ours(game: Challenge, monday: pd.Timestamp, seen: pd.DataFrame, counts: dict, due: list):
    def rows(by_date: dict, date: str, value: str) -> pd.DataFrame:
        return (
            pd.DataFrame(by_date, game.pairs)
            .rename_axis(columns=date)
            .stack()
            .rename(value)
            .reset_index()
        )

    stockouts, eve = game.tables["stockouts"], f"{monday - DAY:%Y-%m-%d}"
    stockouts = stockouts[stockouts.first_day <= eve]
    tables = game.tables | {
        "transactions": rows(dict(seen.items()), "date", "quantity").query("quantity > 0"),
        "stock": rows(counts, "date", "on_hand"),
        "open_orders": rows({monday: due[0], monday + WEEK: due[1]}, "due_on", "quantity").query(
            "quantity > 0"
        ),
        "stockouts": stockouts.assign(
            last_day=stockouts.last_day.where(stockouts.last_day < eve, eve)
        ),
    }
    orders = invopt.plan(tables, monday, config=game.folder / "invopt.toml").orders
    return orders.set_index(PAIR).quantity.reindex(game.pairs, fill_value=0).to_numpy()


def _compared(theirs: float, own: float) -> str:
    return f"benchmark {theirs:,.0f}, invopt {own:,.0f} ({own / theirs:.3f})"


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", UserWarning)
    game, sums = Challenge(folder), np.zeros(2)
    for start in STARTS:
        costs = [game.play(start, player) for player in (benchmark, ours)]
        sums += costs
        print(f"{start:%Y-%m-%d}: {_compared(*costs)}", flush=True)
    print(f"In all: {_compared(*sums)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
