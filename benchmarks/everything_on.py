"""Time and memory by stage for a synthetic chain with every optional table.

    python -m benchmarks.everything_on FOLDER STORES

Each store has 2,000 drugs and 200 perishables, three years of sales with seasons, promotions,
holidays and shortages, and a stock count for each of the last 220 days. The whole chain would have
3 billion lines, so a few model stores are generated, and each store's files are hard links to one
of theirs. The run does all its work, but reads from the page cache.
"""

import shutil
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.measuring import AS_OF, by_stage, last_manifest, measure
from invopt.storage.location import Location
from invopt.synthetic.chain import generate
from invopt.synthetic.features import Features

MODELS, DIVISIONS = 7, 18
RANGES = 20  # the generator has ten perishables, which are listed so many times under other ids
FEATURES = Features(
    seasons=True,
    promotions=True,
    holidays=True,
    stockouts=True,
    stock="daily",
    lost_sales=True,
    open_orders=True,
    fresh=True,
)
BY_STORE = ("transactions", "store_items", "stock", "stockouts", "open_orders")


def with_ranges(rows: pd.DataFrame, fresh: list[str]) -> pd.DataFrame:
    own = rows[rows["item_id"].isin(fresh)]
    copies = [own.assign(item_id=own["item_id"] + f"-{copy}") for copy in range(1, RANGES)]
    return pd.concat([rows, *copies])


def model_table(made: Path, table: str, store_id: str, fresh: list[str]) -> pa.Table:
    rows = pq.read_table(made / table, filters=pc.field("store_id") == store_id).drop(["store_id"])
    if table == "stock":
        rows = rows.filter(pc.field("date") >= AS_OF - timedelta(days=220))
    own, parts = rows.filter(pc.field("item_id").isin(fresh)), [rows]
    for copy in range(1, RANGES):
        ids = pc.binary_join_element_wise(own["item_id"], str(copy), "-")
        parts.append(own.set_column(own.schema.get_field_index("item_id"), "item_id", ids))
    rows = pa.concat_tables(parts, promote_options="default")
    return rows.sort_by("date") if "date" in rows.column_names else rows


def make_models(folder: Path) -> None:
    made = folder / "made"
    generate(
        Location.of(made), stores=MODELS, items=2000, as_of=AS_OF, days=1100, features=FEATURES
    )
    items, events, stores = (
        pd.read_csv(made / f"{name}.csv", dtype=str) for name in ("items", "events", "stores")
    )
    fresh = items.loc[items["perishable"] == "yes", "item_id"].tolist()
    with_ranges(items, fresh).to_csv(folder / "items.csv", index=False)
    with_ranges(events, fresh).to_csv(folder / "events.csv", index=False)
    stores.to_csv(folder / "stores.csv", index=False)
    for model, store_id in enumerate(stores["store_id"]):
        for table in BY_STORE:
            rows = model_table(made, table, store_id, fresh)
            pq.write_table(rows, folder / f"{table}-{model}.parquet")
    shutil.rmtree(made)


def link_chain(models: Path, data: Path, count: int) -> None:
    stores = pd.read_csv(models / "stores.csv", dtype=str).iloc[[n % MODELS for n in range(count)]]
    stores["store_id"] = [f"{n + 1:04d}" for n in range(count)]
    stores["division"] = [f"{n % DIVISIONS + 1:03d}" for n in range(count)]
    stores["dc"] = [f"DC {n % 3 + 1}" for n in range(count)]
    data.mkdir()
    stores.to_csv(data / "stores.csv", index=False)
    for name in ("items.csv", "events.csv"):
        shutil.copy(models / name, data)
    for model, store_id in stores["store_id"].items():
        for table in BY_STORE:
            (own := data / table / f"store_id={store_id}").mkdir(parents=True)
            (own / "rows.parquet").hardlink_to(models / f"{table}-{model}.parquet")


def main(folder: Path, stores: int) -> None:
    if not (models := folder / "models").exists():
        make_models(models)
    if not (data := folder / f"chain-{stores}").exists():
        link_chain(models, data, stores)
    with tempfile.TemporaryDirectory(dir=folder) as out:
        run = measure("run", "--data", data, "--out", out, "--as-of", AS_OF, every=1)
        together, worker = run.peaks()
        print(f"{stores} stores: {run.seconds:.0f} s, {together:.2f} GiB, {worker:.2f} a worker")
        print(by_stage(run, Path(out)), last_manifest(Path(out))["counts"], sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
