"""Days as the library counts them, from 1970-01-01."""

from datetime import date, timedelta

_EPOCH = date(1970, 1, 1)


def to_day(when: date) -> int:
    return (when - _EPOCH).days


def to_date(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))


DAYS_A_YEAR = 365


def weekday(day: int) -> int:
    return (day + 3) % 7  # day 0 was a Thursday
