"""Stock against service for a division or a chain, and the points between those computed."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy  # its packages are slow to import, and load on first use
from pydantic import BaseModel

from invopt.domain.findings.finding import Finding
from invopt.domain.findings.models import ModelWithFindings
from invopt.evaluation.frontier.point import Floats, Point
from invopt.runtime.errors import InvoptError, suggest

# What each pair must reach by itself, in the curve that the frontier is compared with.
PAIR_TARGETS = (0.05, 0.3, 0.5, 0.7, 0.8, 0.87, 0.92, 0.95, 0.97, 0.98, 0.99, 0.995, 0.998, 0.9995)
_STEPS = 60  # interpolated from one computed point to the next


class Curves(BaseModel):
    """Those of one division, or the sum of several."""

    stores: int
    sampled: bool
    by_price: list[Point]  # at each of the frontier's prices
    by_pair_target: list[Point]  # at each of PAIR_TARGETS
    planned: Point  # under the settings as they are
    today: Point  # as `planned`, but on today's levels wherever a pair has them
    lines_with_setting: float  # a day, of those pairs
    unforeseen_lines: float  # short a day, whatever the stock

    @classmethod
    def sum(cls, parts: Sequence[Self]) -> Self:
        """Add up curves, point by point.

        Args:
            parts: Of divisions that were drawn at the same prices.
        """
        totals = {
            name: np.sum([getattr(part, name) for part in parts], axis=0).tolist()
            for name in cls.model_fields
        }
        return cls(**totals | {"sampled": totals["sampled"] > 0})


class Choice(NamedTuple):
    """A point of the frontier."""

    price: float
    point: Point
    same_target: Point | None  # the same service, by one target for every pair
    services: dict[str, float]  # of each division at this price

    @property
    def savings(self) -> tuple[float | None, float | None]:
        """The shares of `same_target`'s stock and running cost that this point does without."""
        ours, other = self.point, self.same_target
        if other is None or not other.stock_value > 0 < other.running_cost:
            return None, None
        return 1 - ours.stock_value / other.stock_value, 1 - ours.running_cost / other.running_cost


class Frontier(ModelWithFindings, BaseModel):
    as_of: date
    prices: list[float]  # of a short line, ascending
    divisions: dict[str, Curves]
    currency: str = ""
    warnings: list[Finding] = []

    def only(self, division: str | None) -> "Frontier":
        """Return the frontier of one division.

        Args:
            division: Its id, or None for all.
        """
        if division is None:
            return self
        if division not in self.divisions:
            raise InvoptError(
                f"The frontier was drawn without division {division!r}."
                + (suggest(division, self.divisions) or " Draw it again with that division.")
            )
        return self.model_validate(dict(self) | {"divisions": {division: self.divisions[division]}})

    @cached_property
    def total(self) -> Curves:
        return Curves.sum(list(self.divisions.values()))

    @cached_property
    def ends(self) -> tuple[Point, Point]:
        """The points of least and of most service."""
        return Point(*self._whole[0].tolist()), Point(*self._whole[-1].tolist())

    def at_service(self, service: float) -> Choice | None:
        """Return the point with this service, or None beyond the ends.

        Args:
            service: The share of lines served in full.
        """
        short = self._whole[:, Point._fields.index("short")]
        return self._at(_place(-short, -(1 - service) * self.total.planned.lines))

    def at_stock(self, stock_value: float) -> Choice | None:
        return self._at(_place(self._whole[:, Point._fields.index("stock_value")], stock_value))

    @cached_property
    def _dense(self) -> dict[str, Floats]:
        return {name: _smooth(curves.by_price) for name, curves in self.divisions.items()}

    @cached_property
    def _whole(self) -> Floats:
        return np.sum(list(self._dense.values()), axis=0)

    @cached_property
    def _same_target(self) -> Floats:
        return _smooth(self.total.by_pair_target)

    def _at(self, place: float | None) -> Choice | None:
        if place is None:
            return None
        point, short = _point(self._whole, place), Point._fields.index("short")
        other = _place(-self._same_target[:, short], -point.short)
        price = scipy.interpolate.PchipInterpolator(range(len(self.prices)), self.prices)
        return Choice(
            float(price(place / _STEPS)),
            point,
            None if other is None else _point(self._same_target, other),
            {name: _point(curve, place).service for name, curve in self._dense.items()},
        )


def _smooth(points: Sequence[Point]) -> Floats:
    """Many points through these, by a monotone cubic (Fritsch and Butland 1984).

    Stability, and the noise of simulated pairs, can put a point a hair behind the one before.
    """
    lines, short, stock, cost, not_stocked = np.array(points).T
    steady = (lines, np.minimum.accumulate(short), np.maximum.accumulate(stock), cost, not_stocked)
    curve = scipy.interpolate.PchipInterpolator(range(len(points)), np.column_stack(steady))
    return curve(np.linspace(0, len(points) - 1, _STEPS * (len(points) - 1) + 1))


def _place(rising: Floats, value: float) -> float | None:
    """The first place, between two entries, at which it reaches the value."""
    rising = np.maximum.accumulate(rising)
    if not rising[0] <= value <= rising[-1]:
        return None
    if not (above := int(np.searchsorted(rising, value))):
        return 0.0
    return above - float((rising[above] - value) / (rising[above] - rising[above - 1]))


def _point(curve: Floats, place: float) -> Point:
    below = min(int(place), len(curve) - 2)
    return Point(*(curve[below] + (place - below) * (curve[below + 1] - curve[below])).tolist())
