"""The charts of the scores page: each promise and its outcome, week by week.

That of lines short, with the days of going live, follows Figure 8 of Zhang et al. (2014).
"""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

from invopt.domain.days import to_day
from invopt.evaluation.scoring.periods import Scored, ScoredPeriod
from invopt.reporting.pages.charts import Spec, axis, chart, date_axis, line
from invopt.reporting.pages.wording import day, money, number

Measure = Callable[[ScoredPeriod], float | None]

_LOOKS: tuple[Spec, ...] = (
    {"tone": "new", "stroke": "dashed"},
    {"tone": "yours", "shape": "circle", "scale": 0.7},
    {"tone": "green", "shape": "square", "scale": 0.7},
)
_NEARLY_ALL = 0.9  # Heuristic: counts of a smaller share are not comparable with the whole promise
_LABELLED_WAVES = 4  # each label takes a line of the chart


def score_charts(scored: Scored, weeks: Sequence[ScoredPeriod], currency: str) -> dict[str, Spec]:
    weeks = [week for week in weeks if week.sums.pairs]
    if len(weeks) < 2:
        return {}
    short: dict[str, Measure] = {
        "Promised": lambda week: week.whole("stockouts").promised_share,
        "Replay": lambda week: week.sums.replay_stockouts / (week.sums.lines or 1),
        "Counted": _counted_share_short,
    }
    stock: dict[str, Measure] = {
        "Promised": lambda week: week.whole("stock").promised,
        "Replay": lambda week: week.sums.replay_stock,
        "Counted": _counted_stock,
    }
    demand: dict[str, Measure] = {
        "Forecast": lambda week: week.sums.demand.promised,
        "Demand": lambda week: week.sums.demand.realised,
    }
    error: dict[str, Measure] = {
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
    label: str, weeks: Sequence[ScoredPeriod], measures: dict[str, Measure], currency: str | None
) -> Spec:
    """Without a currency, the measures are shares."""
    scale, suffix = (100, "%") if currency is None else (1, "")
    series = {name: line(name, [], **look) for name, look in zip(measures, _LOOKS, strict=False)}
    stops = []
    for week in weeks:
        texts = []
        for name, measure in measures.items():
            if (value := measure(week)) is not None:
                series[name]["points"].append((to_day(week.first_day), scale * value))
                texts.append(
                    f"{name.lower()} {money(number(scale * value), currency or '')}{suffix}"
                )
        text = f"From {day(week.first_day)}: {', '.join(texts)}"
        stops.append((to_day(week.first_day), None, text))
    x = date_axis("Week from", [stop[0] for stop in stops], 2)
    drawn = [each for each in series.values() if each["points"]]
    return chart(x, axis(label, suffix=suffix), drawn, stops, height=220)


def _counted_share_short(week: ScoredPeriod) -> float | None:
    recorded = week.sums.recorded
    is_whole = recorded.lines > _NEARLY_ALL * week.sums.lines
    return recorded.stockouts / recorded.lines if is_whole else None


def _counted_stock(week: ScoredPeriod) -> float | None:
    recorded = week.sums.recorded
    return recorded.stock if recorded.pairs_counted > _NEARLY_ALL * week.sums.pairs else None


def _waves(scored: Scored, first: ScoredPeriod) -> list[Spec]:
    starts = Counter(
        week.week
        for own in scored.values()
        for before, week in pairwise(own)
        if week.live and not before.live and week.week >= first.first_day
    )
    label = "Went live" if len(scored) == 1 else "{} went live"
    labels = {start: label.format(starts[start]) for start in sorted(starts)[:_LABELLED_WAVES]}
    return [
        {"x": to_day(at), "label": labels.get(at, ""), "tone": "today"} for at in sorted(starts)
    ]
