"""Ten million lines from PostgreSQL and from SQLite, beside the same from Parquet.

    python -m benchmarks.database FOLDER [--stores 208]

It starts a PostgreSQL server of its own, which shares the cores. FOLDER keeps the chain.
"""

import argparse
import os
import shutil
import tempfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from adbc_driver_postgresql import dbapi as postgres
from adbc_driver_sqlite import dbapi as sqlite

import invopt
from benchmarks.measuring import AS_OF, last_manifest, measure
from invopt.storage.location import Location
from invopt.synthetic.chain import generate
from tests.postgres import PASSWORD, postgres_server


def load(connection, folder: Path, as_text: bool) -> None:
    """SQLite has no type for dates, so there they are `as_text`."""
    with connection, connection.cursor() as cursor:
        for name in ("stores", "items"):
            rows = pd.read_csv(folder / f"{name}.csv", dtype=str)
            cursor.adbc_ingest(name, pa.Table.from_pandas(rows))
        for file in sorted((folder / "transactions").iterdir()):
            rows = pq.read_table(file)
            texts = ["store_id", "item_id", "transaction_id", *["date"] * as_text]
            schema = (f.with_type(pa.string()) if f.name in texts else f for f in rows.schema)
            cursor.adbc_ingest("transactions", rows.cast(pa.schema(schema)), mode="create_append")
        if not as_text:
            cursor.execute("ALTER TABLE transactions ALTER quantity TYPE numeric(12, 3)")
            cursor.execute("VACUUM ANALYZE")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--stores", type=int, default=208)
    options = parser.parse_args()
    folder = options.folder / f"lines-{options.stores}"
    if not folder.exists():
        generate(Location.of(folder), stores=options.stores, items=2000, as_of=AS_OF)
        shutil.rmtree(folder / "store_items")
    os.environ["PGPASSWORD"] = PASSWORD
    with tempfile.TemporaryDirectory() as temporary, postgres_server() as url:
        file = Path(temporary) / "chain.db"
        load(postgres.connect(url, autocommit=True), folder, as_text=False)
        load(sqlite.connect(str(file), autocommit=True), folder, as_text=True)
        sources = {
            "warm-up": folder,
            "Parquet": folder,
            "PostgreSQL": url,
            "SQLite": f"sqlite:///{file}",
        }
        for name, data in sources.items():
            out = Path(temporary) / name
            run = measure("run", "--data", data, "--out", out, "--as-of", AS_OF)
            manifest = last_manifest(out)
            same = invopt.read(out, "policies").equals(
                invopt.read(out.with_name("warm-up"), "policies")
            )
            print(
                f"{name:11}{manifest['counts']['read']:,} lines: read and split in "
                f"{manifest['timings_seconds']['split_week']:.1f} s, the run in {run.seconds:.1f} "
                f"s and {run.peaks()[0]:.2f} GiB; {'the same' if same else 'OTHER'} policies",
                flush=True,
            )


if __name__ == "__main__":
    main()
