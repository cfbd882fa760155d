"""Page times and memory of `invopt serve` on any output folder.

The server is the real command. Each request is for another store or item, so none gains from the
one before, and the first of each kind counts too.
"""

import argparse
import random
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.request import ProxyHandler, build_opener

import psutil

from invopt.reporting.web.navigation import url
from invopt.reporting.web.snapshot import Snapshot
from invopt.storage.location import Location

TARGET_SECONDS = 0.5
MIB = 2**20


def addresses(out: str, requests: int) -> dict[str, list[str]]:
    snapshot, draw = Snapshot.take(Location.of(out)), random.Random(0)
    pages = {name: [name] * requests for name in ("", "alarms", "rollout", "scores", "frontier")}
    for store_id in draw.choices(sorted(snapshot.homes), k=requests):
        basis = snapshot.store_basis(store_id)
        fresh = set(basis.daily_policies["item_id"].to_pylist())
        lasting = [name for name in basis.policies["item_id"].to_pylist() if name not in fresh]
        busiest = basis.policies.sort_by("lines_per_day")["item_id"][-1].as_py()
        item_id = draw.choice(lasting or [busiest])
        name = basis.items.name[basis.items.item_id == item_id][0]
        of_store = {
            "division": url("division", id=snapshot.homes[store_id]),
            "store": url("store", id=store_id),
            "store, as CSV": url("store.csv", id=store_id),
            "store, all items": url("range", id=store_id),
            "item in a store": url("pair", store=store_id, item=item_id),
            "its busiest item": url("pair", store=store_id, item=busiest),
            "item in all stores": url("item", id=item_id),
            "search": url("search", q=(name or item_id)[:5]),
        }
        if fresh:
            of_store["a perishable"] = url("pair", store=store_id, item=draw.choice(sorted(fresh)))
        for kind, address in of_store.items():
            pages.setdefault(kind, []).append(address)
    print(f"{len(snapshot.homes):,} stores in {len(snapshot.published)} divisions")
    return pages


@contextmanager
def serving(out: str) -> Iterator[tuple[psutil.Popen, str]]:
    command = [sys.executable, "-m", "invopt_flows", "serve", "--out", out, "--port", "0"]
    server = psutil.Popen(command, stdout=subprocess.PIPE, text=True)
    try:
        found = (re.search(r" at (http://\S+/) until", line) for line in server.stdout)
        if not (ready := next(filter(None, found), None)):
            sys.exit("The server did not start.")
        yield server, ready[1]
    finally:
        server.terminate()
        server.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", required=True, help="the results of `invopt run`")
    parser.add_argument("--requests", type=int, default=10, help="of each kind of page")
    arguments = parser.parse_args()
    pages, opener = addresses(arguments.out, arguments.requests), build_opener(ProxyHandler({}))
    started, slowest = time.perf_counter(), 0.0
    with serving(arguments.out) as (server, root):

        def cpu_seconds() -> float:
            return sum(server.cpu_times()[:2])

        peak = server.memory_info().rss
        print(
            f"Ready in {time.perf_counter() - started:.1f} s ({cpu_seconds():.1f} s of CPU), "
            f"with {peak / MIB:.0f} MiB\n"
            f"{'Page':20}{'first ms':>10}{'median':>10}{'slowest':>10}{'mean CPU':>10}{'KiB':>8}"
        )
        for kind, wanted in pages.items():
            seconds, size, cpu_before = [], 0, cpu_seconds()
            for address in wanted:
                sent = time.perf_counter()
                with opener.open(root + address) as response:  # any status but 200 raises
                    size = max(size, len(response.read()))
                seconds.append(time.perf_counter() - sent)
                peak = max(peak, server.memory_info().rss)
            cpu = (cpu_seconds() - cpu_before) / len(wanted)
            figures = (seconds[0], statistics.median(seconds), max(seconds), cpu)
            cells = "".join(f"{1000 * figure:10.0f}" for figure in figures)
            print(f"{kind or 'chain':20}{cells}{size / 1024:8.0f}")
            slowest = max(slowest, *seconds)
    verdict = "under" if slowest < TARGET_SECONDS else "NOT under"
    print(f"The slowest page took {slowest:.2f} s: {verdict} {TARGET_SECONDS} s.")
    print(f"Most memory after a page: {peak / MIB:.0f} MiB")


if __name__ == "__main__":
    main()
