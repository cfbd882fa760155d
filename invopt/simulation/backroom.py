"""The cost of stock that overflows the shelf, as in Broekmeulen et al. (2016), equations 8 and 9.

What does not fit on the morning of a delivery day takes backroom space until the next delivery day.
The days between the two are cut into `refills` rounds, of a day at least. A round needs a refill if
it opens with stock in the backroom and anything sells in it.
"""

from invopt.domain.supply import ReviewDays
from invopt.runtime.compiling import kernel
from invopt.simulation.cost_rates import ANY_ROOM, Backroom
from invopt.simulation.simulator import Trace


@kernel
def opens_round(day: int, days: int, refills: int) -> bool:
    """Whether a round of refilling starts on a day.

    Args:
        day: Counted from a delivery, as 0.
        days: From that delivery to the next.
        refills: The most rounds in those days.
    """
    return day == 0 or day * refills // days > (day - 1) * refills // days


@kernel
def backroom_cost(
    trace: Trace,
    schedule: ReviewDays,
    backroom: Backroom,
    days: tuple[int, int],
    start: tuple[int, int],
) -> float:
    """One pair's cost of storage and refills, in all.

    Args:
        trace, schedule: As in `simulate`, which has filled the trace.
        backroom: The shelf's capacity, and the rates.
        days: The first day that counts, and the end.
        start: The trace's first day, and its base units on the evening before.
    """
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


@kernel
def _cover(schedule: ReviewDays, day: int) -> tuple[int, int]:
    """The last delivery day up to this day, and the days from it to the next."""
    review, covered = day - schedule.lead_time_days, 1
    while not schedule.reviews[review % len(schedule.reviews)]:
        review -= 1
    while not schedule.reviews[(review + covered) % len(schedule.reviews)]:
        covered += 1
    return review + schedule.lead_time_days, covered
