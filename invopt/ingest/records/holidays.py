"""Public holidays, as events of every store."""

import re
from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd

from invopt.domain.days import to_date, to_day
from invopt.domain.events import ALL_ITEMS, Events
from invopt.domain.findings.finding import Finding
from invopt.domain.settings.calendar import CalendarSettings
from invopt.ingest.notes import ReadNotes

# A lunar holiday is "estimated" until its day is proclaimed, but it is the same holiday.
_ESTIMATED = re.compile(r" \(estimated\)|, estimated(?=\))")


def holiday_events(calendar: CalendarSettings, days: range, notes: ReadNotes) -> Events:
    """Without a subdivision, the days that half of the country's subdivisions keep count too."""
    if not calendar.country:
        return Events()
    import holidays  # slow to import, and most chains set no calendar

    country = calendar.country.upper()
    years = range(to_date(days.start).year, to_date(days.stop).year + 1)
    names = _holidays(country, calendar.subdivision_code, years)
    parts = () if calendar.subdivision else holidays.country_holidays(country).subdivisions
    regional = [_holidays(country, part, years) for part in parts]
    added = set()
    for day, times in Counter(day for found in regional for day in found).items():
        if day not in names and 2 * times >= len(parts):
            [(names[day], _)] = Counter(own[day] for own in regional if day in own).most_common(1)
            added.add(names[day])
    if added:
        about = {"country": country, "holidays": ", ".join(sorted(added))}
        notes.warn("holidays", Finding("holidays_of_most_regions", **about, known=", ".join(parts)))
    for year in years:
        # A Sunday needs no law, so many calendars lack it. It moves sales all the same.
        easter = (pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).date()
        if country == "US" or names.keys() & {easter - timedelta(2), easter + timedelta(1)}:
            names.setdefault(easter, "Easter Sunday")
    dates = sorted(day for day in names if to_day(day) in days)
    first = np.array(list(map(to_day, dates)), np.int32)
    return Events(
        np.array([names[day] for day in dates], object),
        first,
        first + 1,
        np.full(len(first), ALL_ITEMS, np.int32),
        np.full(len(first), "", object),
        np.zeros(len(first)),
        np.ones(len(first), np.bool_),
    )


def _holidays(country: str, subdivision: str | None, years: range) -> dict[date, str]:
    import holidays

    usual = holidays.country_holidays(country)
    # Without a language that the country has, the names would follow the machine's locale.
    language = "en_US" if "en_US" in usual.supported_languages else usual.default_language
    found = holidays.country_holidays(country, subdivision, years, language=language)
    return {
        day: _ESTIMATED.sub("", min(listed))
        for day in found
        # Some calendars list every Sunday, which the forecast's weekdays already cover.
        if (listed := set(found.get_list(day)) - {"Sunday"})
    }
