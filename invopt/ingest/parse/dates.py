"""Dates and times, as milliseconds from 1970-01-01 on the store's own clock."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.days import next_month, to_day
from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import Column
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import NOTHING, Cells, Parsed, distinct, is_string, quoted, texts
from invopt.ingest.parse.clock import (
    DAY_MS,
    NO_MOMENT,
    are_times,
    from_utc,
    local_moments,
    split_clock,
)
from invopt.ingest.parse.periods import MONTHS, expiry_month, read_period, with_year
from invopt.ingest.parse.words import word_of

_EXCEL_1970 = 25_569
_EARLIEST, _LATEST = to_day(date(1800, 1, 1)), to_day(date(9999, 12, 31))
_NO_DATES = [to_day(date(year, 1, 1)) * DAY_MS for year in (1, 1753)]  # of .NET and SQL Server
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_ZEROS = re.compile("0[-0/.]*")  # 0000-00-00
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _]?([01]\d|2[0-3])([0-5]\d)([0-5]\d)?)?")


class Written(NamedTuple):
    """A date's moment under each order of day, month and year; None where that is no date."""

    mdy: int | None
    dmy: int | None
    ymd: int | None
    clue: str = ""  # what it tells of the order; "" if the order does not matter to it
    short_ends: tuple[int, int] | None = None  # the outer numbers, where the year has two digits
    is_utc: bool = False


@lru_cache(maxsize=20_000)
def read_date(text: str) -> Written:
    text = unicodedata.normalize("NFKC", text).lower().removeprefix("'")
    text = _WEEKDAY.sub("", re.sub("[年月\u2010\u2011–−]", "-", text).removesuffix("日"))
    if found := _THREE_NUMBERS.fullmatch(text):
        first, separator, middle, last = found.groups()
        if len(first) > 2:
            return _certain(_moment(first, middle, last))
        mdy, dmy = _moment(last, first, middle), _moment(last, middle, first)
        ymd = _moment(first, middle, last)
        if mdy is None or dmy is None:
            clue = "mdy" if mdy is not None else "dmy" if dmy is not None else "no order"
        else:
            clue = "no order" if mdy == dmy else "dotted" if separator == "." else "open date"
        return Written(mdy, dmy, ymd, clue, (int(first), int(last)) if len(last) == 2 else None)
    if found := _COMPACT.fullmatch(re.sub(r"\.0+$", "", text)):
        moment = _moment(*found.groups()[:3])
        hours, minutes, seconds = (int(part or 0) for part in found.groups()[3:])
        clock = ((hours * 60 + minutes) * 60 + seconds) * 1000
        return _certain(None if moment is None else moment + clock)
    if re.fullmatch(r"[1-7]\d{4}([.,]\d+)?", text):  # an Excel serial: 1927 to 2119
        return _certain(round((float(text.replace(",", ".")) - _EXCEL_1970) * 86_400) * 1000)
    if re.fullmatch(r"1\d{9}(\d{3})?", text):  # Unix time, in seconds or milliseconds
        return _certain(int(text.ljust(13, "0")))._replace(is_utc=True)
    return _certain(_with_month_name(text))


def _month_end(text: str) -> Written | None:
    first = expiry_month(text)
    return None if first is None else _certain((int(next_month(first)) - 1) * DAY_MS)


def _is_blank(text: str, column: Column) -> bool:
    if text.lower() in NOTHING or (column.blanks and word_of(text) in column.blanks):
        return True
    return not column.required and bool(_ZEROS.fullmatch(text))


def _certain(moment: int | None) -> Written:
    return Written(moment, moment, moment)


def _with_month_name(text: str) -> int | None:
    parts = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    months = [MONTHS[part] for part in parts if part in MONTHS]
    numbers = [part for part in parts if part.isdecimal()]
    if len(parts) != 3 or len(months) != 1 or len(numbers) != 2:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _moment(year, str(months[0]), day)


def _moment(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 50 else 1900
    try:
        return to_day(date(century + int(year), int(month), int(day))) * DAY_MS
    except ValueError:
        return None


def parse_dates(cells: Cells, column: Column, settings: InputSettings, notes: ReadNotes) -> Parsed:
    """Parse to moments, NO_MOMENT where blank or faulty."""
    array = with_year(cells, column.name) if column.by_period else cells.columns[column.name]
    if _has_times(array):
        array = _as_timestamps(array)
    if pa.types.is_timestamp(array.type) or _has_times(array):  # nearly all are distinct
        values, codes = array, np.arange(len(array), dtype=np.int32)
    else:
        values, codes = distinct(array)
    if _is_typed(values):
        moments = local_moments(values, cells.file, settings, notes)
        parsed = Parsed(moments, codes, moments == NO_MOMENT)
    else:
        parsed = _parse_texts(values, codes, cells, column, settings, notes)
    moments = parsed.values
    if not column.required:
        parsed.blank |= np.isin(moments, _NO_DATES)
        moments[parsed.blank] = NO_MOMENT
    wrong = (moments < _EARLIEST * DAY_MS) | (moments >= (_LATEST + 1) * DAY_MS)
    for code in np.flatnonzero(wrong & ~parsed.blank).tolist():
        cell = values.slice(code, 1)
        if pa.types.is_timestamp(cell.type):
            cell = cell.cast(pa.timestamp(cell.type.unit))  # Arrow may not know its zone
        text = quoted(texts(cell.cast(pa.string()) if _is_typed(cell) else cell)[0])
        parsed.faults[code] = f"{column.name} {text} is not a date"
        moments[code] = NO_MOMENT
    return parsed.require(column)


def _is_typed(array: pa.Array) -> bool:
    return pa.types.is_date(array.type) or pa.types.is_timestamp(array.type)


def _has_times(array: pa.Array) -> bool:
    return is_string(array) and len(array) > 0 and ":" in (array[0].as_py() or "")


def _as_timestamps(array: pa.Array) -> pa.Array:
    """The fast path, for a column of ISO times without a zone."""
    try:
        array[:1].cast(pa.timestamp("us"))  # a whole column is slow to fail
        return array.cast(pa.timestamp("us"))
    except pa.ArrowInvalid:
        return array


def _parse_texts(
    values: pa.Array,
    codes: NDArray[np.int32],
    cells: Cells,
    column: Column,
    settings: InputSettings,
    notes: ReadNotes,
) -> Parsed:
    if not is_string(values):
        values = pa.array(texts(values), pa.string())
    days, clock = split_clock(values.fill_null(""))
    days, day_codes = distinct(days)
    spelt = texts(days)
    dates = [(column.by_month and _month_end(text)) or read_date(text) for text in spelt]
    periods = {}
    for code, found in enumerate(dates):
        is_unread = column.by_period and found[:3] == (None, None, None)
        if is_unread and (period := read_period(spelt[code], cells.header.title(column.name))):
            if period.totals == settings.rows_are:
                dates[code] = _certain(period.first_day * DAY_MS)
            else:
                periods[code] = period.totals
        if found.clue and found.clue not in notes.clues:
            place = cells.place(day_codes[codes] == code)
            notes.clues[found.clue] = f"{place}: {column.name} {quoted(spelt[code])}"
        if found.short_ends:
            notes.short_dates.add(found.short_ends)
    order = notes.date_order(settings) if any(found.clue for found in dates) else "mdy"
    chosen = (getattr(found, order) for found in dates)
    moments = np.array([NO_MOMENT if m is None else m for m in chosen], np.int64)[day_codes]
    is_utc = np.array([found.is_utc for found in dates], np.bool_)[day_codes]
    blank = np.array([_is_blank(text, column) for text in spelt], np.bool_)[day_codes]

    good = (moments != NO_MOMENT) & (clock.time_ms >= 0)
    moments = np.where(good, moments + clock.time_ms, NO_MOMENT)
    # Without a configured zone, a time with an offset is already on the store's clock.
    zoned = good & (is_utc | (clock.has_zone if settings.time_zone else clock.is_utc))
    if (zoned := are_times(moments, zoned)).any():
        instants = moments[zoned] - clock.offset_ms[zoned]
        moments[zoned] = from_utc(instants, cells.file, settings, notes)
    if periods:
        rows = np.bincount(day_codes[codes], minlength=len(spelt))
        for code, totals in periods.items():
            notes.periods[totals] += int(rows[code])
    return Parsed(moments, codes, blank)


def day_of_statistic(value: object) -> tuple[int, int] | None:
    """Return the earliest and latest day that a Parquet minimum or maximum can stand for."""
    if type(value) is date:
        return to_day(value), to_day(value)
    text = value.isoformat() if isinstance(value, date) else str(value)
    # Only spellings that sort in time order; a zone can move a time by a day.
    if found := re.match(r"\d{4}-\d\d-\d\d|\d{8}$", text):
        moment = read_date(found[0]).ymd
        margin = len(text) > 10
        return None if moment is None else (moment // DAY_MS - margin, moment // DAY_MS + margin)
    return None
