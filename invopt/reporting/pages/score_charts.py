"""The charts of the scores page: each promise and its outcome, week by week.

That of lines short, with the days of going live, follows Figure 8 of Zhang et al. (2014).
"""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from invopt.domain.days import to_day
from invopt.evaluation.scoring.periods import Scored, ScoredPeriod
from invopt.reporting.pages.wording import day, money, number

Chart = dict[str, Any]
Line = Callable[[ScoredPeriod], float | None]

_LOOKS: tuple[dict[str, Any], ...] = (
    {"tone": "new", "stroke": "dashed"},
    {"tone": "yours", "shape": "circle", "scale": 0.7},
    {"tone": "green", "shape": "square", "scale": 0.7},
)
_NEARLY_ALL = 0.9  # by judgement: counts of fewer pairs cannot be drawn beside the whole promise
_LABELLED_WAVES = 4  # each label takes a line of the chart


def score_charts(scored: Scored, weeks: Sequence[ScoredPeriod], currency: str) -> dict[str, Chart]:
    weeks = [week for week in weeks if week.sums.pairs]
    if len(weeks) < 2:
        return {}
    short: dict[str, Line] = {
        "Promised": lambda week: week.whole("stockouts").promised_share,
        "Replay": lambda week: week.sums.replay_stockouts / (week.sums.lines or 1),
        "Counted": _counted_share_short,
    }
    stock: dict[str, Line] = {
        "Promised": lambda week: week.whole("stock").promised,
        "Replay": lambda week: week.sums.replay_stock,
        "Counted": _counted_stock,
    }
    demand: dict[str, Line] = {
        "Forecast": lambda week: week.sums.demand.promised,
        "Demand": lambda week: week.sums.demand.realised,
    }
    error: dict[str, Line] = {
        "Naive forecast": lambda week: week.sums.demand.naive_error_share,
        "Our forecast": lambda week: week.sums.demand.error_share,
    }
    waves = {"rules": _waves(scored, weeks[0])}
    return {
        "stockouts": _chart("Share of lines short", weeks, short, None) | waves,
        "stock": _chart("Stock value", weeks, stock, currency) | waves,
        "demand": _chart("Demand, at cost", weeks, demand, currency),
        "error": _chart("Forecast error", weeks, error, None),
    }


def _chart(
    label: str, weeks: Sequence[ScoredPeriod], lines: dict[str, Line], currency: str | None
) -> Chart:
    """Without a currency, the lines are shares."""
    scale, suffix = (100, "%") if currency is None else (1, "")
    series = [
        {
            "kind": "line",
            "label": name,
            "points": [
                (to_day(week.first_day), scale * value)
                for week in weeks
                if (value := line(week)) is not None
            ],
            **look,
        }
        for (name, line), look in zip(lines.items(), _LOOKS, strict=False)
    ]

    def readout(week: ScoredPeriod) -> str:
        values = (
            f"{name.lower()} {money(number(scale * value), currency or '')}{suffix}"
            for name, line in lines.items()
            if (value := line(week)) is not None
        )
        return f"From {day(week.first_day)}: {', '.join(values)}"

    days = [to_day(week.first_day) for week in weeks]
    return {
        "x": {"label": "Week from", "dates": True, "min": days[0] - 2, "max": days[-1] + 2},
        "y": {"label": label, "suffix": suffix},
        "height": 220,
        "series": [line for line in series if line["points"]],
        "stops": [[at, None, readout(week)] for at, week in zip(days, weeks, strict=True)],
    }


def _counted_share_short(week: ScoredPeriod) -> float | None:
    recorded = week.sums.recorded
    is_whole = recorded.lines > _NEARLY_ALL * week.sums.lines
    return recorded.stockouts / recorded.lines if is_whole else None


def _counted_stock(week: ScoredPeriod) -> float | None:
    recorded = week.sums.recorded
    return recorded.stock if recorded.pairs_counted > _NEARLY_ALL * week.sums.pairs else None


def _waves(scored: Scored, first: ScoredPeriod) -> list[dict[str, Any]]:
    starts = Counter(
        week.week
        for own in scored.values()
        for before, week in pairwise(own)
        if week.live and not before.live and week.week >= first.first_day
    )
    label = "Went live" if len(scored) == 1 else "{} went live"
    return [
        {
            "x": to_day(start),
            "label": label.format(starts[start]) * (at < _LABELLED_WAVES),
            "tone": "today",
        }
        for at, start in enumerate(sorted(starts))
    ]
