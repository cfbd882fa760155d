"""Scored weeks added up over divisions and time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from operator import attrgetter

import numpy as np

from invopt.publishing.scores import Promised, ScoredWeek, ScoreSums

MONTH = timedelta(weeks=4)
Scored = Mapping[str, Sequence[ScoredWeek]]  # by division


@dataclass(frozen=True)
class ScoredPeriod:
    first_day: date
    last_day: date
    weeks: dict[str, list[ScoredWeek]]  # by division
    sums: ScoreSums  # stock is that of an average day; all else is a total

    def whole(self, measure: str) -> Promised:
        """Counted and replayed together.

        Args:
            measure: "stock", "stockouts" or "spoilage".
        """
        parts = (self.sums.counted, self.sums.replayed)
        return Promised.sum(getattr(part, measure) for part in parts)

    def source(self, measure: str) -> str:
        """In a word or two. Whatever shows a figure of the shelf must show this beside it.

        Args:
            measure: As for `whole`.
        """
        whole, counted = self.whole(measure), getattr(self.sums.counted, measure)
        if not counted.pairs:
            return "replay"
        if counted.pairs == whole.pairs:
            return "counted"
        return f"{min(max(1 - counted.pairs / whole.pairs, 0.01), 0.99):.0%} replay"


def period_between(scored: Scored, first: date, end: date) -> ScoredPeriod | None:
    """Of the weeks that start from `first` up to `end`."""
    chosen = {name: [w for w in weeks if first <= w.week < end] for name, weeks in scored.items()}
    chosen = {name: weeks for name, weeks in chosen.items() if weeks}
    if not chosen:
        return None
    return ScoredPeriod(
        min(weeks[0].week for weeks in chosen.values()),
        max(weeks[-1].end for weeks in chosen.values()) - timedelta(days=1),
        chosen,
        ScoreSums.sum(map(_over_time, chosen.values())),
    )


def last_month(scored: Scored) -> ScoredPeriod | None:
    """The four weeks up to the latest scored day.

    Args:
        scored: Each division's weeks, oldest first.
    """
    ends = [weeks[-1].end for weeks in scored.values() if weeks]
    return period_between(scored, max(ends) - MONTH, date.max) if ends else None


def by_week(scored: Scored, weeks: int) -> list[ScoredPeriod]:
    """The last calendar weeks in which a scored week starts, oldest first.

    Args:
        scored: Each division's weeks, oldest first.
        weeks: The most to return.
    """
    mondays = {w.week - timedelta(days=w.week.weekday()) for own in scored.values() for w in own}
    periods = (
        period_between(scored, day, day + timedelta(weeks=1)) for day in sorted(mondays)[-weeks:]
    )
    return [period for period in periods if period]


def _over_time(weeks: Sequence[ScoredWeek]) -> ScoreSums:
    if len(weeks) == 1:
        return weeks[0].sums
    total = ScoreSums.sum(week.sums for week in weeks)
    scored = [week for week in weeks if week.sums.pairs]
    shares = np.array([week.days for week in scored]) / sum(week.days for week in scored)

    def mean(path: str) -> float:
        return float(shares @ [attrgetter(path)(week.sums) for week in scored])

    total.replay_stock, total.recorded.stock = mean("replay_stock"), mean("recorded.stock")
    for source in ("counted", "replayed"):
        stock = getattr(total, source).stock
        stock.promised = mean(f"{source}.stock.promised")
        stock.realised = mean(f"{source}.stock.realised")
    return total
