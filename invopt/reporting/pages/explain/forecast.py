"""A pair's forecast for a reader: the coming weeks, and the past days that did not count."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from invopt.domain.days import to_date
from invopt.domain.quantities import BASE_UNITS
from invopt.forecast.censoring.days import MISSING, Seen
from invopt.forecast.patterns.occasions import DURING, NOTHING, PHASES, occasions_of
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.wording import count

WEEKS_AHEAD = 8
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


class Outlook(NamedTuple):
    weeks: list[ComingWeek]
    left_out: dict[str, list[list[date]]]  # by reason: the days of each spell
    past_events: list[str]
    is_left_out: NDArray[np.bool_]  # on each day of the history


def demand_outlook(pair: PublishedPair) -> Outlook:
    forecast, row = pair.forecast, int(np.searchsorted(pair.forecast.item, pair.item))
    why = np.where(forecast.calendar.open, forecast.seen[row], _CLOSED)
    why[: forecast.start[row]] = _NOT_LAUNCHED
    left_out = {text: _spells(pair, why == code) for code, text in _WHY.items() if code in why}
    names = _event_names(pair, range(-pair.days, 0))
    effect = _effect(pair, range(-pair.days, 0))
    past_events = []
    for name in sorted(set(names.ravel()) - {""}):
        during = (names == name).any(axis=0)
        days = count(int(during.sum()), "day")
        past_events.append(f"{name}: {days}, with demand × {effect[during].mean():.2f}.")
    return Outlook(_coming_weeks(pair, row), left_out, past_events, (why >= MISSING) | (why < 0))


def _coming_weeks(pair: PublishedPair, row: int) -> list[ComingWeek]:
    # The pattern of a whole store is slow to make, so it is made once for all weeks.
    ahead = range(7 * WEEKS_AHEAD)
    pattern = np.ones((1, len(ahead)), np.float32) * pair.forecast.pattern(ahead)
    forecast = replace(pair.forecast, pattern=lambda days: pattern[:, days.start : days.stop])
    effect = _effect(pair, ahead)
    item = np.array([pair.item], np.int32)
    weeks = []
    for at in ahead[::7]:
        days = ahead[at : at + 7]
        mean, variance = (values[row] for values in forecast.total(days))
        low = high = 0.0
        if mean > 0:  # by the gamma distribution with these two moments
            scale = variance / mean
            low, high = stats.gamma.ppf([0.1, 0.9], mean / scale, scale=scale) / BASE_UNITS
        names = set(_event_names(pair, days).ravel()) - {""}
        names |= {"closed"} if forecast.closed(days).any() else set()
        start = to_date(pair.basis.history.as_of_day + at)
        season = float(np.mean(pair.basis.priors.patterns.season_by_day(item, days)))
        factor = float(effect[at : at + 7].mean())
        events = ", ".join(sorted(names))
        weeks.append(ComingWeek(start, mean / BASE_UNITS, low, high, season, factor, events))
    return weeks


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


def _spells(pair: PublishedPair, flags: NDArray[np.bool_]) -> list[list[date]]:
    days = pair.basis.history.first_day + np.flatnonzero(flags)
    spells = np.split(days, np.flatnonzero(np.diff(days) > 1) + 1)
    return [list(map(to_date, spell.tolist())) for spell in spells]
