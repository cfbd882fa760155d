"""Numbers, dates and weekdays as people write them."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import Column, TableSpec
from invopt.ingest.parse.weekdays import read_weekdays
from invopt.ingest.table import read_table
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location


@pytest.fixture
def read(tmp_path):
    def read(kind, values, delimiter=";", **settings):
        file = tmp_path / "table"
        if isinstance(values, list):
            rows = "".join(f'k{delimiter}"{value}"\n' for value in values)
            file.write_text(f"key{delimiter}value\n{rows}", encoding="utf-8")
        else:
            pq.write_table(pa.table({"key": ["k"] * len(values), "value": values}), file)
        spec = TableSpec("table", (Column("key", "id"), Column("value", kind)))
        return list(read_table(Location.of(file), spec, InputSettings(**settings))["value"])

    return read


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["30-", "(30)", "-30", "−30", "+30", " 30 "], [-30, -30, -30, -30, 30, 30]),
        (["$1,234.50", "($2.50)", "-$3", "$-3", "1,234"], [1234.5, -2.5, -3, -3, 1234]),
        (["1.234,5 €", "0,17", "EUR 2", "1.234"], [1234.5, 0.17, 2, 1234]),
        (["1 234,5", "1\xa0000", "1'000", "1,234"], [1234.5, 1000, 1000, 1.234]),
        (["1e3", "2,5E-01", ".5", "30.", "12,34,567"], [1000, 0.25, 0.5, 30, 1234567]),
        (["0.125", "1.125"], [0.125, 1.125]),
        (["30.000"] * 20, [30] * 20),
        (pa.array([Decimal("1.125")]), [1.125]),
    ],
)
def test_numbers(read, values, expected):
    assert read("number", values) == expected


@pytest.mark.parametrize(
    "value", ["1.2.3", "12 34", "30 tabs", "5%", "inf", "1e999", "--3", "(-3)"]
)
def test_what_is_no_number_is_named(read, value):
    with pytest.raises(InvoptError, match="table, row 3: value"):
        read("number", ["1", value])


@pytest.mark.parametrize("values", [["30", "1.234"], ["30", "1,234"], ["2,5", "2.5", "1,234"]])
def test_an_ambiguous_number_asks_for_the_setting(read, values):
    with pytest.raises(InvoptError, match=r"input\.decimal_mark"):
        read("number", values)
    assert {read("number", values, decimal_mark=mark)[-1] for mark in ".,"} == {1.234, 1234}


def test_a_comma_separated_file_has_a_decimal_point(read):
    assert read("number", ["30", "1.234", "1,234"], ",") == [30, 1.234, 1234]


def test_every_spelling_of_a_day(read):
    spellings = [
        "2026-01-05",
        "2026/1/5",
        "20260105",
        "05-JAN-26",
        "5 January 2026",
        "Jan 5th, 2026",
        "05JAN2026",
        "46027",
        "Monday, January 5, 2026",
        "05.01.2026",
        "2026年1月5日",
        "46027.0",
    ]
    assert read("date", spellings) == [pd.Timestamp("2026-01-05")] * len(spellings)


def test_every_spelling_of_a_time(read):
    spellings = [
        "2026-01-05 18:00",
        "2026-01-05T18:00:00.000",
        "2026-01-05T18:00:00-05:00",
        "46027,75",
        "20260105180000",
        "Jan 5 2026 6:00PM",
        "05-JAN-26 06.00.00.000000 PM",
        "05JAN2026:18:00:00",
        "2026-01-05 18:00 EST",
    ]
    assert read("date", spellings) == [pd.Timestamp("2026-01-05 18:00")] * len(spellings)


@pytest.mark.parametrize(
    "values",
    [
        pa.array([date(2026, 1, 5)]),
        pa.array([20260105]),
        pa.array([46027.0]),
        pa.array([datetime(2026, 1, 6, 3, tzinfo=UTC)], pa.timestamp("ns", "America/Chicago")),
        pa.array(["2026-01-05 12:00 AM"]).dictionary_encode(),
    ],
)
def test_typed_dates(read, values):
    assert read("date", values)[0].date() == date(2026, 1, 5)


@pytest.mark.parametrize("spelling", ["%m/%d/%Y, %I:%M:%S %p", "%FT%T.%f-0500", "%d %b %y %T"])
def test_a_column_of_times_in_one_spelling(read, spelling):
    times = list(pd.date_range("2026-01-05", periods=200, freq="7207s"))
    assert read("date", [time.strftime(spelling) for time in times]) == times


def test_a_configured_zone_moves_zoned_times_only(read):
    values = ["2026-01-06T03:00:00Z", "2026-01-06T04:00:00+01:00", "1767668400", "2026-01-05 22:00"]
    found = read("date", values, time_zone="America/New_York")
    assert found == [pd.Timestamp("2026-01-05 22:00")] * 4


@pytest.mark.parametrize(("telling", "month"), [("01/13/2026", 1), ("13/01/2026", 2)])
def test_one_date_settles_the_order_for_the_whole_table(read, telling, month):
    assert read("date", ["01/02/2026"] * 500 + [telling])[0].month == month


def test_dates_that_tell_nothing_ask_for_the_setting(read):
    with pytest.raises(InvoptError, match=r"row 2: value '01/02/2026'.*input\.date_order"):
        read("date", ["01/02/2026"])
    assert read("date", ["01/02/2026"], date_order="dmy")[0].month == 2


def test_a_short_year_in_front_is_not_taken_for_the_day(read):
    values = [f"26-01-{day:02}" for day in range(1, 29)]
    with pytest.raises(InvoptError, match="year first or last"):
        read("date", values)
    assert read("date", values, date_order="ymd")[4] == pd.Timestamp("2026-01-05")


@pytest.mark.parametrize("value", ["2026-02-30", "2026-01-05 25:00", "2026", "1/5", "0001-01-01"])
def test_what_is_no_date_is_named(read, value):
    with pytest.raises(InvoptError, match=r"row 2: value .* is not a date"):
        read("date", [value])


@pytest.mark.parametrize(
    ("days", "spellings"),
    [
        ((0, 2, 4), "Mon Wed Fri|mon,wed,fri|MWF|M/W/F|Mon-Wed-Fri|Fri, Mon. & Weds|MonWedFri"),
        ((0, 3), "Monday/Thursday|Mondays and Thursdays|MTh|MR|Mon; Thurs"),
        ((0, 1, 2, 3, 4), "Mon-Fri|M-F|Monday to Friday|weekdays|MTWTF|MTWRF|Mon – Fri"),
        ((0, 1, 2, 3, 4, 5, 6), "daily|Every day|Sun-Sat"),
        ((1, 3, 5), "TTS|TThS|TuThSa|Tues Thur Sat"),
        ((0, 1, 2, 5), "Mon-Wed, Sat"),
    ],
)
def test_delivery_days(days, spellings):
    assert {read_weekdays(text) for text in spellings.split("|")} == {days}


@pytest.mark.parametrize("text", ["TF", "1,3,5", "twice", "daily except Sun", "Mom", "Mon Wed Fry"])
def test_unclear_delivery_days_are_refused(text):
    with pytest.raises(ValueError, match=r"weekdays|Tuesday or Thursday"):
        read_weekdays(text)
