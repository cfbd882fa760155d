"""Moving averages of daily demand: the estimate behind the backtest's textbook baselines.

With d_t the base units sold on day t, and w_t = 2^(-age_t / half-life) on the days that count,

    mean = sum(w_t d_t) / sum(w_t),    variance = sum(w_t (d_t - mean)^2) / sum(w_t).

These are exponentially weighted moments (Brown 1959); an infinite half-life gives the plain ones.
"""

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.forecast.grids import quantities_of
from invopt.forecast.result import Forecast


class DailyDemand:
    """Leaves out closures and the days before a launch, as the forecast does."""

    def __init__(self, history: StoreHistory, forecast: Forecast) -> None:
        days = range(history.first_day, history.as_of_day)
        self._sold = quantities_of(history.lines, forecast.item, days)
        self._counts = forecast.calendar.open & (np.arange(len(days)) >= forecast.start[:, None])

    def moments(self, half_life_days: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The mean and standard deviation of each pair's base units on a day.

        Args:
            half_life_days: The age at which a day has half the weight; may be infinite.
        """
        weight = 0.5 ** (np.arange(self._sold.shape[1])[::-1] / half_life_days)
        total = np.maximum(self._counts @ weight, 1e-300)
        mean = self._sold @ weight / total
        variance = (self._counts * (self._sold - mean[:, None]) ** 2) @ weight / total
        return mean, np.sqrt(variance)

    def recent_means(
        self, rows: NDArray[np.intp], days: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Over the last days that count: the mean, and that of each weekday from the as-of date's.

        A weekday without sales in the store is no trading day, and is left out of the first.

        Args:
            rows: The forecast's pairs that are wanted.
            days: How far back to look.
        """
        sold, counts = self._sold[rows, -days:], self._counts[rows, -days:]
        weekday = (np.arange(-sold.shape[1], 0)[:, None] % 7 == np.arange(7)).astype(float)
        trades = self._sold[:, -days:].sum(axis=0) @ weekday > 0
        mean = sold.sum(axis=1) / np.maximum(counts @ weekday @ trades, 1)
        seen = counts @ weekday
        by_weekday = np.where(seen > 0, sold @ weekday / np.maximum(seen, 1), mean[:, None])
        return np.outer(mean, trades), by_weekday
