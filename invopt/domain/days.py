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
    """The days since 1970-01-01.

    Args:
        when: A date on the store's own calendar.
    """
    return (when - _EPOCH).days


def to_date(day: int) -> date:
    """The inverse of `to_day`.

    Args:
        day: Counted from 1970-01-01.
    """
    return _EPOCH + timedelta(days=int(day))


def weekday(day: Days) -> Days:
    """Monday is 0.

    Args:
        day: One or many, counted from 1970-01-01.
    """
    return (day + 3) % 7  # day 0 was a Thursday
