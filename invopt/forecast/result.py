"""A store's forecast: the distribution of its demand, and what that rests on."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from invopt.domain.demand import DemandDistribution
from invopt.forecast.calendar import Calendar
from invopt.forecast.censoring.days import Seen


@dataclass(frozen=True)
class Forecast(DemandDistribution):
    calendar: Calendar
    new_store: bool
    seen: NDArray[np.int8]  # a `Seen` for each day of the history
    start: NDArray[np.int64]  # the day, from the history's first, since which the pair is measured
    unproven: NDArray[np.bool_]  # few lines, in a new store or after most days without stock
    outlier: NDArray[np.bool_]  # its largest line was an outlier, and was cut to an ordinary size
    borrowed: NDArray[np.bool_]  # it has not sold here, and has the demand of the division's stores
    # Lines a day of each item that has not sold. The mark tells `take` that it is not by pair.
    unsold_rate: NDArray[np.float64] = field(metadata={"by": "item"})

    @property
    def in_shortage(self) -> NDArray[np.bool_]:
        """Whether it still cannot be had, by report or by inference."""
        return np.isin(self.seen[:, -1], (Seen.REPORTED, Seen.SHORTAGE))
