"""Public holidays as store-wide events."""

import re

import numpy as np

from invopt.domain.days import to_date, to_day
from invopt.domain.events import ALL_ITEMS, Events
from invopt.domain.settings.calendar import CalendarSettings

# A lunar holiday is "estimated" until its day is proclaimed, but it is the same holiday.
_ESTIMATED = re.compile(r" \(estimated\)|, estimated(?=\))")


def holiday_events(calendar: CalendarSettings, days: range) -> Events:
    if not calendar.country:
        return Events()
    import holidays  # slow to import, and most chains set no calendar

    country = calendar.country.upper()
    usual = holidays.country_holidays(country)
    # Without a language that the country has, the names would follow the machine's locale.
    language = "en_US" if "en_US" in usual.supported_languages else usual.default_language
    years = range(to_date(days.start).year, to_date(days.stop).year + 1)
    found = holidays.country_holidays(country, calendar.subdivision_code, years, language=language)
    names = {
        to_day(when): _ESTIMATED.sub("", min(listed))
        for when in sorted(found)
        # Some calendars list every Sunday, which the forecast's weekdays already cover.
        if to_day(when) in days and (listed := set(found.get_list(when)) - {"Sunday"})
    }
    first = np.array(list(names), np.int32)
    return Events(
        np.array(list(names.values()), object),
        first,
        first + 1,
        np.full(len(first), ALL_ITEMS, np.int32),
        np.full(len(first), "", object),
        np.zeros(len(first)),
        np.ones(len(first), np.bool_),
    )
