from datetime import date

import numpy as np
import pytest

from invopt.domain.days import to_date, to_day
from invopt.domain.settings.operations import GuardSettings
from invopt.domain.stores import Store
from invopt.publishing.checks.feed import feed_fault, find_gaps, find_slump
from invopt.publishing.checks.screening import Feed
from invopt.publishing.manifest import Gap

FIRST = to_day(date(2026, 1, 5))  # a Monday


def gaps(lines):
    found = find_gaps(np.asarray(lines, np.int32), FIRST, max_missing_days=4)
    return [(to_day(gap.first) - FIRST, to_day(gap.last) - FIRST) for gap in found]


@pytest.mark.parametrize(
    ("lost", "left", "expected"),
    [
        (slice(100, 104), 0, []),
        (slice(100, 105), 0, [(100, 104)]),
        (slice(100, 110), 5, [(100, 109)]),
        (slice(60, None), 0, [(60, 219)]),
        (slice(0, 150), 0, []),
    ],
    ids=["holiday", "hole", "trickle", "stopped long ago", "new store"],
)
def test_a_busy_store(lost, left, expected):
    lines = np.full(220, 200)
    lines[lost] = left
    assert gaps(lines) == expected


def test_a_stopped_feed_is_found_in_a_short_history_and_in_a_small_store():
    assert gaps([40] * 21 + [0] * 5) == [(21, 25)]
    assert gaps([1] * 210 + [0] * 10) == [(210, 219)]


def test_weekends_do_not_count_against_a_store_that_closes_on_them():
    lines = np.resize([50, 50, 50, 50, 50, 0, 0], 220)
    lines[73:79] = 0  # Thursday to Tuesday: four trading days
    assert gaps(lines) == []
    lines[79] = 0
    assert gaps(lines) == [(73, 79)]


@pytest.mark.parametrize("rate", [0.05, 0.3, 1, 3, 50])
def test_chance_alone_raises_no_alarm(rate):
    random = np.random.default_rng(1)
    for lines in random.poisson(rate, (300, 220)):
        assert not gaps(lines)
        assert not find_slump(lines, 0.5)


def test_a_hole_stops_a_store_while_it_is_new_or_recent():
    hole = [Gap(first=to_date(FIRST), last=to_date(FIRST + 9))]
    soon, later = to_date(FIRST + 20), to_date(FIRST + 60)
    assert "stopped" in feed_fault(hole, to_date(FIRST + 10), None, None)
    assert feed_fault(hole, soon, None, None) is None  # there is nothing to fall back on
    assert "hole" in feed_fault(hole, soon, hole, hole)
    assert "hole" in feed_fault(hole, later, [], hole)
    assert feed_fault(hole, later, hole, hole) is None


@pytest.mark.parametrize(
    ("last_week", "thinned"), [([80] * 7, True), ([120] * 7, False), ([200] * 3 + [0] * 4, False)]
)
def test_a_slump_is_a_week_under_half_the_usual_that_no_holiday_explains(last_week, thinned):
    assert bool(find_slump(np.array([200] * 213 + last_week), 0.5)) == thinned


@pytest.mark.parametrize(("left", "expected"), [(20, [(100, 109)]), (21, [])])
def test_a_quiet_day_has_at_most_a_tenth_of_the_usual_lines(left, expected):
    assert gaps([200] * 100 + [left] * 10 + [200] * 110) == expected


@pytest.mark.parametrize(("days_ago", "stops"), [(14, True), (15, False)])
def test_a_known_hole_stops_a_store_for_two_weeks(days_ago, stops):
    hole = [Gap(first=to_date(FIRST), last=to_date(FIRST + 9))]
    assert bool(feed_fault(hole, to_date(FIRST + 9 + days_ago), hole, hole)) == stops


@pytest.mark.parametrize(("last_week", "thinned"), [(47, True), (49, False)])
def test_a_slump_is_measured_against_the_lower_quartile(last_week, thinned):
    assert bool(find_slump(np.repeat([96, 100, 104] * 10 + [last_week], 7), 0.5)) == thinned


@pytest.mark.parametrize(("before", "last_week"), [([3] * 30, 1), ([80, 100, 120] * 10, 30)])
def test_a_week_within_five_deviations_is_no_slump(before, last_week):
    assert find_slump(np.repeat([*before, last_week], 7), 0.5) is None


def test_a_slump_stops_only_a_store_that_has_earlier_policies():
    lines = np.array([200] * 213 + [60] * 7, np.int32)
    feed = Feed(Store("1", "001", "dc", (0,), 1), to_date(FIRST), lines, GuardSettings())
    first, later = feed.screen("run", None, None), feed.screen("run", [], [])
    assert (first.planned_in, first.fault, later.planned_in) == ("run", None, None)
    assert "thinned" in first.doubt
    assert "thinned" in later.fault
