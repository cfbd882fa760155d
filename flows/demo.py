"""The demo: a small synthetic chain, taken through a month as a user would take a real one."""

import os
import shlex
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path

from invopt.domain.settings.load import load_settings
from invopt.ingest.source import open_source
from invopt.pipeline.operations.frontier import draw_frontier, save_frontier
from invopt.pipeline.stages.split import split_week
from invopt.publishing.exports.rollout import RolloutPlan, adopt_plan, rollout_ledger
from invopt.publishing.output import Output
from invopt.publishing.run import Run
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location
from invopt.synthetic.chain import generate
from invopt.synthetic.features import Features

from .backfill import backfill
from .cluster import dask_workers
from .faults import AttentionNeeded
from .scratch import scratch_folder
from .terminal import console
from .weekly import weekly

STORES, ITEMS, DIVISIONS, PAST_WEEKS = 12, 300, 4, 3
# Without lost_sales some counts would be negative, and the run would rightly warn of them.
FEATURES = Features(fresh=True, stockouts=True, stock="latest", open_orders=True, lost_sales=True)
SETTINGS = """\
[perishables]
markdown = 0.2  # off the price, on the last day
markdown_uplift = 0.8  # assumed: it then sells 80% more

[report]
currency = "$"
"""


def run_demo(out: str) -> None:
    """Draw the frontier, backfill the past weeks and run this one, all on one cluster."""
    results, today = Location.of(out), date.today()
    data = _make_chain(results, today)
    settings = load_settings(None, data)
    source, output = open_source(data, settings, today), Output.create(results)
    divisions = source.chain.divisions
    if not rollout_ledger(output).read().waves:
        adopt_plan(output, RolloutPlan(start=today, wave_size=DIVISIONS - 1), divisions)
    with scratch_folder(results) as scratch, dask_workers(settings, None, data, scratch) as workers:
        week = split_week(source, Run.new(scratch, today), divisions, settings, workers)
        save_frontier(results, draw_frontier(week, workers))
        scheduler = workers.supervisor.address
        first, last = (today - timedelta(weeks=weeks) for weeks in (PAST_WEEKS, 1))
        with _summary_only_if_troubled():
            backfill(data.url, results.url, first, last, scheduler=scheduler)
        weekly(data.url, results.url, today, scheduler=scheduler)
    console.print("\nTo see the stores' work lists, the scores and what service costs:")
    console.print(f"  {_command()} serve --out {_quoted(out)}", style="bold")


def _make_chain(results: Location, today: date) -> Location:
    data = results / "data"
    if (results / "invopt.json").exists() and not (data / "synthetic.json").exists():
        raise InvoptError(f"{results} holds real results. Give the demo an --out of its own.")
    days = 220 + 7 * PAST_WEEKS
    generate(
        data,
        stores=STORES,
        items=ITEMS,
        as_of=today,
        days=days,
        divisions=DIVISIONS,
        features=FEATURES,
    )
    if not (settings := data / "invopt.toml").exists():
        settings.write_bytes(SETTINGS.encode())
    console.print(f"Made a synthetic chain of {STORES} stores in {data}")
    return data


@contextmanager
def _summary_only_if_troubled() -> Iterator[None]:
    try:
        with console.capture() as summary:
            yield
    except AttentionNeeded:
        console.out(summary.get())
        raise


def _command() -> str:
    """What starts this invopt, also from a shell in which its environment is not active."""
    found = shutil.which("invopt")
    if found and Path(found).parent == Path(sys.executable).parent:
        return "invopt"
    return f"{_quoted(sys.executable)} -m invopt_flows"


def _quoted(path: str) -> str:
    return (f'"{path}"' if " " in path else path) if os.name == "nt" else shlex.quote(path)
