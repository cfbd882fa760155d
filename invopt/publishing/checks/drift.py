"""Has a division's forecast drifted from its demand?

Over the last k weeks, for k up to 4, the demand y and the forecast f are summed in lines of each
pair's usual size. The forecast has drifted if, for some k,

- each of those weeks erred the same way,
- the errors add up to more than `limit` of four weeks' forecast, as in a CUSUM chart (Page 1954),
- and chance cannot explain them. The variance is that of a ratio estimator, the sum over pairs of
  (y - r f)² with r = Σy / Σf (Cochran 1977). A few large pairs make that too low, so it is at
  least that of a Poisson count, times Pearson's estimate of the dispersion.
"""

import math
from collections.abc import Sequence
from datetime import date, timedelta

from pydantic import BaseModel

from invopt.domain.findings.finding import Finding
from invopt.publishing.scores import LineMoments, ScoredWeek

WEEKS = 4  # heuristic: about the time that the forecast takes to follow a step
DEVIATIONS = 4.0  # heuristic: many divisions are tested each week, over four spans


class Drift(BaseModel):
    since: date
    until: date  # the last day
    excess: float  # demand over the forecast, less 1


def drift_note(division: str, drift: Drift) -> Finding:
    """Tell of a drift.

    Args:
        division, drift: The division's id, and what `find_drift` found in it.
    """
    return Finding(
        "forecast_drift",
        division=division,
        share=abs(drift.excess),
        side="above" if drift.excess > 0 else "below",
        since=drift.since,
        until=drift.until,
    )


def find_drift(weeks: Sequence[ScoredWeek], limit: float) -> Drift | None:
    """Return the drift over the longest span that shows one, if any does.

    Args:
        weeks: One division's scored weeks, oldest first.
        limit: The error allowed, as a share of four weeks' forecast.
    """
    recent = [week for week in weeks if week.end > weeks[-1].end - timedelta(weeks=WEEKS)]
    for first in range(len(recent)):
        span = recent[first:]
        moments = [week.sums.moments for week in span]
        total = LineMoments.sum(moments)
        if not total.f or len({week.y > week.f for week in moments}) > 1:
            continue
        excess, days = total.y / total.f - 1, sum(week.days for week in span)
        deviation = math.sqrt(sum(map(_variance, moments)))
        if (
            abs(excess) * days > limit * 7 * WEEKS
            and abs(total.y - total.f) > DEVIATIONS * deviation
        ):
            return Drift(since=span[0].week, until=span[-1].end - timedelta(days=1), excess=excess)
    return None


def _variance(week: LineMoments) -> float:
    ratio = week.y / week.f if week.f else 0.0
    dispersion = (week.yy_over_f - ratio * week.y) / max(week.pairs - 1, 1)
    squares = week.yy - 2 * ratio * week.fy + ratio**2 * week.ff
    return max(squares, max(dispersion, 1) * week.f)
