"""How a table tells the reader which columns it has."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["id", "text", "number", "whole", "date", "flag"]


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


@dataclass(frozen=True)
class TableSpec:
    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()  # rows that share a key must agree, and count once
