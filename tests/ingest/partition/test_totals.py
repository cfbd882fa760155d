"""Rows that are totals by day or by week."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from invopt.publishing.checks.feed import find_gaps
from tests.ingest.partition.exports import DAYS, lines_in, lines_of, prescriptions, read, units
from tests.ingest.partition.folders import AS_OF, ago

SALES = prescriptions()
PAIR_DAY = ["date", "store_id", "item_id"]


def by_day(frame):
    return frame.groupby(PAIR_DAY, as_index=False).quantity.sum()


def by_week(frame):
    monday = pd.to_datetime(frame.date).dt.to_period("W").dt.start_time
    return by_day(frame.assign(date=monday.dt.strftime("%Y-%m-%d")))


def frame_of(found):
    return pd.DataFrame(lines_of(found), columns=[*PAIR_DAY, "quantity"])


@pytest.mark.parametrize(("total", "name"), [(by_day, "day_totals"), (by_week, "week_totals")])
def test_totals_are_noticed_and_become_sales_of_their_size(tmp_path, total, name):
    assert f'input.rows_are = "{name}"' in read(tmp_path, total(SALES)).warnings
    found = read(tmp_path, total(SALES), rows_are=name)
    lines = frame_of(found)
    assert (lines_in(total(lines)), found.warnings) == (lines_in(total(SALES)), "")
    typical = (SALES.quantity**2).sum() / SALES.quantity.sum()
    assert lines.quantity.mean() == pytest.approx(typical, rel=0.2)
    assert set(lines.quantity % 30) == {0}
    shuffled = total(SALES).sample(frac=1, random_state=0)
    assert lines_of(read(tmp_path, shuffled, rows_are=name)) == lines_of(found)


def test_lines_are_not_taken_for_totals(tmp_path):
    assert read(tmp_path, SALES).warnings == ""
    assert read(tmp_path, by_day(SALES), rows_are="lines").warnings == ""


def test_a_few_units_a_week_are_single_units(tmp_path):
    weeks = by_week(prescriptions(rate=0.3).assign(quantity=1))
    assert set(frame_of(read(tmp_path, weeks, rows_are="week_totals")).quantity) == {1}


@pytest.mark.parametrize("scale", [0.0137, 1e6])
def test_weights_and_huge_totals_make_few_lines(tmp_path, scale):
    days = by_day(SALES)
    days["quantity"] = (days.quantity * scale + days.index % 7 / 1000).round(3)
    found = read(tmp_path, days, rows_are="day_totals")
    assert units(found) == pytest.approx(days.quantity.sum(), rel=1e-12)
    assert len(lines_of(found)) <= 21 * len(days)


def test_a_week_across_either_end_neither_leaks_nor_biases(tmp_path):
    weeks = by_week(SALES).assign(quantity=70)
    weeks.loc[weeks.date == ago(7), "quantity"] = 70_000
    early = read(tmp_path, weeks, rows_are="week_totals", as_of=AS_OF - timedelta(3), days=100)
    later = read(tmp_path, weeks, rows_are="week_totals")
    assert "falls within a week" in early.warnings
    store, items = later.chain.stores[0], later.chain.items
    history, replayed = early.history(), later.split.history(store, items, early.end, 100)
    np.testing.assert_equal(history.lines, replayed.lines)
    assert history.lines.day.min() == history.first_day
    assert history.lines.day.max() == history.as_of_day - 1
    daily = history.lines.quantity.sum() / 10_000 / (history.as_of_day - history.first_day)
    assert daily == pytest.approx(30, rel=0.02)


def test_a_week_ending_date_is_the_weeks_last_day(tmp_path):
    weeks = by_week(SALES)
    ends = weeks.assign(date=pd.to_datetime(weeks.date) + timedelta(6))
    found = read(tmp_path, ends.rename(columns={"date": "Week Ending"}), rows_are="week_totals")
    assert lines_in(by_week(frame_of(found))) == lines_in(weeks)


def test_the_feed_of_week_totals_shows_only_real_holes(tmp_path):
    weeks = pd.concat([by_week(SALES)] * 8).assign(quantity=lambda rows: range(1, len(rows) + 1))
    holed = weeks[(weeks.date != ago(35)) | (weeks.store_id == "S2")]
    daily = read(tmp_path, holed, rows_are="week_totals").split.daily_lines
    assert len(daily["S1"]) == DAYS
    assert [len(find_gaps(daily[store], 0, 3)) for store in ("S1", "S2")] == [1, 0]
