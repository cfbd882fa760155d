"""Time and memory of `invopt run` on a synthetic chain, beside the baseline and the floor.

The run is the real command, with its temporary Prefect server and its local cluster.
"""

import argparse
import tempfile
import time
from datetime import timedelta
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.baseline import seconds_a_pair
from benchmarks.measuring import AS_OF, GIB, by_stage, last_manifest, measure
from invopt.domain.days import to_day
from invopt.domain.settings.load import Settings
from invopt.ingest.partition.split import split_by_store
from invopt.ingest.source import open_source
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from invopt.synthetic.chain import generate


def floor_seconds(data: Path) -> float:
    """What pyarrow needs, on all cores, just to read the transactions and store_items."""
    started = time.perf_counter()
    for file in data.glob("*/*.parquet"):
        pq.ParquetFile(file).read()
    for file in data.glob("transactions.csv"):
        for _ in pyarrow.csv.open_csv(file):
            pass
    return time.perf_counter() - started


def baseline_seconds(folder: Path) -> float:
    """CPU seconds a pair for the plain-Python search, on the chain's first store."""
    data, settings, end = Location.of(folder / "sample"), Settings(), to_day(AS_OF)
    generate(data, stores=1, items=2000, as_of=AS_OF)
    source = open_source(data, settings)
    chain = source.chain
    split = split_by_store(
        source, end - 220, end, chain.divisions, data / "scratch", InProcess(), settings
    )
    return seconds_a_pair(
        split.history(chain.stores[0], chain.items, end, 220), chain.items, settings
    )


def describe(out: Path, seconds: float, baseline: float) -> str:
    pairs = sum(pq.read_metadata(file).num_rows for file in out.glob("current/policies/*"))
    return (
        f"  {last_manifest(out)['counts']['used']:,} lines used, {pairs:,} pairs; "
        f"{seconds / pairs * 1e6:.1f} µs a pair, {baseline * pairs / seconds:.1f} × the baseline"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stores", type=int, default=1950)
    parser.add_argument("--layout", choices=("store", "day", "csv"), default="store")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--weeks", type=int, default=1, help="later weeks have a published past")
    parser.add_argument("--division", help="run only this one")
    parser.add_argument("--data", type=Path, help="keep the chain here, and use it again")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        data = options.data or folder / "data"
        if not data.exists():
            generate(
                Location.of(data),
                stores=options.stores,
                items=2000,
                as_of=AS_OF,
                layout=options.layout,
            )
        config = folder / "settings.toml"
        config.write_text(f"[cluster]\nworkers = {options.workers}")
        baseline = baseline_seconds(folder)
        print(f"The baseline takes {baseline * 1e3:.2f} ms a pair")
        print(f"pyarrow reads the input in {floor_seconds(data):.1f} s")
        arguments = [
            "run",
            "--data",
            str(data),
            "--out",
            str(folder / "out"),
            "--config",
            str(config),
        ]
        arguments += ["--division", options.division] if options.division else []
        for weeks_ago in reversed(range(options.weeks)):
            as_of = AS_OF - timedelta(weeks=weeks_ago)
            run = measure(*arguments, "--as-of", as_of)
            together, worker = run.peaks()
            print(f"{as_of}: {run.seconds:.1f} s, {together:.2f} GiB, {worker:.2f} a worker")
            print(describe(folder / "out", run.seconds, baseline))
            print(by_stage(run, folder / "out"), flush=True)
        size = sum(file.stat().st_size for file in (folder / "out" / "runs").rglob("*"))
        print(f"A run's files take {size / options.weeks / GIB:.2f} GiB")
        report = max(folder.glob("out/runs/*/report.html"))
        print(f"Its report takes {report.stat().st_size / 1e3:.0f} kB")


if __name__ == "__main__":
    main()
