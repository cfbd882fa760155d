"""A pair's forecast for a reader: the coming weeks, and the past days that did not count."""

from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from invopt.domain.days import to_date
from invopt.domain.quantities import BASE_UNITS
from invopt.forecast.censoring.days import MISSING, Seen
from invopt.forecast.grids import by_week
from invopt.forecast.patterns.occasions import DURING, NOTHING, PHASES, occasions_of
from invopt.forecast.result import Forecast
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.wording import count, day, listed, number

WEEKS_AHEAD = 8
_SPELLS_NAMED = 4
_CLOSED, _NOT_LAUNCHED = -1, -2
_WHY = {
    _NOT_LAUNCHED: "before the item was first sold",
    _CLOSED: "on which the store was closed",
    Seen.REPORTED: "on which the item was reported out of stock",
    Seen.EMPTY: "on which the shelf was empty",
    Seen.SHORTAGE: "of a suspected shortage, as its sales stopped abruptly",
    Seen.CATCH_UP: "just after it came back, when what was owed may have been handed out",
    Seen.SOLD_OUT: "on which it sold out, so that demand was at least the sales",
}


class ComingWeek(NamedTuple):
    start: date
    units: float
    low: float  # this and the next: 8 weeks in 10 lie between them
    high: float
    season: float  # relative to the history's mean
    effect: float  # of events
    events: str


@dataclass(frozen=True)
class DemandStory:
    weeks: list[ComingWeek]
    left_out: list[str]
    past_events: list[str]
    chart: dict[str, Any]

    @property
    def has_season(self) -> bool:
        return any(round(week.season, 2) != 1 for week in self.weeks)

    @property
    def has_events(self) -> bool:
        return any(week.events or round(week.effect, 2) != 1 for week in self.weeks)


def demand_story(pair: PublishedPair) -> DemandStory:
    forecast, row = pair.forecast, int(np.searchsorted(pair.forecast.item, pair.item))
    why = np.where(forecast.calendar.open, forecast.seen[row], _CLOSED)
    why[: forecast.start[row]] = _NOT_LAUNCHED
    weeks = _coming_weeks(pair, row)
    left_out = [
        f"{count(int((why == code).sum()), 'day')} {reason}: {_spells(pair, why == code)}."
        for code, reason in _WHY.items()
        if (why == code).any()
    ]
    names = _event_names(pair, range(-pair.days, 0))
    effect = _effect(pair, range(-pair.days, 0))
    past_events = [
        f"{name}: {count(int(on.sum()), 'day')}, with demand × {effect[on].mean():.2f}."
        for name in sorted(set(names.ravel()) - {""})
        for on in [(names == name).any(axis=0)]
    ]
    return DemandStory(
        weeks, left_out, past_events, _chart(pair, weeks, (why >= MISSING) | (why < 0))
    )


def _coming_weeks(pair: PublishedPair, row: int) -> list[ComingWeek]:
    # The pattern of a whole store is slow to make, so it is made once for all weeks.
    ahead = range(7 * WEEKS_AHEAD)
    pattern = np.ones((1, len(ahead)), np.float32) * pair.forecast.pattern(ahead)
    forecast = replace(pair.forecast, pattern=lambda days: pattern[:, days.start : days.stop])
    effect = _effect(pair, ahead)
    return [
        _coming_week(pair, forecast, row, ahead[at : at + 7], float(effect[at : at + 7].mean()))
        for at in ahead[::7]
    ]


def _coming_week(
    pair: PublishedPair, forecast: Forecast, row: int, days: range, effect: float
) -> ComingWeek:
    mean, variance = (values[row] for values in forecast.total(days))
    low = high = 0.0
    if mean > 0:  # by the gamma distribution with these two moments
        low, high = (
            stats.gamma.ppf([0.1, 0.9], mean**2 / variance, scale=variance / mean) / BASE_UNITS
        )
    item = np.array([pair.item], np.int32)
    names = set(_event_names(pair, days).ravel()) - {""}
    names |= {"closed"} if forecast.closed(days).any() else set()
    return ComingWeek(
        to_date(pair.basis.history.as_of_day + days.start),
        mean / BASE_UNITS,
        low,
        high,
        float(np.mean(pair.basis.priors.patterns.season_by_day(item, days))),
        effect,
        ", ".join(sorted(names)),
    )


def _effect(pair: PublishedPair, days: range) -> NDArray[np.float64]:
    basis, item = pair.basis, np.array([pair.item], np.int32)
    effect = basis.priors.patterns.effect_by_day(
        basis.history, basis.items, item, pair.forecast.calendar, days
    )
    return (np.ones((1, len(days))) * effect)[0]


def _event_names(pair: PublishedPair, days: range) -> NDArray[np.object_]:
    """The store-wide event and the item's own on each day, or ""."""
    history, item = pair.basis.history, np.array([pair.item], np.int32)
    dates = range(history.as_of_day + days.start, history.as_of_day + days.stop)
    found = occasions_of(history.events, pair.basis.items, item, dates)
    names = np.full((2, len(days)), "", object)
    for sort, (cells, event) in enumerate(
        [(found.shared, found.shared_event), (found.aimed[0], found.aimed_event)]
    ):
        during = (cells != NOTHING) & (cells % len(PHASES) == DURING)
        names[sort, during] = found.events.name[event[cells[during] // len(PHASES)]]
    return names


def _spells(pair: PublishedPair, flags: NDArray[np.bool_]) -> str:
    first_day, spells = pair.basis.history.first_day, []
    for flagged, run in groupby(range(len(flags)), flags.__getitem__):
        if flagged:
            days = [day(to_date(first_day + at)) for at in run]
            spells.append(days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}")
    earlier = len(spells) - _SPELLS_NAMED
    return listed([count(earlier, "earlier spell")] * (earlier > 0) + spells[-_SPELLS_NAMED:])


def _chart(
    pair: PublishedPair, weeks: list[ComingWeek], left_out: NDArray[np.bool_]
) -> dict[str, Any]:
    today, whole = pair.basis.history.as_of_day, pair.days // 7 * 7
    daily = np.bincount(pair.line_days, pair.line_quantities, pair.days).astype(float) / BASE_UNITS
    sold, missing = (
        by_week(daily[pair.days - whole :]),
        by_week(left_out[pair.days - whole :] * 1.0),
    )
    past = [[today - whole + 7 * week + 3, units] for week, units in enumerate(sold.tolist())]
    middles = [today + 7 * week + 3 for week in range(len(weeks))]

    def ahead(label: str, figure: str, stroke: str) -> dict[str, Any]:
        points = [[at, getattr(week, figure)] for at, week in zip(middles, weeks, strict=True)]
        return {"kind": "line", "label": label, "tone": "new", "stroke": stroke, "points": points}

    series = [{"kind": "bars", "label": "Sold", "tone": "plain", "width": 6, "points": past}]
    if gaps := [point for point, days in zip(past, missing, strict=True) if days]:
        series.append(
            {
                "kind": "marks",
                "label": "Days left out",
                "tone": "alarm",
                "shape": "cross",
                "points": gaps,
            }
        )
    series += [
        ahead("Forecast", "units", ""),
        ahead("8 weeks in 10", "low", "thin dashed"),
        ahead("", "high", "thin dashed"),
    ]
    stops = [
        [
            at,
            None,
            f"Week from {day(to_date(at - 3))}: sold {number(units)}"
            + f", {count(int(days), 'day')} left out" * bool(days)
            + ".",
        ]
        for (at, units), days in zip(past, missing, strict=True)
    ]
    stops += [
        [at, None, f"Week from {day(week.start)}: forecast {number(week.units)}."]
        for at, week in zip(middles, weeks, strict=True)
    ]
    return {
        "height": 280,
        "x": {
            "label": "Weeks",
            "dates": True,
            "min": today - whole - 1,
            "max": today + 7 * len(weeks),
        },
        "y": {"label": "Units a week"},
        "series": series,
        "stops": stops,
    }
