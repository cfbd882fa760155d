"""The backtest flow: how each method would have done on lines that it had not seen."""

from datetime import date

from prefect import flow

from invopt.evaluation.backtest.run import backtest as run_backtest
from invopt.ingest.source import open_source
from invopt.reporting.pages.backtest import write_backtest_page

from .cluster import dask_workers
from .parameters import flow_settings, place
from .scratch import scratch_folder
from .stages import Stages
from .summaries.backtest import show_backtest
from .terminal import console
from .time_limits import MANY_WEEKS_SECONDS


@flow(name="invopt-backtest", persist_result=False, timeout_seconds=MANY_WEEKS_SECONDS)
def backtest(
    data: str,
    from_date: date,
    fits: int,
    every_weeks: int = 4,
    out: str | None = None,
    divisions: list[str] | None = None,
    config: str | None = None,
    scheduler: str | None = None,
    replay: str = "policies",
    own_sales: bool = False,
) -> None:
    """Compare the methods, print the result and, given `out`, write its tables and page."""
    stage = Stages()
    folder = place("data", data)
    results = place("out", out) if out else None
    settings = flow_settings(config, folder)
    source = stage(open_source, folder, settings)

    with (
        scratch_folder(results) as scratch,
        dask_workers(settings, scheduler, folder, scratch) as workers,
    ):
        timetable = (from_date, fits, every_weeks)
        result = run_backtest(
            source, *timetable, settings, workers, scratch, divisions, replay, own_sales, stage
        )

    show_backtest(result)
    if results:
        stage(result.write_tables, results)
        stage(write_backtest_page, result, results / "backtest.html")
        console.print(f"\nTables and backtest.html are in {results}")
