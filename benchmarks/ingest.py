"""CPU time to read and split a synthetic chain in each layout, beside pyarrow's bare read."""

import argparse
import tempfile
import time
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from invopt.domain.days import to_day
from invopt.domain.settings.load import Settings
from invopt.ingest.partition.split import split_by_store
from invopt.ingest.source import open_source
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from invopt.synthetic.chain import generate

AS_OF = date(2026, 1, 5)
FORMS = (
    ("Parquet, a file a store", "store", None),
    ("Parquet, a file a day", "day", None),
    ("one unsorted CSV", "csv", None),
    ("one unsorted CSV, ISO times", "csv", "%Y-%m-%d %H:%M:%S"),
    ("one unsorted CSV, US times", "csv", "%m/%d/%Y %I:%M:%S %p"),
)


def best_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):  # the first also loads the kernels
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def add_times(file: Path, spelling: str) -> None:
    types = {"store_id": pa.string(), "item_id": pa.string(), "date": pa.timestamp("s")}
    options = pyarrow.csv.ConvertOptions(column_types=types)
    table = pyarrow.csv.read_csv(file, convert_options=options)
    seconds = np.random.default_rng(0).integers(8 * 3600, 21 * 3600, len(table))
    moments = pc.add(table["date"], pa.array(seconds, pa.duration("s")))
    table = table.set_column(0, "date", pc.strftime(moments, spelling))
    pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(quoting_style="none"))


def bare_read(folder: Path) -> None:
    for file in folder.glob("transactions/*.parquet"):
        pq.ParquetFile(file).read(use_threads=False)
    for file in folder.glob("transactions.csv"):
        pyarrow.csv.read_csv(file, pyarrow.csv.ReadOptions(use_threads=False))


def ingest(folder: Path) -> None:
    settings, end, scratch = Settings(), to_day(AS_OF), Location.of(folder / "scratch")
    source = open_source(Location.of(folder), settings)
    split_by_store(source, end - 220, end, source.chain.divisions, scratch, InProcess(), settings)
    scratch.remove()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stores", type=int, default=100)
    stores = parser.parse_args().stores
    print(f"{'µs of CPU a line':32}{'ingest':>8}{'pyarrow':>9}{'lines':>12}")
    for name, layout, spelling in FORMS:
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary) / "data"
            place = Location.of(folder)
            lines = generate(place, stores=stores, items=2000, as_of=AS_OF, layout=layout)
            if spelling:
                add_times(folder / "transactions.csv", spelling)
            ours, floor = (best_seconds(partial(work, folder)) for work in (ingest, bare_read))
            print(f"{name:32}{ours / lines * 1e6:8.2f}{floor / lines * 1e6:9.2f}{lines:12,}")


if __name__ == "__main__":
    main()
