"""A column of cells, parsed according to its kind."""

import re

import numpy as np
from numpy.typing import NDArray

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import Column
from invopt.ingest.headers import plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import NOTHING, Cells, Parsed, distinct, quoted, texts
from invopt.ingest.parse.dates import parse_dates
from invopt.ingest.parse.ids import damage
from invopt.ingest.parse.numbers import parse_numbers
from invopt.ingest.parse.words import vocabulary, word_of

# English, German, French, Spanish, Dutch, Italian, Portuguese, Nordic and Polish. Access writes -1.
YES = vocabulary(
    "true t yes y x 1 -1 on ✓ ✔ ja j wahr oui vrai sí s verdadero waar vero sim verdadeiro tak"
)
NO = vocabulary("false f no n 0 off nein falsch non faux falso nee onwaar não nej nei nie")
_FLAGS = dict.fromkeys(YES | vocabulary("locked fixed frozen manual"), 1.0)
_FLAGS |= dict.fromkeys(NO | vocabulary("unlocked auto automatic"), 0.0)
_CHOICE_WORDS = {
    "pack": vocabulary("pk packung packungen paquet paquete verpakking confezione pacote"),
    "case": vocabulary("cs carton cartons karton kartons colis caja doos cartone caixa"),
}


def parse_column(cells: Cells, column: Column, settings: InputSettings, notes: ReadNotes) -> Parsed:
    """Numbers and flags become floats, dates become moments, and the rest stays text."""
    if column.kind in ("number", "whole"):
        return parse_numbers(cells, column, settings, notes)
    if column.kind == "date":
        return parse_dates(cells, column, settings, notes)
    values, codes = distinct(cells.columns[column.name])
    spelt = texts(values)
    if column.kind == "flag" or column.choices:
        return _parse_choices(spelt, codes, column)
    # A column of numbers with a blank in it comes out of pandas as 101.0, 102.0.
    if column.kind == "id" and all(re.fullmatch(r"\d+\.0|", text) for text in spelt):
        spelt = [text.removesuffix(".0") for text in spelt]
    parsed = Parsed(np.array(spelt, object), codes, np.array([not s for s in spelt], np.bool_))
    for code, text in enumerate(spelt if column.kind == "id" else ()):
        if cause := damage(text):
            parsed.faults[code] = f"{column.name} {quoted(text)} {cause}"
    return parsed.require(column)


def blank_bad_guesses(
    parsed: Parsed, cells: Cells, column: Column, settings: InputSettings, notes: ReadNotes
) -> Parsed:
    """Blank the bad numbers of an optional column that was only guessed from the likes of "MOQ"."""
    if column.required or column.kind not in ("number", "whole") or not parsed.faults:
        return parsed
    title = cells.header.title(column.name)
    is_named = any(column.name in mapping for mapping in settings.columns.values())
    if is_named or plain(title) not in map(plain, column.fallback_titles):
        return parsed
    if (rows := parsed.faulty()).any():
        fault = parsed.faults[parsed.codes[rows.argmax()]]
        finding = Finding(
            "bad_cells_blanked", place=cells.place(rows), fault=fault, title=title, count=rows.sum()
        )
        notes.warn(f"guessed {column.name}", finding)
    bad = np.isin(np.arange(len(parsed.values)), list(parsed.faults))
    return Parsed(np.where(bad, np.nan, parsed.values), parsed.codes, parsed.blank | bad)


def _parse_choices(spelt: list[str], codes: NDArray[np.int32], column: Column) -> Parsed:
    is_flag = column.kind == "flag"
    meanings = {f"{choice.lower()}{s}": choice for s in ("s", "") for choice in column.choices}
    meanings |= {word: c for c in column.choices for word in _CHOICE_WORDS.get(c, ())}
    known = _FLAGS if is_flag else meanings
    words = [word_of(text) for text in spelt]
    values = np.array([known.get(word) for word in words], float if is_flag else object)
    blank = np.array([word in NOTHING and word not in known for word in words], np.bool_)
    parsed = Parsed(values, codes, blank)
    allowed = " or ".join(("yes", "no") if is_flag else column.choices)
    for code, word in enumerate(words):
        if word not in known and word not in NOTHING:
            parsed.faults[code] = f"{column.name} {quoted(spelt[code])} must be {allowed}"
    return parsed.require(column)
