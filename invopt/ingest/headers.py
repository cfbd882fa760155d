"""Which header stands for which column."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import NamedTuple

from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import Column, TableSpec
from invopt.ingest.parse.words import any_word, words_of
from invopt.runtime.errors import InvoptError, suggest

TITLE_ROWS = 100  # how far down a file the header may stand
# Columns that are read under no name of ours start with one of these.
ACROSS = "across "  # one day's or one item's values
COMPARED = "compared "  # only ever hashed, to tell rows apart

# Only remarks that cannot change a column's meaning: "Quantity (packs)" must not match.
_REMARK = re.compile(r"[(\[]\s*(usd|eur|gbp|cad|aud|chf|units?|optional|required|y/n)\s*[)\]]")
# These yield to any other alias: beside "Store #", a column "Store" holds the store's name.
_VAGUE = {"store", "site", "location", "pharmacy", "branch", "warehouse", "item", "drug"}
_VAGUE |= {"product", "article", "description", "units", "cost", "type", "timestamp", "dt"}
PACKS = "packs? pks? pkgs? packages? packungen? paquets? envases? verpakkingen confezioni"
CASES = "cases? cs cartons? ctns? kartons? colis cajas? doos cartoni caixas?"
_UNIT_NAMED = re.compile(rf"(\b(in|(no|number) of) )?{any_word(f'{PACKS} {CASES} boxes').pattern}")
PERSONAL = any_word(
    "*patient* pt prescrib* doctor physician provider npi dea customer* member insur* dob birth* "
    "address phone email ssn mrn diagnos* icd* rx* prescription* notes? comments? remarks? memo "
    "kunde* arzt medecin paciente"
)
STORE_LIKE = re.compile("store|shop|branch|outlet|site|^loc|filia|magasin|tienda|winkel|loja")


class NoTableError(InvoptError):
    """What bears a table's name is not that table, for all that can be told."""


class Across(NamedTuple):
    column: str  # whose values are titles
    measure: str  # the column whose values stand below them
    labels: Mapping[str, str]  # the date or id, by its name among the header's positions


@dataclass(frozen=True)
class Header:
    titles: tuple[str, ...]  # as the file spells them
    positions: Mapping[str, int]  # of each column that the file has
    constants: Mapping[str, str]  # columns that the names of Hive folders give, or that are implied
    implied: tuple[str, ...] = ()
    across: Across | None = None
    rivals: tuple[tuple[str, str], ...] = ()  # a column, and an unread title that fits as well

    def unread(self) -> list[tuple[int, str]]:
        """The position and title of each column whose values are not used."""
        used = {at for name, at in self.positions.items() if not name.startswith(COMPARED)}
        titles = enumerate(map(str.strip, self.titles))
        return [(at, title) for at, title in titles if title and at not in used]

    def title(self, column: str) -> str:
        """The column's header in the file, or "" if it has none."""
        return self.titles[self.positions[column]].strip() if column in self.positions else ""


@lru_cache(maxsize=4096)
def plain(title: str) -> str:
    """Reduce a header to what is left when case, accents, spacing and punctuation are ignored."""
    text = _REMARK.sub("", unicodedata.normalize("NFKD", title).casefold()).replace("#", "no")
    return re.sub(r"(number|nbr|num|nr)$", "no", re.sub(r"[\W_]", "", text))


@dataclass(frozen=True)
class HeaderFinder:
    """Looks for a table's header among the first rows of one file."""

    spec: TableSpec
    settings: InputSettings
    file: str
    folders: Mapping[str, str]  # from Hive's key=value folders

    def find(self, rows: Iterable[Sequence[str]]) -> tuple[int, Header] | None:
        """Return the first row that names every required column, counted from 0, and its header."""
        for index, row in enumerate(rows):
            if not self._missing(row):
                return index, self._header(row)
        return None

    def knows(self, title: str) -> bool:
        """Whether some column could have this header."""
        return any(self._candidates(column, [title]) for column in self.spec.columns)

    def failure(self, rows: Iterable[Sequence[str]]) -> NoTableError:
        """Say what the likeliest row lacks. A row that is no header is never quoted: it is data."""
        table = self.spec.name
        row = min(rows, key=lambda row: len(self._missing(row)), default=())
        missing = self._missing(row)
        names = ", ".join(
            f"{name} (mapped to {self._mapping[name]!r})" if name in self._mapping else name
            for name in missing
        )
        cure = f'name it in the settings: [input.columns.{table}] {missing[0]} = "Its header"'
        if table == "transactions" and "quantity" in missing:
            cure += ". If each row is one unit, set input.each_row_is_one_unit = true"
        if table == "transactions" and missing == ["store_id"]:
            cure += ". It may be left out only if stores has one row"
        # A row of data can hold one header's word by chance, such as "Pharmacy".
        named = len(self._missing(())) - len(missing)
        if named < (2 if any(re.search(r"\d\d", cell) for cell in row) else 1):
            return NoTableError(f"{self.file}: no header row names {names}. Add one, or {cure}.")
        found = ", ".join(repr(title.strip()[:40]) for title in row[:40] if title.strip())
        return NoTableError(
            f"{self.file}: no column {names} among {found}. Rename the column, or {cure}."
        )

    @cached_property
    def _mapping(self) -> Mapping[str, str]:
        mapping = self.settings.columns.get(self.spec.name, {})
        names = [column.name for column in self.spec.columns]
        for name in mapping:
            if name not in names:
                cure = suggest(name, names) or f" Known: {', '.join(names)}."
                raise InvoptError(f"input.columns.{self.spec.name}: unknown column {name!r}.{cure}")
        return mapping

    def _candidates(self, column: Column, titles: Iterable[str]) -> list[int]:
        if ignored := set(map(plain, self.settings.ignored_columns)):
            titles = ("" if plain(title) in ignored else title for title in titles)
        return _best_matches(column, tuple(titles), tuple(self._mapping.items()))

    def _missing(self, row: Sequence[str]) -> list[str]:
        wanted = (c for c in self.spec.columns if c.required or c.name in self._mapping)
        return [c.name for c in wanted if not self._candidates(c, [*row, *self.folders])]

    def _header(self, row: Sequence[str]) -> Header:
        positions: dict[str, int] = {}
        constants = {}
        rivals = []
        for column in self.spec.columns:
            found = self._candidates(column, row)
            # Under date=2026-01-05/, a column "Day" is the weekday.
            if self.folders and self._candidates(usual := replace(column, ranked=()), self.folders):
                found = self._candidates(usual, row)
            titles = [row[at].strip() for at in found]
            if column.several:
                positions |= {f"{column.name} {n}": at for n, at in enumerate(found[1:], 2)}
            elif len(found) > 1 and not column.incidental and column.name != "name":
                if not _first_will_do(column, titles[0]):
                    raise InvoptError(
                        f"{self.file}: {' and '.join(map(repr, titles))} could each be "
                        f"{column.name}. Keep one, or choose in the settings: "
                        f'[input.columns.{self.spec.name}] {column.name} = "{titles[0]}".'
                    )
                rivals.append((column.name, titles[1]))
            if found:
                positions[column.name] = found[0]
            elif found := self._candidates(column, self.folders):
                constants[column.name] = list(self.folders.values())[found[0]]
        return Header(tuple(row), positions, constants, rivals=tuple(rivals))


def kinds_of(header: Header, spec: TableSpec) -> dict[str, str]:
    """The kind of each column that is read."""
    kinds = {name: "number" if name.startswith(ACROSS) else "text" for name in header.positions}
    return kinds | {column.name: column.kind for column in spec.columns}


def near_misses(header: Header, spec: TableSpec) -> list[tuple[str, str]]:
    """Return each unused title that resembles an absent column, with that column."""
    lacking = (c for c in spec.columns if c.name not in header.positions and not c.incidental)
    absent = {plain(column.name): column.name for column in lacking}
    found = []
    for _, title in header.unread():
        word = plain(title)
        near = get_close_matches(word, absent, n=1, cutoff=0.8)
        near = near or [name for name in absent if len(name) > 4 and word.startswith(name)]
        if "store_id" in header.implied and STORE_LIKE.search(word):
            near = [plain("store_id")]
        found += [(title, absent[name]) for name in near[:1]]
    return found


@lru_cache(maxsize=16)  # a header of items may be longer than the cache of `plain`
def _plain_titles(titles: tuple[str, ...]) -> list[str]:
    return [plain(title) for title in titles]


@lru_cache(maxsize=256)  # a table's files mostly share one header
def _best_matches(
    column: Column, titles: tuple[str, ...], mapped: tuple[tuple[str, str], ...]
) -> list[int]:
    """The positions that match the mapping, else the column's name, else its best spelling."""
    words = _plain_titles(titles)
    mapping = dict(mapped)
    tiers = _spelling_tiers(column)
    if column.name in mapping:
        wanted = mapping[column.name]
        exact = [at for at, title in enumerate(titles) if title.strip() == wanted]
        if found := exact or [at for at, word in enumerate(words) if word == plain(wanted)]:
            return found
        tiers = tiers[:1]
    taken = {plain(title) for title in mapping.values()}
    free = [at for at, word in enumerate(words) if word and word not in taken]

    def best(spelt: Mapping[int, str], tiers: list[set[str]]) -> list[int]:
        present = set(spelt.values())
        fitting = [tier for tier in tiers if tier & present]
        chosen = set().union(*(fitting if column.several else fitting[:1]))
        return [at for at, word in spelt.items() if word in chosen]

    found = best({at: words[at] for at in free}, tiers)
    if column.name in mapping:
        return found
    if column.in_packs and not found:
        bare = {at: plain(_UNIT_NAMED.sub("", words_of(titles[at]))) for at in free}
        found = best(bare, [*tiers, {""}] if column.required else tiers)
    if column.pattern and (column.several or not found):
        fits = re.compile(column.pattern, re.VERBOSE).search
        found += [at for at in free if at not in found and fits(words_of(titles[at]))]
    return found


@lru_cache(maxsize=256)
def _spelling_tiers(column: Column) -> list[set[str]]:
    """The column's plain titles, best first. Those of one tier are equally good."""
    groups = (column.name, column.aliases, *column.ranked, *column.fallback_titles)
    name, aliases, *others = (set(map(plain, group.split())) for group in groups)
    return [name, aliases - _VAGUE, aliases, *others]


def _first_will_do(column: Column, title: str) -> bool:
    """Whether the first of two headers is taken: wide exports have several statuses and types."""
    is_usual = plain(title) in map(plain, column.aliases.split())
    is_own = plain(title) == plain(column.name)
    return not (column.required or is_usual or (is_own and column.kind != "text"))
