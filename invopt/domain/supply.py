"""`SupplySchedule`: when a store orders, when that order arrives, and how long it must last.

A store reviews its stock in the evening, and the order arrives on the morning a lead time later.
That order is the last that can serve the days until the next delivery:

    review          due                       next delivery
      |── lead time ──|──── review interval ────|
      |─────────── protection interval ─────────|

Long-run figures, such as a policy's cost and an explanation's what-ifs, follow the usual week. All
that has a date follows `is_scheduled`, the one place to add or remove a single delivery.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invopt.domain.days import to_day, weekday
from invopt.domain.events import CLOSED, Events
from invopt.domain.records import NEVER
from invopt.domain.stores import Store

Days = NDArray[np.int64]
A_MONDAY = 4  # 1970-01-05
_LONGEST_CLOSURE_DAYS = 21  # that an order looks past for a delivery; longer ones are rare


class ReviewDays(NamedTuple):
    """A schedule as kernels take it, on days counted from the start of a simulated path."""

    reviews: NDArray[np.bool_]  # whether the store orders that evening; whole weeks, which repeat
    lead_time_days: int


class Reviews(NamedTuple):
    """Some reviews in order, each with its protection interval."""

    day: Days  # on whose evening the order is placed
    due: Days
    end: Days  # the next delivery


class Timing(NamedTuple):
    """One order, on days counted from the as-of date."""

    first: int  # the first day whose sales are not known
    review: int
    due: int
    end: int  # the next delivery
    later_orders: int  # placed before that, without knowing what this one leaves over
    usual_end: int  # where `end` would lie in the usual week, which is what a policy provides for


@dataclass(frozen=True)
class SupplySchedule:
    """One store's deliveries. Days count from 1970-01-01, and weekdays from Monday as 0."""

    store: Store
    events: Events = field(default_factory=Events)

    @property
    def lead_time_days(self) -> int:
        return self.store.lead_time_days

    @property
    def delivery_weekdays(self) -> tuple[int, ...]:
        return self.store.delivery_days

    @property
    def review_weekdays(self) -> tuple[int, ...]:
        return tuple(sorted((day - self.lead_time_days) % 7 for day in self.delivery_weekdays))

    @property
    def review_intervals_days(self) -> list[int]:
        """From each of `review_weekdays` to the next."""
        return np.diff([*self.review_weekdays, self.review_weekdays[0] + 7]).tolist()

    @property
    def review_interval_days(self) -> float:
        """The mean over the usual week."""
        return 7 / len(self.delivery_weekdays)

    @property
    def protection_interval_days(self) -> float:
        """The mean over the usual week. `reviews` gives each order's own."""
        return self.lead_time_days + self.review_interval_days

    @property
    def horizon_days(self) -> int:
        """Enough for the protection interval of any order that is placed within a week."""
        return 14 + self.lead_time_days + _LONGEST_CLOSURE_DAYS

    @property
    def usual(self) -> "SupplySchedule":
        """The same store in usual weeks."""
        return SupplySchedule(self.store)

    def usual_days(self, first_day: int = A_MONDAY) -> ReviewDays:
        """The usual week, for a path without dates.

        Args:
            first_day: Any day of the weekday on which the path starts.
        """
        weekdays = weekday(first_day + np.arange(7))
        return ReviewDays(np.isin(weekdays, self.review_weekdays), int(self.lead_time_days))

    def is_scheduled(self, days: ArrayLike) -> NDArray[np.bool_]:
        """Whether a delivery is scheduled, even if the store is closed.

        Args:
            days: Past or future days.
        """
        usual = np.zeros(7, np.bool_)
        usual[list(self.delivery_weekdays)] = True
        return usual[weekday(np.asarray(days, np.int64))]

    def is_closed(self, days: ArrayLike) -> NDArray[np.bool_]:
        """Whether an event closes the store.

        Args:
            days: Past or future days.
        """
        wide = self.events.where(self.events.store_wide)
        closures, day = wide.where(wide.name == CLOSED), np.asarray(days, np.int64)[:, None]
        return ((day >= closures.first_day) & (day < closures.end_day)).sum(axis=1) > 0

    def delivers(self, days: ArrayLike) -> NDArray[np.bool_]:
        """Whether a delivery is scheduled and finds the store open.

        Args:
            days: Past or future days.
        """
        return self.is_scheduled(days) & ~self.is_closed(days)

    def days_since_delivery(self, days: ArrayLike) -> Days:
        """The age of the last scheduled delivery: 0 on a delivery day.

        Args:
            days: Past or future days.
        """
        earlier = np.asarray(days, np.int64)[:, None] - np.arange(7)
        return self.is_scheduled(earlier).argmax(axis=1)

    def reviews(self, days: range) -> Reviews:
        """The scheduled reviews of some evenings.

        Args:
            days: Those evenings.
        """
        lead = self.lead_time_days
        mornings = np.arange(days.start + lead, days.stop + self.horizon_days)
        deliveries = mornings[self.is_scheduled(mornings)]
        count = np.searchsorted(deliveries, days.stop + lead)
        return Reviews(deliveries[:count] - lead, deliveries[:count], deliveries[1 : count + 1])

    def due_day(self, ordered_on: ArrayLike) -> Days:
        """The first delivery that finds the store open and that an order's lead time allows.

        Args:
            ordered_on: The days of some orders.
        """
        days, codes = np.unique(np.asarray(ordered_on, np.int64), return_inverse=True)
        dues = [day + 1 + self.next_order(day + 1).due for day in days.tolist()]
        return np.array(dues, np.int64)[codes]

    def protection_days(self, evenings: ArrayLike) -> Days:
        """The protection interval of an order that is placed on each of some evenings.

        Args:
            evenings: Past or future days.
        """
        later = np.arange(1, self.horizon_days) + self.lead_time_days
        return later[self.is_scheduled(np.asarray(evenings)[:, None] + later).argmax(axis=1)]

    def review_days(self, days: range) -> ReviewDays:
        """For a path with dates.

        Args:
            days: Those of the path.
        """
        weeks = len(days) // 7 + 3  # to spare, as kernels look for the deliveries on either side
        due = days.start + self.lead_time_days + np.arange(7 * weeks)
        return ReviewDays(self.is_scheduled(due), int(self.lead_time_days))

    def next_order(self, as_of_day: int, first: int = 0) -> Timing:
        """The first order whose delivery finds the store open. It lasts until the next such one.

        Args:
            as_of_day: The day from which the result counts.
            first: So many days after it is the morning from whose eve on a review is sought.
        """
        lead = self.lead_time_days
        days = np.arange(first - 1 + lead, first + self.horizon_days)
        scheduled = days[self.is_scheduled(as_of_day + days)]
        deliveries = scheduled[~self.is_closed(as_of_day + scheduled)]
        due, end = (deliveries if len(deliveries) > 1 else scheduled)[:2].tolist()
        # An order placed on the last evening before `end` already knows what is left.
        later = np.count_nonzero((scheduled > due) & (scheduled - lead < end - 1))
        usual_end = due + self._usual_gap_days(as_of_day + due)
        return Timing(first, due - lead, due, end, int(later), usual_end)

    def ordering_days(self, has_sold: bool) -> range:
        """The evenings on which the store may order at all.

        A new store's first order is the last that arrives by its opening day. No order arrives
        once a store has closed for good.

        Args:
            has_sold: Whether it has any sales, which shows that it is open whatever its row says.
        """
        first, end = -NEVER, NEVER
        if self.store.opened_on and not has_sold:
            opening = to_day(self.store.opened_on)
            days = np.arange(opening - self.horizon_days, opening + 1)
            first = int(days[self.delivers(days)].max(initial=days[0])) - self.lead_time_days
        if self.store.closed_on:
            end = to_day(self.store.closed_on) - self.lead_time_days
        return range(first, end)

    def _usual_gap_days(self, day: int) -> int:
        """Between the usual week's last delivery up to this day, and its next one."""
        since = min((weekday(day) - usual) % 7 for usual in self.delivery_weekdays)
        return since + min((usual - weekday(day) - 1) % 7 + 1 for usual in self.delivery_weekdays)
