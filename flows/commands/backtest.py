"""Commands for the comparison of methods."""

from datetime import date
from typing import Annotated

import typer

from .options import Config, Data, Divisions, Scheduler, date_option, open_input, option

app = typer.Typer()


@app.command()
def backtest(
    data: Data,
    from_date: Annotated[date, date_option("--from", "The as-of date of the first fit.")],
    fits: Annotated[int, option("N", "Fits; the first is not counted.")],
    every_weeks: Annotated[int, option("N", "Weeks between fits.")] = 4,
    out: Annotated[str | None, option("DIR", "Also write the tables and a page here.")] = None,
    divisions: Divisions = None,
    config: Config = None,
    scheduler: Scheduler = None,
    replay: Annotated[
        str, option("policies|orders", "What the expected method lives by.")
    ] = "policies",
    own_sales: Annotated[
        bool, typer.Option("--own-sales", help="It sees only the sales that its own stock allowed.")
    ] = False,
) -> None:
    """Compare the methods on lines that came after each fit."""
    from invopt.evaluation.backtest.trial import check_replay, timetable_of

    from ..runtime import quiet_prefect

    check_replay(replay)
    _, _, settings, _ = open_input(data, config, divisions)
    timetable_of(from_date, fits, every_weeks, settings)
    with quiet_prefect():
        from ..backtest import backtest as flow

        flow(
            data, from_date, fits, every_weeks, out, divisions, config, scheduler, replay, own_sales
        )
