"""The header of a table that may lack a column, or have its days or items across the page."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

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
from invopt.ingest.parse.dates import read_date
from invopt.ingest.parse.ids import Matcher
from invopt.ingest.remarks import is_subtotal
from invopt.ingest.sources.files import InputFile
from invopt.runtime.errors import InvoptError

_MIDNIGHT = re.compile(r"[T ]00:00(:00(\.0+)?)?(Z|\+00:00)?$")
_DATE_WITHIN = re.compile(r"\D*?(\d{1,4}([-/._])\d{1,2}\2\d{1,4}|\d{8})\D*")  # "Qty 2026-01-05"
_FEWEST_DAYS = 2  # one date in a row is more likely a report's title


@dataclass(frozen=True)
class OpenSpec(TableSpec):
    """A table by date, store and item, with what is known of the chain that helps to read it."""

    implied: Mapping[str, str] = field(default_factory=dict)  # the value of a column that lacks
    measure: str = ""  # the column whose values may stand across the page
    items: Matcher | None = None
    compared: frozenset[str] = frozenset()  # plain titles of other columns to hand over


def locate_header(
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
    return found and (found[0], _with_compared(found[1], spec.compared))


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
        label = _date_in(title) if column == "date" else _item_in(title, spec.items)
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


def _date_in(title: str) -> str:
    text = _MIDNIGHT.sub("", tidy(title))
    if is_subtotal(text):
        return ""
    within = _DATE_WITHIN.fullmatch(text)
    for form in (text, within[1].replace("_", "-") if within else ""):
        if any(moment is not None for moment in read_date(form)[:3]):
            return form
    return ""


def _item_in(title: str, items: Matcher | None) -> str:
    text = tidy(title)
    return text if text and items and items.find(text, "item_id", ReadNotes())[0] >= 0 else ""


def _with_compared(header: Header, titles: frozenset[str]) -> Header:
    others = {
        f"{COMPARED}{plain(title)}": at for at, title in header.unread() if plain(title) in titles
    }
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
