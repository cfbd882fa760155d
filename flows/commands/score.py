"""The command that scores published weeks."""

from datetime import date
from typing import Annotated

import typer

from ..faults import AttentionNeeded
from ..terminal import console
from .options import Config, Data, Out, Scheduler, date_option, open_input, open_output, option

app = typer.Typer()


@app.command()
def score(
    data: Data,
    out: Out,
    from_date: Annotated[
        date | None, date_option("--from", "Leave the weeks before this day as they are.")
    ] = None,
    to: Annotated[str | None, option("FILE", "Also write the page here, as HTML.")] = None,
    config: Config = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare what each published week promised with what followed, and publish the scores."""
    from invopt.pipeline.stages.score import score_published
    from invopt.publishing.activity import started_run
    from invopt.reporting.pages.scores import scores_page
    from invopt.storage.location import Location

    from ..cluster import dask_workers
    from ..summaries.score import show_scores

    output = open_output(out)
    folder, source, settings, _ = open_input(data, config)
    with (
        started_run(output, date.today()) as run,
        dask_workers(settings, scheduler, folder, run.scratch) as workers,
    ):
        result = score_published(source, run, settings, workers, from_date)
    show_scores(output, result)
    if result.weeks:
        console.print(f"The rows are in {output.out / 'current' / 'scores'}")
    if to:
        Location.of(to).write_bytes(scores_page(output).encode())
        console.print(f"The page is {Location.of(to)}")
    for fault in result.faults:
        console.print(f"ATTENTION: {fault}", style="bold red")
    if result.faults:
        raise AttentionNeeded
