"""Publish some weeks of a data folder in this process, score them, and time the scoring.

python -m benchmarks.scored_weeks DATA FIRST-DATE WEEKS
"""

import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

from invopt.domain.settings.load import load_settings, with_flags
from invopt.evaluation.scoring.periods import period_between
from invopt.ingest.source import open_source
from invopt.pipeline.stages.check import check_divisions
from invopt.pipeline.stages.plan_stores import plan_stores
from invopt.pipeline.stages.publish import describe_week, publish_week
from invopt.pipeline.stages.score import score_published, score_weeks
from invopt.pipeline.stages.split import split_week
from invopt.publishing.activity import started_run
from invopt.publishing.checks.drift import find_drift
from invopt.publishing.output import Output
from invopt.reporting.pages.scores import scores_page
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location


def publish_and_score(data, out, first, weeks):
    """As a backfill would, but with no hold for a change in stock value."""
    data, workers = Location.of(data), InProcess()
    settings = with_flags(load_settings(None, data), "guards", max_stock_change=1e6)
    source, output = open_source(data, settings), Output.create(Location.of(out))
    for number in range(weeks):
        with started_run(output, first + timedelta(weeks=number)) as run:
            started = time.process_time()
            week = split_week(source, run, source.chain.divisions, settings, workers)
            checked = check_divisions(week, plan_stores(week, workers), workers)
            publish_week(output, describe_week(week, data, checked, {}, {}), workers)
            planned = time.process_time()
            assert not score_weeks(week, workers).faults
            scoring = time.process_time() - planned
    print(f"The last run: {planned - started:.2f} s of CPU to publish, {scoring:.2f} s to score")
    with started_run(output, first) as run:
        assert not score_published(source, run, settings, workers, week.run.as_of).faults
    return output


def main(data, first, weeks):
    with tempfile.TemporaryDirectory() as folder:
        output = publish_and_score(data, Path(folder), date.fromisoformat(first), int(weeks))
        scored, limit = output.scored_weeks(), output.settings().watch.max_forecast_bias
        started = time.process_time()
        scores_page(output)
        print(f"The page: {time.process_time() - started:.2f} s of CPU")
    period = period_between(scored, date.min, date.max)
    demand, stock, short = period.sums.demand, period.whole("stock"), period.whole("stockouts")
    noted = [find_drift(own[: at + 1], limit) for own in scored.values() for at in range(len(own))]
    print(f"Bias {demand.bias:+.1%}, naive {demand.naive_bias:+.1%}")
    print(f"Error {demand.error_share:.1%}, naive {demand.naive_error_share:.1%}")
    print(
        f"Lines short in the replay {short.realised_share:.2%}, promised {short.promised_share:.2%}"
    )
    print(f"Stock in the replay over that promised {stock.realised / stock.promised:.3f}")
    print(f"A drift is noted in {sum(map(bool, noted))} of {len(noted)} weeks of divisions")


if __name__ == "__main__":
    main(*sys.argv[1:])
