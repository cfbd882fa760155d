"""How a table tells the reader which columns it has."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

from invopt.ingest.parse.words import without_accents

Kind = Literal["id", "text", "number", "whole", "date", "flag"]
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    required: bool = True  # an optional column may be absent, and its cells blank
    minimum: float | None = None
    above: float | None = None  # an exclusive minimum
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    aliases: str = ""  # other headers that mean this column, with spaces between them
    ranked: tuple[str, ...] = ()  # further groups of aliases; each yields to all before it
    # Headers that count only where no alias is found, best first. Two of them are never a clash.
    fallbacks: str = ""
    pattern: str = ""  # finds it in the words of a header, where no spelling does
    several: bool = False  # every header that fits is read, the later ones as "name 2" and so on
    in_packs: bool = False  # its header may name a unit, as "Cases ordered" does
    placeholders: tuple[float, ...] = ()  # numbers that systems write for a blank
    incidental: bool = False  # little depends on it, so similar headers bring no warning
    in_days: bool = False  # a cell may name its unit, as "2 weeks" does
    by_month: bool = False  # a date may be a month, as on a pack, and is then its last day
    by_period: bool = False  # a date may be the week or the month of a total
    blanks: frozenset[str] = frozenset()  # words that stand for no date

    @cached_property
    def fallback_titles(self) -> tuple[str, ...]:
        """The fallbacks, also as they are spelt where accents cannot be typed."""
        spellings = (
            spelling
            for title in self.fallbacks.split()
            for spelling in (title, without_accents(title), title.translate(_UMLAUTS))
        )
        return tuple(dict.fromkeys(spellings))


optional = partial(Column, required=False)


@dataclass(frozen=True)
class TableSpec:
    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()  # rows that share a key must agree, and count once
