"""The headers that other systems and languages give each column, from spellings.toml."""

import re
import tomllib
from dataclasses import replace
from importlib.resources import files
from itertools import product
from string import Template

from invopt.ingest.columns import Column, TableSpec

# A min-max system's names for today's s and S: "{}" is min or max, in each language.
_MIN_MAX = (
    "current_{} {} {}_qty {}_quantity {}_level {}_stock {}_stock_level {}_stock_qty {}_units "
    "{}_on_hand {}_inventory {}_par par_{} stock_{} qty_{} reorder_{} {}_bestand {}_menge "
    "bestand_{} qté_{} quantité_{} seuil_{} existencia_{} cantidad_{} {}_voorraad scorta_{} "
    "giacenza_{} estoque_{}"
)
_BOUNDS = {
    "min": "min minimum mini minimal mindest mínimo mínima",
    "max": "max maximum maxi maximal höchst máximo máxima massimo massima",
}
_SPELLINGS = tomllib.loads(files(__package__).joinpath("spellings.toml").read_text("utf-8"))
_LISTS = _SPELLINGS["lists"] | {
    bound: " ".join(_MIN_MAX.replace("{}", word) for word in words.split())
    for bound, words in _BOUNDS.items()
}


def expand(patterns: str) -> str:
    """Write out each $name and {a,b}_c. The headers have spaces between them."""
    headers: list[str] = []
    for pattern in Template(patterns).substitute(_LISTS).split():
        choices = (part.split(",") for part in re.split("[{}]", pattern))
        headers += map("".join, product(*choices))
    return " ".join(headers)


def with_spellings(column: Column, table: str = "shared") -> Column:
    found = _SPELLINGS["shared"].get(column.name, {}) | _SPELLINGS.get(table, {}).get(
        column.name, {}
    )
    return replace(
        column,
        aliases=expand(found.get("aliases", "")),
        ranked=tuple(map(expand, found.get("ranked", ()))),
        fallbacks=expand(found.get("fallbacks", "")),
        pattern=Template(found.get("pattern", "")).safe_substitute(_LISTS),
    )


def input_table(name: str, *columns: Column, key: tuple[str, ...] = ()) -> TableSpec:
    """Declare a table whose columns are also known by their other spellings."""
    return TableSpec(name, tuple(with_spellings(column, name) for column in columns), key)
