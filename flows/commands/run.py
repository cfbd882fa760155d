"""Commands that plan: the demo, the weekly run and the backfill."""

from datetime import date
from importlib import import_module
from typing import Annotated

import typer

from .options import AsOf, Config, Data, Divisions, Method, Out, Scheduler, date_option, open_input

app = typer.Typer()


@app.command()
def demo(out: Out = "demo") -> None:
    """Make a small synthetic chain, and plan, publish and score a few weeks of it."""
    from ..quick_start import prepare_workers
    from ..runtime import quiet_prefect

    with quiet_prefect(prepare_workers):
        from ..demo import run_demo

        run_demo(out)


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

    with quiet_prefect(lambda: _prepare("weekly", data, divisions, method, config, scheduler)):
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
    from invopt.pipeline.operations.backfill import foresee, weeks_between
    from invopt.storage.location import Location

    from ..runtime import quiet_prefect
    from ..terminal import console

    weeks = weeks_between(from_date, to_date)
    if not dry_run:
        with quiet_prefect(
            lambda: _prepare("backfill", data, divisions, method, config, scheduler)
        ):
            from ..backfill import backfill as flow

            flow(data, out, from_date, to_date, divisions, force, method, config, scheduler)
        return
    _, source, settings, chosen = open_input(data, config, divisions, method)
    work = (
        [(week, chosen) for week in weeks]
        if force
        else foresee(source, Location.of(out), weeks, chosen, settings)
    )
    for week, due in work:
        fate = f"would compute division {', '.join(due)}" if due else "unchanged, would skip"
        console.print(f"{week}  {fate}")


def _prepare(
    flow: str,
    data: str,
    divisions: list[str] | None,
    method: str | None,
    config: str | None,
    scheduler: str | None,
) -> None:
    """All that needs no Prefect server."""
    from ..quick_start import prepare_workers

    if not scheduler:
        prepare_workers()
    open_input(data, config, divisions, method)
    import_module(f"..{flow}", __package__)
