"""The explain page of a perishable pair."""

from collections.abc import Callable
from typing import Any

from invopt.domain.days import to_day
from invopt.reporting.pages.explain.forecast import demand_story
from invopt.reporting.pages.explain.fresh_week import FreshDay, FreshWeek, fresh_week
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.explain.reasons import fresh_reasons, model_remark, order_remark
from invopt.reporting.pages.rendering import render
from invopt.reporting.pages.wording import count, number, weekday

_AGE_TONES = ("new", "plain", "green")  # of 1, 2, and more days left


def fresh_page(pair: PublishedPair, **context: Any) -> str:
    week, outlook = fresh_week(pair), demand_story(pair)
    charts = {"forecast": outlook.chart}
    if week:
        charts |= {"days": _days_chart(week), "ages": _ages_chart(week)}
    return render(
        "explain_fresh.html",
        pair=pair,
        week=week,
        outlook=outlook,
        reasons=fresh_reasons(pair, week),
        order=order_remark(pair),
        model_remark=model_remark(pair, week),
        charts=charts,
        **context,
    )


def _days_chart(week: FreshWeek) -> dict[str, Any]:
    def story(day: FreshDay) -> str:
        return f"forecast {number(day.forecast)}, lost sales {number(day.lost_sales)}"

    levels = [[to_day(review["date"]), review["order_up_to"]] for review in week.reviews]
    series = [
        _bars("Forecast", "plain", week, lambda day: day.forecast),
        _bars("of which lost", "alarm", week, lambda day: day.lost_sales),
        {
            "kind": "marks",
            "label": "Order up to, that evening",
            "tone": "new",
            "shape": "diamond",
            "points": levels,
        },
    ]
    return _by_day(week, "Units", series, story)


def _ages_chart(week: FreshWeek) -> dict[str, Any]:
    def story(day: FreshDay) -> str:
        lots = [
            f"{number(units)} with {count(left, 'day')} left"
            for left, units in enumerate(day.by_days_left, 1)
            if units >= 0.005
        ]
        return ", ".join([f"{number(day.spoilage)} spoiled", *lots])

    def stacked(left: int, tone: str) -> dict[str, Any]:
        more = left == len(_AGE_TONES) and ages > left
        label = f"{left} or more days left" if more else f"{count(left, 'day')} left"
        reach = ages if more else left
        return _bars(label, tone, week, lambda day: day.spoilage + sum(day.by_days_left[:reach]))

    ages = len(week.days[0].by_days_left)
    series = [stacked(left, tone) for left, tone in enumerate(_AGE_TONES[:ages], 1)]
    # Each bar includes the older stock, and is drawn behind it.
    spoiled = _bars("Spoiled", "alarm", week, lambda day: day.spoilage)
    return _by_day(week, "Units at the close", [*reversed(series), spoiled], story)


def _bars(
    label: str, tone: str, week: FreshWeek, height: Callable[[FreshDay], float]
) -> dict[str, Any]:
    points = [[to_day(day.date), height(day)] for day in week.days]
    return {"kind": "bars", "label": label, "tone": tone, "width": 1, "points": points}


def _by_day(
    week: FreshWeek, label: str, series: list[dict[str, Any]], story: Callable[[FreshDay], str]
) -> dict[str, Any]:
    first, last = week.days[0].date, week.days[-1].date
    return {
        "x": {
            "label": f"{weekday(first)} to {weekday(last)}",
            "dates": True,
            "daily": True,
            "min": to_day(first) - 0.6,
            "max": to_day(last) + 0.6,
        },
        "y": {"label": label},
        "series": series,
        "stops": [[to_day(d.date), None, f"{weekday(d.date)}: {story(d)}."] for d in week.days],
    }
