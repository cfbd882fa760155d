"""Commands for the comparison of methods."""

from datetime import date
from typing import Annotated

import typer

from .options import Config, Data, Divisions, Scheduler, date_option

app = typer.Typer()


@app.command()
def backtest(
    data: Data,
    from_date: Annotated[date, date_option("--from", "The as-of date of the first fit.")],
    fits: Annotated[int, typer.Option(metavar="N", help="Fits; the first is not counted.")],
    every_weeks: Annotated[int, typer.Option(metavar="N", help="Weeks between fits.")] = 4,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Also write the tables and a page here.")
    ] = None,
    divisions: Divisions = None,
    config: Config = None,
    scheduler: Scheduler = None,
    replay: Annotated[
        str, typer.Option(metavar="policies|orders", help="What the expected method lives by.")
    ] = "policies",
    own_sales: Annotated[
        bool, typer.Option("--own-sales", help="It sees only the sales that its own stock allowed.")
    ] = False,
) -> None:
    """Compare the methods on lines that came after each fit."""
    from invopt.domain.settings.load import load_settings
    from invopt.domain.stores import choose_divisions
    from invopt.evaluation.backtest.trial import check_replay, timetable_of
    from invopt.ingest.source import open_source
    from invopt.storage.location import Location

    from ..runtime import quiet_prefect

    # Plain mistakes are found before the seconds that a server and a cluster take to start.
    settings = load_settings(config, Location.of(data))
    check_replay(replay)
    timetable_of(from_date, fits, every_weeks, settings)
    choose_divisions(divisions, open_source(Location.of(data), settings).chain.divisions)
    with quiet_prefect():
        from ..backtest import backtest as flow

        flow(
            data, from_date, fits, every_weeks, out, divisions, config, scheduler, replay, own_sales
        )
