"""CPU time and peak memory of the split and of pooling, with 220 days and with three years."""

import argparse
import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path

from invopt.domain.settings.load import load_settings
from invopt.ingest.source import open_source
from invopt.pipeline.stages.plan_stores import planned_store, pool_division
from invopt.pipeline.stages.split import split_week
from invopt.publishing.run import Run
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from invopt.synthetic.chain import generate

AS_OF = date(2026, 1, 5)
CASES = ((220, 1100), (1100, 0), (1100, 1100))  # days in the folder, and input.older_days


def peak_megabytes() -> int:
    """Since the last call. Linux only."""
    kilobytes = re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[0]
    Path("/proc/self/clear_refs").write_text("5")
    return int(kilobytes) // 1024


def measure(data: str, older_days: int) -> str:
    settings = load_settings({"input": {"older_days": older_days}})
    source = open_source(Location.of(data), settings, AS_OF)
    with tempfile.TemporaryDirectory() as out:
        start = time.process_time()
        run = Run.new(Location.of(out), AS_OF)
        week = split_week(source, run, source.chain.divisions, settings, InProcess())
        figures = f"{time.process_time() - start:9.1f}{peak_megabytes():9}"
        stores = source.chain.stores
        planned_store(week, stores[0], pool_division(week, stores[:2]))  # loads the kernels
        start = time.process_time()
        pooled = pool_division(week, stores)
        figures += f"{time.process_time() - start:9.1f}{peak_megabytes():9}"
        start = time.process_time()
        for store in stores[:2]:
            planned_store(week, store, pooled)
        return figures + f"{(time.process_time() - start) * len(stores) / 2:9.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stores", type=int, default=40)
    parser.add_argument("--layout", choices=("store", "day", "csv"), default="store")
    flags = parser.parse_args()
    print("  days  older_days       lines  split s       MB   pool s       MB   plan s")
    with tempfile.TemporaryDirectory() as folder:
        lines: dict[int, int] = {}
        for days, older_days in CASES:
            data = f"{folder}/{days}"
            if days not in lines:
                lines[days] = generate(
                    Location.of(data),
                    items=2000,
                    as_of=AS_OF,
                    days=days,
                    divisions=1,
                    **vars(flags),
                )
            # A process of its own, so that one case's memory does not count for the next.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                figures = process.submit(measure, data, older_days).result()
            print(f"{days:6}{older_days:12}{lines[days]:12,}{figures}", flush=True)


if __name__ == "__main__":
    main()
