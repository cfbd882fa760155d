"""Ids: NDCs, what spreadsheets do to digits, and matching to the store and item tables."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import repeat

import numpy as np

from invopt.domain.findings.finding import Finding
from invopt.ingest.columns import Column
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import (
    Cells,
    Parsed,
    distinct,
    is_string,
    is_text,
    quoted,
    texts,
    tidy,
)

_HYPHENATED = re.compile(
    r"(\d{4,5})[-\u2010\u2011–− ](\d{3,4})[-\u2010\u2011–− ](\d{1,2})", re.ASCII
)
_ROUNDED = re.compile(r"\d([.,]\d+)?[eE]\+\d+|\d[.,]\d+[eE]\d\d")
_DIGITS = re.compile(r"'?(\d+)(?:\.0+)?", re.ASCII)
_ERROR_CELL = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|#+)")
_MOST_REMEMBERED = 100_000


def damage(text: str) -> str | None:
    """Say how a spreadsheet has destroyed the id, if it has."""
    if _ROUNDED.fullmatch(text):
        return (
            "is in scientific notation: a spreadsheet such as Excel took the id for a number and "
            "rounded it. Export the column again as text"
        )
    return "is a spreadsheet's error value" if _ERROR_CELL.fullmatch(text) else None


def eleven_digits(text: str) -> str | None:
    """Return the 5-4-2 form of a hyphenated NDC, without the hyphens."""
    found = _HYPHENATED.fullmatch(text)
    if not found or len(text) < 12:
        return None
    return found[1].zfill(5) + found[2].zfill(4) + found[3].zfill(2)


def standard_ndcs(ids: Sequence[str], table: str, notes: ReadNotes) -> list[str]:
    """Bring the ids of an item table to 11 digits wherever that takes no guess."""
    lengths = {len(text) for text in ids if text.isdecimal()}
    # With no 11-digit id beside them, ten digits may be an NDC that lacks its hyphens.
    has_lost_zeros = 11 in lengths or 10 not in lengths
    standard = []
    for text in ids:
        if text.isdecimal() and 5 <= len(text) <= 10:
            if has_lost_zeros and not text.startswith("0"):
                finding = Finding("ndc_zeros_restored", table=table, id=text, ndc=text.zfill(11))
                notes.warn("padded ndc", finding)
                text = text.zfill(11)
            else:
                notes.warn("short ndc", Finding("ndc_lacks_hyphens", table=table, id=text))
        standard.append(eleven_digits(text) or text)
    return standard


def _ndc_forms(text: str) -> set[str]:
    if standard := eleven_digits(text):
        return {standard}
    found = _DIGITS.fullmatch(text)
    if not found or len(found[1]) > 10:
        return {found[1]} if found else set()
    ten = found[1].zfill(10)
    return {f"0{ten}", f"{ten[:5]}0{ten[5:]}", f"{ten[:9]}0{ten[9:]}"}


def _number_forms(text: str) -> set[str]:
    found = _DIGITS.fullmatch(unicodedata.normalize("NFKC", text))
    return {found[1].lstrip("0")} if found else set()


def loose(text: str) -> str:
    """What is left of an id when case, punctuation and leading zeros are ignored."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold()).lstrip("0")


class Matcher:
    """Finds ids in the store or item table: exactly, else where only one entry can be meant."""

    def __init__(self, ids: Iterable[str], table: str, *, ndc: bool = False) -> None:
        self.ids = list(ids)
        self.table = table
        self.ndc = ndc
        self._exact = {text: position for position, text in enumerate(self.ids)}
        self._unknown: dict[tuple[str, str], str] = {}  # they recur in file after file

    def parse(self, cells: Cells, column: Column, notes: ReadNotes) -> Parsed:
        """Parse to positions in the table, -1 where there is none."""
        values, codes = distinct(cells.columns[column.name])
        spelt = (
            values.to_numpy(zero_copy_only=False).tolist() if is_string(values) else texts(values)
        )
        positions = np.fromiter(map(self._exact.get, spelt, repeat(-1)), np.int32, len(spelt))
        parsed = Parsed(positions, codes, np.zeros(len(spelt), np.bool_))
        # A column of numbers cannot tell 7 from 007, even where 7 is in the table.
        typed = not is_text(values) and self._has_twins
        for code in range(len(spelt)) if typed else np.flatnonzero(positions < 0).tolist():
            if not (text := tidy(spelt[code] or "")):
                parsed.blank[code] = True
                continue
            positions[code], fault = self.find(text, column.name, notes, typed=typed)
            if fault:
                parsed.faults[code] = fault
        return parsed.require(column)

    def find(
        self, text: str, column: str, notes: ReadNotes, *, typed: bool = False
    ) -> tuple[int, str]:
        """Return the id's position and "", or -1 and the reason.

        Args:
            text: The id as a cell has it.
            column: The cell's column, which the reason names.
            notes: Gains a warning if the id matches only without its leading zeros.
            typed: Whether the cell is a number, so that even an exact match may have lost zeros.
        """
        if text in self._exact and not (typed and text.isdecimal()):
            return self._exact[text], ""
        if cause := damage(text):
            return -1, f"{column} {quoted(text)} {cause}"
        if (column, text) in self._unknown:
            return -1, self._unknown[column, text]
        fits = self._fits(text, self.ndc)
        if len(fits) > 1:
            return -1, (
                f"{column} {quoted(text)} has lost zeros or hyphens and fits more than one of the "
                f"{self.table}: {', '.join(self.ids[at] for at in fits[:4])}"
            )
        if not fits:
            reason = f"{column} {quoted(text)} is not in {self.table}{self._hint(text)}"
            if len(self._unknown) < _MOST_REMEMBERED:
                self._unknown[column, text] = reason
            return -1, reason
        if not self.ndc and text.removesuffix(".0") != (match := self.ids[fits[0]]):
            finding = Finding(
                "id_zeros_lost", column=column, id=text, match=match, table=self.table
            )
            notes.warn(f"zeros {column}", finding)
        return fits[0], ""

    def _fits(self, text: str, ndc: bool) -> list[int]:
        index, forms = (self._by_ndc, _ndc_forms) if ndc else (self._by_number, _number_forms)
        return sorted({position for form in forms(text) for position in index.get(form, ())})

    def _hint(self, text: str) -> str:
        if self.table == "items" and not self.ndc:
            if eleven_digits(text) or (len(text) >= 7 and self._fits(text, True)):
                return '; it looks like an NDC in another form: set input.item_ids = "ndc"'
        elif self.ndc and text.isdecimal() and len(text) < 11:
            return ", with or without the zeros that an NDC of this length has lost"
        if near := self._by_loose.get(loose(text)):
            return f", which has {near!r}: case, punctuation or leading zeros differ"
        return ""

    @cached_property
    def _by_number(self) -> dict[str, list[int]]:
        return _index(map(_number_forms, self.ids))

    @cached_property
    def _by_ndc(self) -> dict[str, list[int]]:
        return _index(map(_ndc_forms, self.ids))

    @cached_property
    def _by_loose(self) -> dict[str, str]:
        return {loose(text): text for text in self.ids}

    @cached_property
    def _has_twins(self) -> bool:
        return any(len(positions) > 1 for positions in self._by_number.values())


def _index(forms: Iterable[set[str]]) -> dict[str, list[int]]:
    index = defaultdict(list)
    for position, alike in enumerate(forms):
        for form in alike:
            index[form].append(position)
    return dict(index)
