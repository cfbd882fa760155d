"""The cost of stock that overflows the shelf, as in Broekmeulen et al. (2016), equations 8 and 9.

What does not fit on the morning of a delivery day takes backroom space until the next delivery day.
The days between the two are cut into `refills` rounds, of a day at least. A round needs a refill if
it opens with stock in the backroom and anything sells in it.
"""

from invopt.domain.supply import ReviewDays
from invopt.runtime.compiling import LEAN, kernel
from invopt.simulation.cost_rates import ANY_ROOM, Backroom
from invopt.simulation.simulator import Trace


@kernel(**LEAN)
def opens_round(day: int, days: int, refills: int) -> bool:
    """Whether a round starts on this one, counted from 0, of the days that a delivery covers."""
    return day == 0 or day * refills // days > (day - 1) * refills // days


@kernel(**LEAN)
def backroom_cost(
    trace: Trace,
    schedule: ReviewDays,
    backroom: Backroom,
    days: tuple[int, int],
    start: tuple[int, int],
) -> float:
    """The total over `days`. `start` is the trace's first day and its stock the evening before."""
    if backroom.shelf == ANY_ROOM:
        return 0.0
    lead, (first, evening) = schedule.lead_time_days, start
    cost, stored, waiting = 0.0, 0, False
    delivered, covered = _cover(schedule, first)
    for day in range(first, days[1]):
        if day == delivered + covered:
            delivered, covered = _cover(schedule, day)
        morning = evening + (trace.ordered[day - lead] if day >= lead else 0)
        evening = trace.stock[day]
        if day in (delivered, first):
            stored = max(morning - backroom.shelf, 0)
        if opens_round(day - delivered, covered, backroom.refills):
            waiting = morning > backroom.shelf
        refilled = waiting and evening < morning
        waiting &= not refilled
        if day >= days[0]:
            cost += stored * backroom.storage + refilled * backroom.refill
    return cost


@kernel(**LEAN)
def _cover(schedule: ReviewDays, day: int) -> tuple[int, int]:
    """The last delivery day up to this day, and the days from it to the next."""
    review, covered = day - schedule.lead_time_days, 1
    while not schedule.reviews[review % len(schedule.reviews)]:
        review -= 1
    while not schedule.reviews[(review + covered) % len(schedule.reviews)]:
        covered += 1
    return review + schedule.lead_time_days, covered
