"""The command that draws stock against service."""

from typing import Annotated

import typer

from .options import AsOf, Config, Data, Divisions, Scheduler, open_input, option

app = typer.Typer()


@app.command()
def frontier(
    data: Data,
    out: Annotated[
        str | None, option("DIR", "Write the page and the table here, where `serve` finds them.")
    ] = None,
    as_of: AsOf = None,
    divisions: Divisions = None,
    service: Annotated[
        float | None, option("SHARE", "Give the settings for this service, such as 0.995.")
    ] = None,
    stock_budget: Annotated[
        float | None, option("AMOUNT", "Give the settings for this stock value.")
    ] = None,
    config: Config = None,
    scheduler: Scheduler = None,
) -> None:
    """Show what each level of service takes in stock, and the settings that reach it."""
    from invopt.domain.settings.load import validate
    from invopt.domain.settings.targets import Target
    from invopt.evaluation.frontier.advice import chosen
    from invopt.pipeline.operations.frontier import draw_frontier, save_frontier
    from invopt.pipeline.stages.split import split_week
    from invopt.publishing.run import Run
    from invopt.storage.location import Location

    from ..cluster import dask_workers
    from ..scratch import scratch_folder
    from ..summaries.frontier import show_choice, show_frontier
    from ..terminal import console

    validate(Target, {"service": service, "stock_budget": stock_budget}, "The point asked for")
    folder, source, settings, divisions = open_input(data, config, divisions, as_of=as_of)
    results = Location.of(out) if out else None
    as_of = as_of or settings.input.today()
    with (
        scratch_folder(results) as scratch,
        dask_workers(settings, scheduler, folder, scratch) as workers,
    ):
        week = split_week(source, Run.new(scratch, as_of), divisions, settings, workers)
        drawn = draw_frontier(week, workers)
    show_frontier(drawn)
    if results:
        console.print(f"\nThe chart is {save_frontier(results, drawn)}")
    if choice := chosen(drawn, service, stock_budget):
        show_choice(choice)
    else:
        console.print(
            "For the settings of any point, add --service SHARE or --stock-budget AMOUNT."
        )
