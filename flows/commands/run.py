"""Commands that plan: the demo, the weekly run and the backfill."""

from collections.abc import Callable
from contextlib import ExitStack
from datetime import date
from importlib import import_module
from typing import TYPE_CHECKING, Annotated

import typer

from .options import AsOf, Config, Data, Divisions, Method, Out, Scheduler, date_option

if TYPE_CHECKING:
    from invopt.domain.settings.load import Settings
    from invopt.ingest.source import Source

app = typer.Typer()


@app.command()
def demo(out: Out = "demo") -> None:
    """Make a small synthetic chain, and plan, publish and score a few weeks of it."""
    from ..quick_start import prepare_workers
    from ..runtime import quiet_prefect

    def prepare() -> None:
        prepare_workers()
        from ..demo import prepared_demo

        weeks.append(resources.enter_context(prepared_demo(out)))

    weeks: list[Callable[[], None]] = []
    with ExitStack() as resources, quiet_prefect(prepare):
        weeks[0]()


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
    source, settings, chosen = _check_request(data, divisions, method, config)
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
    _check_request(data, divisions, method, config)
    import_module(f"..{flow}", __package__)


def _check_request(
    data: str, divisions: list[str] | None, method: str | None, config: str | None
) -> tuple["Source", "Settings", list[str]]:
    """Find plain mistakes without waiting for a server and a cluster."""
    from invopt.domain.settings.load import load_settings
    from invopt.domain.stores import choose_divisions
    from invopt.ingest.source import open_source
    from invopt.storage.location import Location

    settings = load_settings(config, Location.of(data), method)
    source = open_source(Location.of(data), settings)
    return source, settings, choose_divisions(divisions, source.chain.divisions)
