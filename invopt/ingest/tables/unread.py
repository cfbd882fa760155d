"""The columns of a table that were not read, and what each may be."""

import re
from collections.abc import Mapping
from difflib import get_close_matches

from invopt.domain.findings.finding import Finding
from invopt.ingest.columns import Column, TableSpec
from invopt.ingest.headers import Header, near_misses, plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.words import vocabulary, word_of
from invopt.ingest.tables.item_columns import ITEMS
from invopt.ingest.tables.store_items import STORE_ITEMS
from invopt.ingest.tables.stores import STORES

_ALIKE = 0.85  # difflib's ratio: one wrong letter in seven
_UNIT = re.compile(r"[(\[].*|[ _](in[ _])?(packs?|cases?|cartons?|boxes|days|weeks)$", re.I)
# For good or only for now: the header does not tell.
_BLOCKED = vocabulary("blocked purchasing_blocked gesperrt bloqué bloqueado geblokkeerd bloccato")
# Columns that change policies, so that one in the wrong table is worth a warning.
_RULES = {
    ITEMS.name: ("active", "discontinued", "min_order_quantity"),
    STORES.name: ("lead_time_days", "delivery_days"),
    STORE_ITEMS.name: ("current_reorder_point", "current_order_up_to", "locked"),
}


def name_unread(headers: Mapping[str, Header], spec: TableSpec) -> list[str]:
    """A line for every such column, however unlike a known one it is.

    Args:
        headers: The table's distinct headers, by file.
        spec: The columns that are known.
    """
    known = _spellings(spec.columns)
    lines = []
    for file, header in headers.items():
        for _, title in header.unread():
            [nearest] = get_close_matches(plain(title), known, n=1, cutoff=0)
            column = _resembled(title, known)
            far = "" if column or get_close_matches(plain(title), [nearest]) else ", and not near"
            lines.append(
                f"{file}: {title!r}. The nearest known column is {column or known[nearest]}{far}."
            )
    return lines


def warn_of_unread(headers: Mapping[str, Header], spec: TableSpec, notes: ReadNotes) -> None:
    """Warn of those that look like a rule, since the policies will not obey it."""
    for file, header in headers.items():
        told = {title for title, _ in near_misses(header, spec)}
        for _, title in header.unread():
            if spec.name == ITEMS.name and word_of(title) in _BLOCKED:
                if "discontinued" not in header.positions:
                    finding = Finding("blocked_column_unread", file=file, title=title)
                    notes.warn("unread blocked", finding)
            elif title not in told and (rule := _rule_like(title)):
                table, column = rule
                found = {"file": file, "title": title, "table": table, "column": column}
                if table != spec.name:
                    finding = Finding("rule_column_misplaced", **found)
                elif column in header.positions:
                    finding = Finding("rule_column_repeated", **found, used=header.title(column))
                else:
                    finding = Finding("rule_column_unread", **found)
                notes.warn(f"unread {spec.name} {title}", finding)


def _rule_like(title: str) -> tuple[str, str] | None:
    """The table and column of the first rule that the title nearly names."""
    for table in (ITEMS, STORES, STORE_ITEMS):
        rules = tuple(column for column in table.columns if column.name in _RULES[table.name])
        if column := _resembled(title, _spellings(rules)):
            return table.name, column
    return None


def _spellings(columns: tuple[Column, ...]) -> dict[str, str]:
    return {
        plain(title): column.name
        for column in reversed(columns)
        for title in (column.name, *column.aliases.split(), *column.fallback_titles)
    }


def _resembled(title: str, known: Mapping[str, str]) -> str | None:
    """The column that the title nearly names, perhaps before a unit, as "MOQ (cases)" does."""
    for form in (title, _UNIT.sub("", title)):
        if near := get_close_matches(plain(form), known, n=1, cutoff=_ALIKE):
            return known[near[0]]
    return None
