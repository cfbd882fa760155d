"""Commands that plan: the demo, the weekly run and the backfill."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from invopt.runtime.errors import InvoptError

from .options import AsOf, Config, Data, Divisions, Method, Out, Scheduler, date_option

if TYPE_CHECKING:
    from invopt.reading.source import Source
    from invopt.settings.load import Settings

app = typer.Typer()

DEMO_STORES, DEMO_ITEMS = 12, 300
DEMO_SETTINGS = """\
[perishables]
markdown = 0.2  # off the price, on the last day
markdown_uplift = 0.8  # assumed: it then sells 80% more
"""


@app.command()
def demo(out: Out = "demo") -> None:
    """Make a small synthetic chain and do a real weekly run on it."""
    from invopt.files.storage import Location
    from invopt.synthetic.chain import generate
    from invopt.synthetic.features import Features

    from ..terminal import console

    results = Location.of(out)
    data = results / "data"
    if (results / "invopt.json").exists() and not (data / "synthetic.json").exists():
        raise InvoptError(f"{results} holds real results. Give the demo an --out of its own.")
    today = date.today()
    # Without lost_sales some counts would be negative, and the run would rightly warn of them.
    features = Features(fresh=True, stock="latest", open_orders=True, lost_sales=True)
    generate(
        data, stores=DEMO_STORES, items=DEMO_ITEMS, as_of=today, divisions=3, features=features
    )
    if not (settings := data / "invopt.toml").exists():
        settings.write_bytes(DEMO_SETTINGS.encode())
    console.print(f"Made a synthetic chain of {DEMO_STORES} stores in {data}")
    console.print("The first run on a machine also compiles its kernels, for a minute or two.")
    run(data.url, results.url, today)


@app.command()
def run(
    data: Data,
    out: Out,
    as_of: AsOf = None,
    divisions: Divisions = None,
    method: Method = None,
    config: Config = None,
    scheduler: Scheduler = None,
) -> None:
    """Plan one week, by default as of today, then publish and export it."""
    from ..runtime import quiet_prefect

    _check_request(data, divisions, method, config)
    with quiet_prefect():
        from ..weekly import weekly

        weekly(data, out, as_of, divisions, method, config, scheduler)


@app.command()
def backfill(
    data: Data,
    out: Out,
    from_date: Annotated[date, date_option("--from", "The first as-of date.")],
    to_date: Annotated[date, date_option("--to", "The last as-of date, at the latest.")],
    divisions: Divisions = None,
    force: Annotated[bool, typer.Option("--force", help="Redo unchanged weeks too.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show what would be done.")
    ] = False,
    method: Method = None,
    config: Config = None,
    scheduler: Scheduler = None,
) -> None:
    """Plan and publish every 7th day of a range. It resumes, and it never exports."""
    from invopt.files.storage import Location
    from invopt.operations.backfill import foresee, weeks_between

    from ..runtime import quiet_prefect
    from ..terminal import console

    weeks = weeks_between(from_date, to_date)
    source, settings, chosen = _check_request(data, divisions, method, config)
    if not dry_run:
        with quiet_prefect():
            from ..backfill import backfill as flow

            flow(data, out, from_date, to_date, divisions, force, method, config, scheduler)
        return
    work = (
        [(week, chosen) for week in weeks]
        if force
        else foresee(source, Location.of(out), weeks, chosen, settings)
    )
    for week, due in work:
        console.print(
            f"{week}  "
            + (f"would compute division {', '.join(due)}" if due else "unchanged, would skip")
        )


def _check_request(
    data: str, divisions: list[str] | None, method: str | None, config: str | None
) -> tuple["Source", "Settings", list[str]]:
    """Find plain mistakes before the seconds that a server and a cluster take to start."""
    from invopt.chain.divisions import choose_divisions
    from invopt.files.storage import Location
    from invopt.reading.source import open_source
    from invopt.settings.load import load_settings

    settings = load_settings(config, Location.of(data), method)
    source = open_source(Location.of(data), settings)
    return source, settings, choose_divisions(divisions, source.chain.divisions)
