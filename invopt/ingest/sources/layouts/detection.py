"""The header of a table that may lack a column, or have its days or items across the page."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from invopt.domain.days import to_date
from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import (
    ACROSS,
    COMPARED,
    Across,
    Header,
    HeaderFinder,
    NoTableError,
    plain,
)
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import quoted, tidy
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.parse.dates import read_date
from invopt.ingest.parse.ids import Matcher
from invopt.ingest.parse.periods import read_period
from invopt.ingest.parse.words import words_of
from invopt.ingest.remarks import has_digit, is_subtotal
from invopt.ingest.sources.files import InputFile
from invopt.ingest.sources.layouts.two_rows import joined_titles, may_be_header
from invopt.runtime.errors import InvoptError

_MIDNIGHT = re.compile(r"[T ]00:00(:00(\.0+)?)?(Z|\+00:00)?$")
_DATE_WITHIN = re.compile(r"\D*?(\d{1,4}([-/._])\d{1,2}\2\d{1,4}|\d{8})\D*")  # "Qty 2026-01-05"
_DATE_IN_TEXT = re.compile(
    r"(?<!\d)(\d{1,4}([-/._])\d{1,2}\2\d{2,4}|20\d{6}|"
    r"\d\d?[ -][A-Za-z]{3,9}[ -]\d{4}|[A-Za-z]{3,9} \d\d?, \d{4})(?!\d)"
)
_OPENING_DATE = re.compile(
    r"\b(from|von|vom|du|desde)( date)?:? \S+(?=.* (to|bis|au|hasta)\b)", re.I
)
# A title that may be the count's date, unlike "Last received date".
_MAY_DATE = re.compile(
    r"^(?!.*\b(last|first|receiv|receipt|incoming|manufact|mfg|creat|updat|modif|next|order|due|"
    r"in date|schedul|removal|alert|entry))"
    r".*(date|datum|\b(dt|day|as of|as at|week|month|period|snapshot|tag|jour|fecha|data)\b)"
)
# Columns about the export and not the sale, in which a row differs each time that it is sent.
OF_THE_EXPORT = re.compile(
    r"(export|extract|load|import|ingest|sync|etl|upload|download)(ed)?"
    r"(at|on|date|time|timestamp|ts|id|run|batch|datum)|(source)?file(name)?|unnamed\d+|"
    r"index(level\d)?|row(no|id)?"
)
_TWO_ROWS_WITHIN = 12  # rows from the top
_FEWEST_DAYS = 2  # one date in a row is more likely a report's title


@dataclass(frozen=True)
class OpenSpec(TableSpec):
    """A table by date, store and item, with what is known of the chain that helps to read it."""

    implied: Mapping[str, str] = field(default_factory=dict)  # the value of a column that lacks
    measure: str = ""  # the column whose values may stand across the page
    items: Matcher | None = None
    compared: Callable[[str], bool] | None = None  # picks the titles of other columns to hand over
    usual_date: str = ""  # of a file that gives none


def locate_header(
    rows: Sequence[Sequence[str]], file: InputFile, spec: TableSpec, settings: InputSettings
) -> tuple[int, Header] | None:
    """Return the header's last row, counted from 0, and the header."""
    found = _in_two_rows(rows, file, spec, settings) or _in_one_row(rows, file, spec, settings)
    if not found:
        found = _in_two_rows(rows, file, spec, settings, with_digits=True)
    if not isinstance(spec, OpenSpec):
        return found
    if not found and spec.usual_date:
        found = _undated(rows, file, spec, settings)
    return found and (found[0], _with_compared(found[1], spec.compared))


def _in_one_row(
    rows: Sequence[Sequence[str]], file: InputFile, spec: TableSpec, settings: InputSettings
) -> tuple[int, Header] | None:
    """As `HeaderFinder.find`. Only if no row has every column are the other layouts tried."""
    found = HeaderFinder(spec, settings, file.name, file.folders).find(rows)
    if not isinstance(spec, OpenSpec):
        return found
    for across in ("", "date", "item_id") if spec.measure else ("",):
        fits = [
            (index, header)
            for index, row in enumerate(() if found else rows)
            if (header := _other_layout(row, across, file, spec, settings))
        ]
        # A report's title may hold a date or two; its header holds more.
        found = max(fits, key=lambda fit: len(fit[1].positions), default=found)
    return found


def _in_two_rows(
    rows: Sequence[Sequence[str]],
    file: InputFile,
    spec: TableSpec,
    settings: InputSettings,
    *,
    with_digits: bool = False,
) -> tuple[int, Header] | None:
    """Two rows that tell more together than either does alone. Rows of data have digits, but so
    have years over their months."""
    finder = HeaderFinder(spec, settings, file.name, file.folders)

    def is_known(title: str) -> bool:
        return finder.knows(title) or (with_digits and bool(_date_in(title, spec)))

    for index, (top, bottom) in enumerate(pairwise(rows[:_TWO_ROWS_WITHIN]), 1):
        if may_be_header(top, bottom) and (with_digits or not has_digit("".join(bottom))):
            titles = joined_titles(top, bottom, is_known)
            cells = zip(titles, top, bottom, strict=False)
            if with_digits and any(
                t == tidy(a) and tidy(b) and finder.knows(t) for t, a, b in cells
            ):
                continue  # a row of data, whose dates look like titles
            known = {(at, title) for at, title in enumerate(titles) if is_known(title)}
            if not any(known <= set(enumerate(map(tidy, row))) for row in (top, bottom)) and (
                found := _in_one_row([titles], file, spec, settings)
            ):
                return (index, found[1]) if found[1].across or not with_digits else None
    return None


def _undated(
    rows: Sequence[Sequence[str]], file: InputFile, spec: OpenSpec, settings: InputSettings
) -> tuple[int, Header] | None:
    """Date the rows by a title above the header, else by the file's name, else as usual."""
    dated = replace(spec, implied={**spec.implied, "date": spec.usual_date}, measure="")
    if not (found := _in_two_rows(rows, file, dated, settings)):
        found = _in_one_row(rows, file, dated, settings)
    if not found or any(_MAY_DATE.search(words_of(title)) for _, title in found[1].unread()):
        return None  # its rows may be of many days, which must not be added up
    index, header = found
    places = [*(cell for row in rows[:index] for cell in row), file.location.name]
    day = next(filter(None, (_day_named(text, settings) for text in places)), spec.usual_date)
    return index, replace(header, constants={**header.constants, "date": day})


def _day_named(text: str, settings: InputSettings) -> str:
    """The first date in the text that can be read in only one way, as an ISO date."""
    for match in _DATE_IN_TEXT.finditer(_OPENING_DATE.sub("", text)):
        written = read_date(match[0].replace("_", "-"))
        moments = {written.mdy, written.dmy} - {None}
        if order := settings.date_order or ("dmy" if written.clue == "dotted" else None):
            moments = {getattr(written, order)} - {None}
        if len(moments) == 1 and (moment := moments.pop()) is not None:
            return to_date(moment // DAY_MS).isoformat()
    return ""


def no_header(
    rows: Sequence[Sequence[str]], file: InputFile, spec: TableSpec, settings: InputSettings
) -> NoTableError:
    """The error for rows in which `locate_header` finds none."""
    return HeaderFinder(_relaxed(spec), settings, file.name, file.folders).failure(rows)


def _relaxed(spec: TableSpec, absent: Collection[str] = ()) -> TableSpec:
    """The table with neither these columns required, nor those whose value is implied."""
    spared = {*absent, *(spec.implied if isinstance(spec, OpenSpec) else ())}
    columns = (replace(c, required=False) if c.name in spared else c for c in spec.columns)
    return replace(spec, columns=tuple(columns))


def _other_layout(
    row: Sequence[str], across: str, file: InputFile, spec: OpenSpec, settings: InputSettings
) -> Header | None:
    absent = {across, spec.measure} if across else set()
    found = HeaderFinder(_relaxed(spec, absent), settings, file.name, file.folders).find([row])
    if not found or across in found[1].positions:
        return None
    header = found[1]
    named = {*header.positions, *header.constants, *absent}
    implied = {name: text for name, text in spec.implied.items() if name not in named}
    header = replace(header, constants={**header.constants, **implied}, implied=(*implied,))
    return _spread(header, across, spec, file.name) if across else header


def _spread(header: Header, column: str, spec: OpenSpec, file: str) -> Header | None:
    positions = {name: at for name, at in header.positions.items() if name != spec.measure}
    labels: dict[int, str] = {}
    seen: dict[object, int] = {}
    for at, title in enumerate(header.titles):
        if at in positions.values():
            continue
        label = _date_in(title, spec) if column == "date" else _item_in(title, spec.items)
        if label:
            if (first := seen.setdefault(label, at)) != at:
                raise InvoptError(
                    f"{file}: columns {first + 1} and {at + 1} are both for the {column} "
                    f"{quoted(label)}. Keep the one that holds the {spec.measure}."
                )
            labels[at] = label
    if len(labels) < (_FEWEST_DAYS if column == "date" else 1):
        return None
    return replace(
        header,
        positions=positions | {f"{ACROSS}{at}": at for at in labels},
        constants={name: text for name, text in header.constants.items() if name != column},
        across=Across(column, spec.measure, {f"{ACROSS}{at}": text for at, text in labels.items()}),
    )


def _date_in(title: str, spec: TableSpec) -> str:
    text = _MIDNIGHT.sub("", tidy(title))
    if is_subtotal(text):
        return ""
    within = _DATE_WITHIN.fullmatch(text)
    for form in (text, within[1].replace("_", "-") if within else ""):
        if any(moment is not None for moment in read_date(form)[:3]):
            return form
    by_period = any(column.by_period for column in spec.columns)
    return text if by_period and read_period(text) else ""


def _item_in(title: str, items: Matcher | None) -> str:
    text = tidy(title)
    return text if text and items and items.find(text, "item_id", ReadNotes())[0] >= 0 else ""


def _with_compared(header: Header, is_wanted: Callable[[str], bool] | None) -> Header:
    unread = header.unread() if is_wanted else ()
    others = {f"{COMPARED}{plain(t)}": at for at, t in unread if is_wanted and is_wanted(t)}
    return replace(header, positions={**header.positions, **others}) if others else header


def strays_across(header: Header) -> list[str]:
    """Return the unread titles that look like one more day or item, by place or by their digits."""
    if not header.across:
        return []
    places = [header.positions[name] for name in header.across.labels]
    return [
        title
        for at, title in header.unread()
        if at > places[0] and (at < places[-1] or re.search(r"\d{3}", title))
        if not is_subtotal(title)
    ]
