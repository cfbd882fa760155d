"""Days as the library counts them, from 1970-01-01."""

from datetime import date, timedelta
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

DAYS_A_YEAR = 365
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_EPOCH = date(1970, 1, 1)

Days = TypeVar("Days", int, np.ndarray)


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


def month_start(day: ArrayLike) -> NDArray[np.int64]:
    """The first day of its month.

    Args:
        day: One or many, counted from 1970-01-01.
    """
    months = np.asarray(day).astype("datetime64[D]").astype("datetime64[M]")
    return months.astype("datetime64[D]").astype(np.int64)


def next_month(day: ArrayLike) -> NDArray[np.int64]:
    """The first day of the month after its own.

    Args:
        day: One or many, counted from 1970-01-01.
    """
    return month_start(month_start(day) + 31)
