"""The seasons, promotions and holidays of a synthetic chain, and their true effects.

All figures are assumptions. Random numbers are keyed by the week, so a later as-of date continues
the same calendar.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.days import to_date, to_day
from invopt.domain.events import CLOSED
from invopt.synthetic.catalogue import Catalogue
from invopt.synthetic.features import Features

# Each category's swing, as a share of its mean, and the day of the year on which it peaks.
_CATEGORIES = {
    "allergy": (0.5, 120),
    "cold and flu": (0.6, 20),
    "digestion": (0.2, 355),
    "heart": (0.0, 0),
    "pain": (0.1, 30),
    "skin": (0.4, 200),
}
_PROMOTED_SHARE, _PROMOTED_WEEKS = 0.2, 0.1  # of the items, and of their weeks
_DISCOUNTS = (0.1, 0.2, 0.3)
_LIFT = 5.0  # demand rises by this many times the discount
_HOLIDAYS = {(1, 1): "New Year", (5, 1): "May Day", (7, 4): "Summer holiday", (12, 25): CLOSED}
_ON_HOLIDAY, _BEFORE_HOLIDAY = 0.5, 1.3  # times the usual demand


@dataclass(frozen=True)
class ChainCalendar:
    catalogue: Catalogue
    features: Features
    seed: int

    @cached_property
    def _traits(self) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """Each item's category, and whether it is ever promoted."""
        random, size = np.random.default_rng([self.seed, 0, 4]), len(self.catalogue.table)
        category = random.integers(0, len(_CATEGORIES), size)
        return category, (random.random(size) < _PROMOTED_SHARE) & self.features.promotions

    def items_table(self) -> pa.Table:
        if not (self.features.categories or self.features.seasons):
            return self.catalogue.table
        names = np.array(list(_CATEGORIES))[self._traits[0]]
        return self.catalogue.table.append_column("category", pa.array(names))

    def peak(self, item: NDArray[np.int32]) -> NDArray[np.float64]:
        """No `factor` of the item is higher."""
        promoted = 1 + _LIFT * max(_DISCOUNTS) * self._traits[1][item]
        eve = _BEFORE_HOLIDAY if self.features.holidays else 1.0
        return (1 + self._seasons(item)[0]) * promoted * eve

    def factor(self, item: NDArray[np.int32], days: range) -> NDArray[np.float64]:
        """Demand as a multiple of the usual, by item and day."""
        day = np.asarray(days)
        swing, peak_day = self._seasons(item)
        factor = 1 + swing[:, None] * np.cos(2 * np.pi * (day - peak_day[:, None]) / 365.25)
        if self.features.promotions:
            weeks = weeks_of(days)
            discount = np.column_stack([self._discounts(week)[item] for week in weeks])
            factor *= 1 + _LIFT * discount[:, (day + 3) // 7 - weeks.start]
        return factor * self.holiday_factor(days)

    def holiday_factor(self, days: range) -> NDArray[np.float64]:
        day, factor = np.asarray(days), np.ones(len(days))
        for holiday, name in self._holidays(range(days.start, days.stop + 1)):
            factor[day == holiday] *= 0 if name == CLOSED else _ON_HOLIDAY
            factor[day == holiday - 1] *= 1 if name == CLOSED else _BEFORE_HOLIDAY
        return factor

    def events_table(self, days: range) -> pa.Table:
        holidays = [{"name": n, "first_day": d, "last_day": d} for d, n in self._holidays(days)]
        ids = self.catalogue.table["item_id"]
        promotions = promotions_table("promotion", ids, self._discounts, days)
        return pa.concat_tables([pa.Table.from_pylist(holidays, promotions.schema), promotions])

    def _seasons(self, item: NDArray[np.int32]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        swing, peak_day = np.array(list(_CATEGORIES.values()))[self._traits[0][item]].T
        return swing * self.features.seasons, peak_day

    def _discounts(self, week: int) -> NDArray[np.float64]:
        random, promoted = np.random.default_rng([self.seed, 0, 5, week]), self._traits[1]
        running = promoted & (random.random(len(promoted)) < _PROMOTED_WEEKS)
        return running * random.choice(_DISCOUNTS, len(promoted))

    def _holidays(self, days: range) -> list[tuple[int, str]]:
        years = range(to_date(days.start).year, to_date(days.stop).year + 1)
        return [
            (day, name)
            for year in (years if self.features.holidays else ())
            for when, name in _HOLIDAYS.items()
            if (day := to_day(date(year, *when))) in days
        ]


def promotions_table(
    name: str, ids: pa.Array, discounts_in: Callable[[int], NDArray[np.float64]], days: range
) -> pa.Table:
    """An event for each item and week that has a discount."""
    weeks = weeks_of(days)
    discounts = np.array([discounts_in(week) for week in weeks])
    week, item = np.nonzero(discounts)
    monday = 7 * (week + weeks.start) - 3
    return pa.table(
        {
            "name": pa.repeat(name, len(week)),
            "first_day": dates_of(monday),
            "last_day": dates_of(monday + 6),
            "item_id": ids.take(item),
            "discount": discounts[week, item],
        }
    )


def weeks_of(days: range) -> range:
    """Weeks start on Monday, three days before day 0."""
    return range((days.start + 3) // 7, (days.stop + 2) // 7 + 1)


def dates_of(day: NDArray[np.integer], blank: NDArray[np.bool_] | None = None) -> pa.Array:
    return pa.array(day.astype(np.int32), pa.date32(), mask=blank)
