"""Which header stands for which column."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import Column, TableSpec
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


_STORE_LIKE = re.compile("store|shop|branch|outlet|site|^loc|filia|magasin|tienda|winkel|loja")


class NoTableError(InvoptError):
    """What bears a table's name is not that table, for all that can be told."""


@dataclass(frozen=True)
class RankedColumn(Column):
    """`ranked` holds more aliases, in falling order of claim. Each yields to all before it."""

    ranked: tuple[str, ...] = ()


def joined(firsts: str, seconds: str) -> str:
    """Spell each first word before each second one, as aliases."""
    return "".join(f"{a}_{b} " for a in firsts.split() for b in seconds.split())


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
    rivals: tuple[tuple[str, str], ...] = ()  # a column, and an unread title with an equal claim

    def unread(self) -> list[tuple[int, str]]:
        """The position and title of each column whose values are not used."""
        used = {at for name, at in self.positions.items() if not name.startswith(COMPARED)}
        titles = enumerate(map(str.strip, self.titles))
        return [(at, title) for at, title in titles if title and at not in used]

    def title(self, column: str) -> str:
        return self.titles[self.positions[column]].strip()


@lru_cache(maxsize=4096)
def plain(title: str) -> str:
    """Reduce a header to what is left when case, accents, spacing and punctuation are ignored."""
    text = _REMARK.sub("", unicodedata.normalize("NFKD", title).casefold()).replace("#", "no")
    return re.sub(r"(number|nbr|num|nr)$", "no", re.sub(r"[\W_]", "", text))


def find_header(
    rows: Iterable[Sequence[str]],
    spec: TableSpec,
    settings: InputSettings,
    file: str,
    folders: Mapping[str, str],
) -> tuple[int, Header] | None:
    """Return the first row that names every required column, counted from 0, and its meaning."""
    for index, row in enumerate(rows):
        if not _missing(row, spec, settings, folders):
            return index, _header(row, spec, settings, file, folders)
    return None


def no_header(
    rows: Iterable[Sequence[str]],
    spec: TableSpec,
    settings: InputSettings,
    file: str,
    folders: Mapping[str, str],
) -> NoTableError:
    """Say what the likeliest row lacks. A row that is no header is never quoted: it is data."""
    row = min(rows, key=lambda row: len(_missing(row, spec, settings, folders)), default=())
    missing = _missing(row, spec, settings, folders)
    mapping = _mapping(spec, settings)
    names = ", ".join(
        f"{name} (mapped to {mapping[name]!r})" if name in mapping else name for name in missing
    )
    cure = f'name it in the settings: [input.columns.{spec.name}] {missing[0]} = "Its header"'
    if spec.name == "transactions" and "quantity" in missing:
        cure += ". If each row is one unit, set input.each_row_is_one_unit = true"
    if spec.name == "transactions" and missing == ["store_id"]:
        cure += ". It may be left out only if stores has one row"
    # A row of data can hold one header's word by chance, such as "Pharmacy".
    named = len(_missing((), spec, settings, folders)) - len(missing)
    if named < (2 if any(re.search(r"\d\d", cell) for cell in row) else 1):
        return NoTableError(f"{file}: no header row names {names}. Add one, or {cure}.")
    found = ", ".join(repr(title.strip()[:40]) for title in row[:40] if title.strip())
    return NoTableError(f"{file}: no column {names} among {found}. Rename the column, or {cure}.")


def kinds_of(header: Header, spec: TableSpec) -> dict[str, str]:
    """The kind of each column that is read."""
    kinds = {name: "number" if name.startswith(ACROSS) else "text" for name in header.positions}
    return kinds | {column.name: column.kind for column in spec.columns}


def near_misses(header: Header, spec: TableSpec) -> list[tuple[str, str]]:
    """Return each unused title that resembles an absent column, with that column."""
    lacking = (c for c in spec.columns if c.name not in header.positions and not c.incidental)
    absent = {plain(column.name): column.name for column in lacking}
    used = set(header.positions.values())
    found = []
    for position, title in enumerate(header.titles):
        if position not in used and (word := plain(title)):
            near = get_close_matches(word, absent, n=1, cutoff=0.8)
            near = near or [name for name in absent if len(name) > 4 and word.startswith(name)]
            if "store_id" in header.implied and _STORE_LIKE.search(word):
                near = [plain("store_id")]
            found += [(title.strip(), absent[name]) for name in near[:1]]
    return found


def _mapping(spec: TableSpec, settings: InputSettings) -> Mapping[str, str]:
    mapping = settings.columns.get(spec.name, {})
    names = [column.name for column in spec.columns]
    for name in mapping:
        if name not in names:
            cure = suggest(name, names) or f" Known: {', '.join(names)}."
            raise InvoptError(f"input.columns.{spec.name}: unknown column {name!r}.{cure}")
    return mapping


@lru_cache(maxsize=16)  # a header of items may be longer than the cache of `plain`
def _plain_titles(titles: tuple[str, ...]) -> list[str]:
    return [plain(title) for title in titles]


def _candidates(column: Column, titles: Sequence[str], mapping: Mapping[str, str]) -> list[int]:
    """The positions with the best claim: the mapping, else the name, else an alias."""
    return _claims(column, tuple(titles), tuple(mapping.items()))


@lru_cache(maxsize=256)  # a table's files mostly share one header
def _claims(
    column: Column, titles: tuple[str, ...], mapped: tuple[tuple[str, str], ...]
) -> list[int]:
    words, mapping = _plain_titles(titles), dict(mapped)
    if column.name in mapping:
        wanted = mapping[column.name]
        exact = [at for at, title in enumerate(titles) if title.strip() == wanted]
        if found := exact or [at for at, word in enumerate(words) if word == plain(wanted)]:
            return found
    taken = {plain(title) for title in mapping.values()}
    tiers = [{plain(column.name)}]
    if column.name not in mapping:
        tiers += _alias_tiers(column)
        tiers += [{word} for word in map(plain, column.fallback_titles) if word in words]
    for tier in tiers:
        if tier.isdisjoint(words):
            continue
        if found := [at for at, word in enumerate(words) if word in tier and word not in taken]:
            return found
    return []


@lru_cache(maxsize=256)
def _alias_tiers(column: Column) -> list[set[str]]:
    aliases = set(map(plain, column.aliases.split()))
    ranked = column.ranked if isinstance(column, RankedColumn) else ()
    tiers = [aliases - _VAGUE, aliases, *(set(map(plain, tier.split())) for tier in ranked)]
    return tiers + [{plain(title)} for title in column.fallback_titles]


def _missing(
    row: Sequence[str], spec: TableSpec, settings: InputSettings, folders: Mapping[str, str]
) -> list[str]:
    mapping = _mapping(spec, settings)
    return [
        column.name
        for column in spec.columns
        if (column.required or column.name in mapping)
        and not _candidates(column, [*row, *folders], mapping)
    ]


def _header(
    row: Sequence[str],
    spec: TableSpec,
    settings: InputSettings,
    file: str,
    folders: Mapping[str, str],
) -> Header:
    mapping = _mapping(spec, settings)
    positions, constants, rivals = {}, {}, []
    for column in spec.columns:
        found = _candidates(column, row, mapping)
        if folders and isinstance(column, RankedColumn):
            # Under date=2026-01-05/, a column "Day" is the weekday.
            usual = replace(column, ranked=())
            if _candidates(usual, list(folders), mapping):
                found = _candidates(usual, row, mapping)
        if len(found) > 1 and _may_yield(column, row[found[0]]):
            if not column.incidental and column.name != "name":  # any name will do
                rivals.append((column.name, row[found[1]].strip()))
        elif len(found) > 1:
            titles = " and ".join(repr(row[at].strip()) for at in found)
            raise InvoptError(
                f"{file}: {titles} could each be {column.name}. Keep one, or choose in the "
                f'settings: [input.columns.{spec.name}] {column.name} = "{row[found[0]].strip()}".'
            )
        if found:
            positions[column.name] = found[0]
        elif found := _candidates(column, list(folders), mapping):
            constants[column.name] = list(folders.values())[found[0]]
    return Header(tuple(row), positions, constants, rivals=tuple(rivals))


def _may_yield(column: Column, title: str) -> bool:
    """Whether the first of two headers will do: wide exports have several statuses and types."""
    if column.incidental or column.name == "name":
        return True
    is_usual = plain(title) in map(plain, column.aliases.split())
    is_own = plain(title) == plain(column.name)
    return not (column.required or is_usual or (is_own and column.kind != "text"))
