"""Times of day and time zones."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import distinct
from invopt.runtime.errors import InvoptError

DAY_MS = 86_400_000
HOUR_MS = 3_600_000
NO_MOMENT = np.iinfo(np.int64).min

_QUARTER_MS = HOUR_MS // 4  # clocks change on a quarter of an hour
_OPENING_MS = 6 * HOUR_MS  # few stores sell or take a delivery before this
_CENTURY_MS = 36_500 * DAY_MS
_UTC = ("UTC", "Etc/UTC", "GMT", "Z", "+00:00")
_ZONE_HOURS = {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8}
_ZONE_HOURS |= {"pdt": -7, "bst": 1, "cet": 1, "cest": 2, "z": 0, "utc": 0, "gmt": 0}
_SUFFIX = re.compile(
    r"\s*(?:([ap])\.?m\.?)?\s*([a-z]{1,4})?\s*(?:([+-])([01]?\d)(?::?([0-5]\d))?)?\s*"
)
_DATE_AND_TIME = (
    r"^(?P<day>.*?)(?:[ T,:_]+(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d(?:[.,]\d+)?))?(?P<suffix>.*))?$"
)
# Oracle writes 05-JAN-26 02.30.00.000000 PM.
_DOTTED_TIME = r"^(\S+ \d\d?)\.(\d\d)\.(\d\d)"


class Clock(NamedTuple):
    time_ms: NDArray[np.int64]  # after midnight; negative if unreadable
    offset_ms: NDArray[np.int64]  # from UTC
    has_zone: NDArray[np.bool_]
    is_utc: NDArray[np.bool_]


def split_clock(values: pa.Array) -> tuple[pa.Array, Clock]:
    """Split texts into the part that gives the day and the time that follows it."""
    first = values[0].as_py() if len(values) else ""
    if found := re.match(r"[^ T:]+([ T])\d\d?:", first):
        # Few dates and few times make many distinct texts, so each half is parsed by itself.
        halves = pc.split_pattern(values, found[1], max_splits=1)
        if len(halves.values) == 2 * len(values):
            times, codes = distinct(pc.list_element(halves, 1))
            rest, clock = _split_each(pc.binary_replace_slice(times, 0, 0, " "))
            if not pc.max(pc.binary_length(rest)).as_py():
                days = pc.ascii_rtrim(pc.list_element(halves, 0), ",")
                return days, Clock._make(column.take(codes) for column in clock)
    return _split_each(values)


def _split_each(values: pa.Array) -> tuple[pa.Array, Clock]:
    if not pc.all(pc.match_substring(values, ":")).as_py():
        values = pc.replace_substring_regex(values, _DOTTED_TIME, r"\1:\2:\3")
    parts = pc.extract_regex(values, "(?s)" + _DATE_AND_TIME)
    hour, minute, second = (_numbers(parts.field(name)) for name in ("hour", "minute", "second"))
    suffixes, codes = distinct(parts.field("suffix"))
    read = np.array([_read_suffix(text) for text in suffixes.to_pylist()], np.int64).reshape(-1, 4)
    readable, half, has_zone, offset = read[codes].T
    good = (readable == 1) & (hour < np.where(half >= 0, 13, 24)) & (minute < 60) & (second < 61)
    hour = np.where(half >= 0, hour % 12 + half * 12, hour)
    time = (((hour * 60 + minute) * 60 + np.minimum(second, 59.999)) * 1000 + 1e-4).astype(np.int64)
    zoned = has_zone == 1
    return parts.field("day"), Clock(np.where(good, time, -1), offset, zoned, zoned & (offset == 0))


def _numbers(digits: pa.Array) -> NDArray[np.float64]:
    values, codes = distinct(digits)
    values = pc.utf8_lpad(pc.replace_substring(values, ",", "."), 1, "0")
    return values.cast(pa.float64()).to_numpy()[codes]


@lru_cache(maxsize=1000)
def _read_suffix(text: str) -> tuple[bool, int, bool, int]:
    """Return: is it readable; 0 for AM, 1 for PM, else -1; has it a zone; the offset."""
    found = _SUFFIX.fullmatch(text.lower().replace("−", "-"))
    if not found or (found[2] and found[2] not in _ZONE_HOURS):
        return False, -1, False, 0
    half, name, sign, hours, minutes = found.groups()
    offset = _ZONE_HOURS.get(name, 0) * HOUR_MS
    if sign:
        offset = int(f"{sign}1") * (int(hours) * HOUR_MS + int(minutes or 0) * 60_000)
    return True, "ap".index(half) if half else -1, bool(name or sign), offset


def local_moments(
    values: pa.Array, file: str, settings: InputSettings, notes: ReadNotes
) -> NDArray[np.int64]:
    """Turn typed dates or times into moments on the configured clock, else on their own.

    Midnights, in UTC or in the column's own zone, may be dates: see `are_times`.
    """
    zone = getattr(values.type, "tz", None)
    values = values.cast(pa.timestamp("ms", zone), safe=False).cast(pa.int64())
    moments = values.fill_null(NO_MOMENT).to_numpy().copy()
    if zone and len(at := np.flatnonzero(are_times(moments, moments != NO_MOMENT))):
        instants = moments[at]
        if zone not in _UTC:
            moments[at] = _on_clock(instants, _zone_named(zone, file))
            moves = are_times(moments[at], np.full(len(at), bool(settings.time_zone)))
            at, instants = at[moves], instants[moves]
        if len(at):
            moments[at] = from_utc(instants, file, settings, notes)
    return moments


def are_times(moments: NDArray[np.int64], zoned: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The `zoned` moments, but for those at midnight if most are: those are dates."""
    midnight = zoned & (moments % DAY_MS == 0)
    return zoned & ~midnight if 2 * midnight.sum() > zoned.sum() else zoned


def closing_day(moments: NDArray[np.int64]) -> NDArray[np.int64]:
    """The day whose stock a count shows. One in the small hours is of the day before."""
    day, time = np.divmod(moments, DAY_MS)
    return day - ((time > 0) & (time < _OPENING_MS))


def from_utc(
    instants: NDArray[np.int64], file: str, settings: InputSettings, notes: ReadNotes
) -> NDArray[np.int64]:
    if settings.time_zone:
        return _on_clock(instants, ZoneInfo(settings.time_zone))
    notes.warn("utc", Finding("times_read_in_utc", file=file))
    return instants


def _zone_named(name: str, file: str) -> tzinfo:
    try:
        return (name[0] in "+-" and datetime.strptime(name, "%z").tzinfo) or ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InvoptError(f"{file}: its time zone {name!r} is unknown. Export it in UTC.") from None


def _on_clock(instants: NDArray[np.int64], zone: tzinfo) -> NDArray[np.int64]:
    """By zoneinfo, since Arrow looks for zones only in the system, where slim images have none."""

    def offsets(steps: NDArray[np.int64], step_ms: int) -> NDArray[np.int64]:
        return np.array([_offset_ms(zone, step * step_ms) for step in steps.tolist()], np.int64)

    codes, days = pd.factorize(instants // DAY_MS)
    at_start = offsets(days, DAY_MS)
    moments = instants + at_start[codes]
    at = np.flatnonzero((at_start != offsets(days + 1, DAY_MS))[codes])  # the clocks change
    codes, quarters = pd.factorize(instants[at] // _QUARTER_MS)
    moments[at] = instants[at] + offsets(quarters, _QUARTER_MS)[codes]
    return moments


@lru_cache(maxsize=10_000)
def _offset_ms(zone: tzinfo, instant: int) -> int:
    within = min(max(instant, -_CENTURY_MS), 50 * _CENTURY_MS)  # the years that Python can hold
    local = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=within)).astimezone(zone)
    return (local.utcoffset() or timedelta()) // timedelta(milliseconds=1)
