from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.domain.days import to_date, to_day
from invopt.domain.stores import Store
from invopt.domain.supply import SupplySchedule
from tests.planning.stores import closures

MONDAY = to_day(date(2026, 6, 1))
WEEKDAYS = st.sets(st.integers(0, 6), min_size=1).map(sorted).map(tuple)


def schedule(weekdays, lead, closed=(), **dates):
    return SupplySchedule(Store("S", "1", "dc", weekdays, lead, **dates), closures(closed))


def deliveries(weekdays, closed=()):
    """By the standard library's calendar."""
    days = range(MONDAY - 30, MONDAY + 90)
    return [day for day in days if to_date(day).weekday() in weekdays and day not in closed]


@given(weekdays=WEEKDAYS, lead=st.integers(1, 20), start=st.integers(MONDAY, MONDAY + 6))
def test_every_view_of_the_schedule_agrees_with_a_calendar(weekdays, lead, start):
    supply, due = schedule(weekdays, lead), deliveries(weekdays)
    week = range(start, start + 7)
    expected = [(day - lead, day, due[at + 1]) for at, day in enumerate(due) if day - lead in week]
    assert list(zip(*supply.reviews(week), strict=True)) == expected
    intervals = [end - review for review, _, end in expected]
    assert supply.protection_interval_days == pytest.approx(sum(intervals) / len(intervals))
    assert sorted(supply.review_intervals_days) == sorted(days - lead for days in intervals)
    evenings = [day + lead in due for day in week]
    assert supply.review_days(week).reviews[:7].tolist() == evenings
    assert supply.usual_days(start).reviews.tolist() == evenings
    ages = [day - max(earlier for earlier in due if earlier <= day) for day in week]
    assert supply.days_since_delivery(week).tolist() == ages


@given(
    weekdays=WEEKDAYS,
    lead=st.integers(1, 9),
    closed=st.sets(st.integers(MONDAY, MONDAY + 14)).map(sorted),
    first=st.integers(0, 6),
)
def test_an_order_lasts_until_the_next_delivery_that_finds_the_store_open(
    weekdays, lead, closed, first
):
    timing = schedule(weekdays, lead, closed).next_order(MONDAY, first)
    possible = [day - MONDAY for day in deliveries(weekdays, closed)]
    due, end = [day for day in possible if day - lead >= first - 1][:2]
    assert (timing.review, timing.due, timing.end) == (due - lead, due, end)


def test_a_new_store_first_orders_for_the_last_delivery_by_its_opening():
    # Its deliveries are on Mondays and Tuesdays, so the mean interval would miss that one.
    supply = schedule((0, 1), 2, opened_on=date(2026, 6, 7), closed_on=date(2026, 7, 1))
    days = supply.ordering_days(has_sold=False)
    assert (to_date(days[0]), to_date(days[-1])) == (date(2026, 5, 31), date(2026, 6, 28))
    assert MONDAY - 100 in supply.ordering_days(has_sold=True)
