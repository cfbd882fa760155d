"""Weeks and months that stand for a date: 2026-W21, KW 21/2026, May 2026, or 04/26 on a pack."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from invopt.domain.days import to_day
from invopt.ingest.parse.cells import Cells, distinct, texts
from invopt.ingest.parse.words import words_of

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, 9)
}
# Where German, Spanish, Italian or Portuguese packs differ.
MONTHS |= {"ene": 1, "gen": 1, "fev": 2, "mrz": 3, "abr": 4, "mai": 5, "mag": 5, "giu": 6, "lug": 7}
MONTHS |= {"ago": 8, "set": 9, "okt": 10, "ott": 10, "out": 10, "dez": 12, "dic": 12}
_WEEK_WORDS = frozenset(
    {"w", "wk", "week", "cw", "kw", "woche", "kalenderwoche", "s", "sem", "semaine", "semana"}
)
_OF_WEEKS = re.compile(r"week|woche|semaine|semana|settimana|\b(wk|kw|cw)\b")
_OF_MONTHS = re.compile(r"month|monat|maand|period|\b(mois|mes|mese)\b")
_YEAR = re.compile(r"(19|20)\d\d")
_SHORT_YEARS = range(15, 70)  # on a pack, 06/03 is more likely a day than June 2003


class Period(NamedTuple):
    totals: str  # as the setting `rows_are` calls them
    first_day: int


@lru_cache(maxsize=4096)
def read_period(text: str, title: str = "") -> Period | None:
    """An ISO 8601 week or a calendar month. The column's title decides on the likes of 2026-05."""
    parts = _parts(text)
    words = [part for part in parts if part not in _WEEK_WORDS and part != "m"]
    if len(words) != 2:
        return None
    number, year = _number_and_year(words)
    if year is None:
        return None
    if _WEEK_WORDS.intersection(parts) or _OF_WEEKS.search(words_of(title)):
        try:
            return Period("week_totals", to_day(date.fromisocalendar(year, int(number), 1)))
        except ValueError:
            return None
    first = _month(number, year)
    return None if first is None else Period("month_totals", first)


def expiry_month(text: str) -> int | None:
    """The first day of a month as packs print it. GS1 codes write a whole month as its day 00."""
    parts = _parts(re.sub(r"^(?:20)?(\d\d)-?(\d\d)-?00$", r"20\1-\2", text))
    if len(parts) != 2:
        return None
    month, year = _number_and_year(parts)
    if year is None and parts[1].isdecimal() and int(parts[1]) in _SHORT_YEARS:
        year = 2000 + int(parts[1])
    return None if year is None else _month(month, year)


def with_year(cells: Cells, column: str) -> pa.Array:
    """The column, joined to a column of years if it only numbers their weeks or months."""
    title = words_of(cells.header.title(column))
    if "year" not in cells.columns or not (_OF_WEEKS.search(title) or _OF_MONTHS.search(title)):
        return cells.columns[column]
    (periods, period), (years, year) = (distinct(cells.columns[name]) for name in (column, "year"))
    if any(re.search(r"\d{4}|\d\D+\d", text) for text in texts(periods)):
        return cells.columns[column]
    year_text = pa.array(texts(years), pa.string()).take(year)
    period_text = pa.array(texts(periods), pa.string()).take(period)
    return pc.binary_join_element_wise(year_text, period_text, " ")


def _parts(text: str) -> list[str]:
    """Its words and numbers. None for 2026.1, which may have lost the 0 of October."""
    if re.fullmatch(r"\d{4}\.\d", text):
        return []
    text = re.sub(r"^(20\d\d)(\d\d)$|^(\d\d)(20\d\d)$", r"\1\3 \2\4", text)
    return re.findall(r"[a-z]+|[0-9]+", text.lower())


def _number_and_year(parts: list[str]) -> tuple[str, int | None]:
    first, second = parts
    if _YEAR.fullmatch(first):
        return second, int(first)
    if _YEAR.fullmatch(second):
        return first, int(second)
    is_short = first in MONTHS and second.isdecimal() and int(second) in _SHORT_YEARS
    return first, 2000 + int(second) if is_short else None


def _month(month: str, year: int) -> int | None:
    number = MONTHS.get(month) or (int(month) if month.isdecimal() else 0)
    return to_day(date(year, number, 1)) if 1 <= number <= 12 else None
