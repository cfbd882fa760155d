"""A perishable pair's coming week: its published reviews, and what is expected on each day."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from invopt.domain.quantities import BASE_UNITS
from invopt.planning.perishables.weeks import SHORT, SPOILED, STOCK
from invopt.reporting.pages.explain.pair import PublishedPair

_TRADING_SHARE = 0.01  # of the mean demand: daily_policies counts no quieter day as uncovered


class FreshDay(NamedTuple):
    """Means over the simulated weeks, in units."""

    date: date
    delivery: bool
    forecast: float
    spoilage: float
    lost_sales: float
    stock: float  # at the close, without what spoils then
    by_days_left: list[float]  # that stock, from 1 day left
    uncovered: bool


@dataclass(frozen=True)
class FreshWeek:
    reviews: list[dict[str, Any]]  # the pair's rows of daily_policies
    days: list[FreshDay]  # from the as-of date to the last day that a review serves
    as_published: bool  # whether the days were simulated under the very levels of the reviews

    def total(self, column: str) -> float:
        """Over the seven days from the first review's delivery."""
        return sum(review[column] or 0 for review in self.reviews)

    @property
    def has_markdown(self) -> bool:
        return self.reviews[0]["markdown_saving"] is not None

    @property
    def uncovered(self) -> list[date]:
        return [day.date for day in self.days if day.uncovered]


def fresh_week(pair: PublishedPair) -> FreshWeek | None:
    """None if the run gave the pair no levels by day, as when its item's row is faulty."""
    rows = pair.basis.daily_policies.filter(pc.field("item_id") == pair.item_id)
    reviews = rows.sort_by("date").to_pylist()
    if not reviews:
        return None
    fresh = pair.store_plan.fresh
    assert fresh
    row = int(np.searchsorted(pair.forecast.item[fresh.rows], pair.item))
    eve = pair.as_of - timedelta(days=1)
    due = [(review["due_on"] - eve).days for review in reviews]
    end, demand = due[0] + 7, fresh.demand[row] / BASE_UNITS
    uncovered = []
    for review, first, stop in zip(reviews, due, [*due[1:], end], strict=True):
        trading = [at for at in range(first, stop) if demand[at] > _TRADING_SHARE * demand.mean()]
        uncovered += trading[::-1][: review["uncovered_days"]]
    daily, by_age = fresh.daily[row] / BASE_UNITS, fresh.by_age[row] / BASE_UNITS
    days = [
        FreshDay(
            eve + timedelta(days=at),
            bool(fresh.delivers[at]),
            demand[at],
            daily[SPOILED, at],
            daily[SHORT, at],
            daily[STOCK, at],
            by_age[at, 1 : pair.shelf_life_days].tolist(),
            at in uncovered,
        )
        for at in range(1, end)
    ]
    again = fresh.levels[row, [(review["date"] - eve).days for review in reviews]] / BASE_UNITS
    published = [(review["reorder_point"], review["order_up_to"]) for review in reviews]
    return FreshWeek(reviews, days, np.allclose(again, published))
