"""Days as the library counts them, from 1970-01-01."""

from datetime import date, timedelta
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import numpy as np

DAYS_A_YEAR = 365
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_EPOCH = date(1970, 1, 1)

Days = TypeVar("Days", int, "np.ndarray")


def to_day(when: date) -> int:
    return (when - _EPOCH).days


def to_date(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))


def weekday(day: Days) -> Days:
    return (day + 3) % 7  # day 0 was a Thursday
