"""The spans of time that follow a store's reviews.

A review's order is the last that can arrive for the days from its delivery up to the next delivery:
the review's cover. Long-run figures are weighted sums, over the week's reviews, of functions of the
demand since the review. This module gives the lengths of those spans and their weights.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invopt.domain.supply import ReviewDays, SupplySchedule
from invopt.simulation.backroom import opens_round


class Spans(NamedTuple):
    """Lengths are in average days of demand: sums of the weekday weights."""

    length: NDArray[np.float64]
    weight: NDArray[np.float64]  # by span and the columns below
    cover_weight: NDArray[np.float64]  # the share of reviews whose cover ends with the span
    reviews_per_day: float
    schedule: ReviewDays  # on days that start with a Monday
    weekday_weight: NDArray[np.float64]
    longest: float
    round_length: float  # the mean span in which a shelf is refilled once


TO_NEXT_REVIEW = 0  # the share of reviews after which the span runs to the next one
TO_DAY_END = 1  # the share of days that end this long after the review that covers them
TO_COVER_EDGE = 2  # covers a day that start (+) or end (−) this long after their review
TO_DELIVERY = 3  # the share of days whose cover starts this long after its review
TO_ROUND = 4  # rounds of refilling a day that start this long after their review
COLUMNS = 5  # the last two matter only where stock can overflow the shelf


def spans_of(supply: SupplySchedule, weekday_weight: ArrayLike, refills: int = 1) -> Spans:
    """The spans of a store's usual week.

    Args:
        supply: Its deliveries.
        weekday_weight: The demand of Monday to Sunday, relative to their mean.
        refills: The most trips from the backroom to the shelf between two deliveries.
    """
    reviews, lead = supply.review_weekdays, supply.lead_time_days
    elapsed = np.cumsum(np.tile(weekday_weight, lead // 7 + 3)).tolist()
    weights: dict[float, list[float]] = {}

    def add(review: int, days: int, column: int, weight: float) -> None:
        length = round(elapsed[review + days] - elapsed[review], 9)
        weights.setdefault(length, [0.0] * (COLUMNS + 1))[column] += weight

    for review, gap in zip(reviews, supply.review_intervals_days, strict=True):
        add(review, gap, TO_NEXT_REVIEW, 1 / len(reviews))
        for day in range(gap):
            add(review, lead + day, TO_DAY_END, 1 / 7)
            if opens_round(day, gap, refills):
                add(review, lead + day - 1, TO_ROUND, 1 / 7)
        add(review, lead - 1, TO_DELIVERY, gap / 7)
        add(review, lead - 1, TO_COVER_EDGE, 1 / 7)
        add(review, lead + gap - 1, TO_COVER_EDGE, -1 / 7)
        add(review, lead + gap - 1, -1, 1 / len(reviews))
    lengths = sorted(weights)
    table = np.array([weights[length] for length in lengths])
    weight, cover_weight = table[:, :-1].copy(), table[:, -1].copy()
    return Spans(
        np.array(lengths),
        weight,
        cover_weight,
        len(reviews) / 7,
        supply.usual_days(),
        np.array(weekday_weight, float),
        lengths[-1],
        1 / weight[:, TO_ROUND].sum(),
    )
