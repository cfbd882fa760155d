"""The explain page's charts that do not depend on a policy that the reader tries."""

import numpy as np

from invopt.domain.days import to_date, to_day
from invopt.domain.quantities import BASE_UNITS
from invopt.forecast.grids import by_week
from invopt.reporting.pages.charts import NEW, Spec, axis, bars, chart, date_axis, line, marks
from invopt.reporting.pages.explain.forecast import Outlook
from invopt.reporting.pages.explain.fresh_week import FreshWeek
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.wording import count, day, number, weekday

_AGE_TONES = ("new", "plain", "green")  # of 1, 2, and more days left


def forecast_chart(pair: PublishedPair, outlook: Outlook) -> Spec:
    """Each week is drawn at its middle day."""
    today, whole = pair.basis.history.as_of_day, pair.days // 7 * 7
    daily = np.bincount(pair.line_days, pair.line_quantities, pair.days) / BASE_UNITS
    by_day = np.stack([daily, outlook.is_left_out])[:, pair.days - whole :]
    past, gaps, stops = [], [], []
    for week, (sold, left_out) in enumerate(by_week(by_day).T.tolist()):
        start = today - whole + 7 * week
        past.append([start + 3, sold])
        text = f"Week from {day(to_date(start))}: sold {number(sold)}"
        if left_out:
            gaps.append(past[-1])
            text += f", {count(int(left_out), 'day')} left out"
        stops.append([start + 3, None, f"{text}."])
    coming = {to_day(week.start) + 3: week for week in outlook.weeks}
    for at, each in coming.items():
        stops.append([at, None, f"Week from {day(each.start)}: forecast {number(each.units)}."])

    series = [bars("Sold", past, "plain", width=6)]
    if gaps:
        series.append(marks("Days left out", gaps, tone="alarm", shape="cross"))
    for label, figure in (("Forecast", "units"), ("8 weeks in 10", "low"), ("", "high")):
        points = [[at, getattr(each, figure)] for at, each in coming.items()]
        series.append(line(label, points, tone="new", stroke="thin dashed" * (figure != "units")))
    x = date_axis("Weeks", [today - whole - 1, today + 7 * len(coming)], 0)
    return chart(x, axis("Units a week"), series, stops, height=280)


def days_chart(week: FreshWeek) -> Spec:
    levels = [[to_day(review["date"]), review["order_up_to"]] for review in week.reviews]
    series = [
        bars("Forecast", [[to_day(d.date), d.forecast] for d in week.days], "plain"),
        bars("of which lost", [[to_day(d.date), d.lost_sales] for d in week.days], "alarm"),
        marks("Order up to, that evening", levels, **NEW),
    ]
    texts = [f"forecast {number(d.forecast)}, lost sales {number(d.lost_sales)}" for d in week.days]
    return _by_day(week, "Units", series, texts)


def ages_chart(week: FreshWeek) -> Spec:
    ages = len(week.days[0].by_days_left)
    series = [bars("Spoiled", [[to_day(d.date), d.spoilage] for d in week.days], "alarm")]
    for left, tone in enumerate(_AGE_TONES[:ages], 1):
        more = left == len(_AGE_TONES) and ages > left
        label = f"{left} or more days left" if more else f"{count(left, 'day')} left"
        reach = ages if more else left
        # Each bar includes the older stock, and is drawn behind it.
        points = [[to_day(d.date), d.spoilage + sum(d.by_days_left[:reach])] for d in week.days]
        series.insert(0, bars(label, points, tone))
    texts = []
    for each in week.days:
        lots = [(units, left) for left, units in enumerate(each.by_days_left, 1) if units >= 0.005]
        kept = "".join(f", {number(units)} with {count(left, 'day')} left" for units, left in lots)
        texts.append(f"{number(each.spoilage)} spoiled{kept}")
    return _by_day(week, "Units at the close", series, texts)


def _by_day(week: FreshWeek, label: str, series: list[Spec], texts: list[str]) -> Spec:
    dates = [each.date for each in week.days]
    period = f"{weekday(dates[0])} to {weekday(dates[-1])}"
    stops = [
        [to_day(d), None, f"{weekday(d)}: {text}."] for d, text in zip(dates, texts, strict=True)
    ]
    x = date_axis(period, list(map(to_day, dates)), 0.6, daily=True)
    return chart(x, axis(label), series, stops)
