"""Columns that are not read, but look as if they change what a quantity means."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import COMPARED, PERSONAL, Header, near_misses, plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Cells, distinct, is_string, texts
from invopt.ingest.parse.words import any_word, words_of
from invopt.ingest.partition.additive import Additive

# What describes the item, the supplier or the money says nothing of the row's quantity.
_DESCRIPTIVE = any_word(
    "name* desc* bezeichnung title brand manufacturer mfr supplier* vendor* lieferant* buyer user "
    "by currency price cost val value amount valuation tax margin dept department group family "
    "aisle abc division region district city country company strength form dosage colou?r ndc upc "
    "ean gtin sku product drug terms carrier controlled schedule"
)
_TELLING = any_word(
    "stat(us|e) stage dispos* condition avail* usable sal(e)?able sellable quarant* block* hold "
    "held lock* frozen recall* damag* defect* reserv* alloc* commit* promis* restrict* insp* "
    "quality qc qa exp expir* shelf_life uom unit measure packs? cases? cartons? box(es)? "
    "pallets? factor conversion multiple cancel* void* delet* closed complete* reject* return* "
    "receiv* deliver* transit on_order incoming outgoing back_order* outstanding remaining "
    "consign* owed owing qty quantity menge qte cantidad qtd counted difference variance "
    "count_(no|nr) recount revis* version eta disabled reversed"
)
# These are of other times, or set levels, or only name the row or the item's own unit.
_ASIDE = any_word(
    "last first min max minimum maximum reorder safety sold sales billed invoiced forecast* "
    "projected base stock_uom (?<!count.)no number id ref reference weight year"
)
_A_WORD = re.compile(r"(?!.*\d\d\d)[^\W\d_][\w&/.-]{0,19}( [\w&/.-]{1,19}){0,2}")
_FEW_WORDS = 8


def may_matter(settings: InputSettings, title: str) -> bool:
    """Whether to look at the values of an unread column. Those about people are never read."""
    words = words_of(title)
    is_ignored = plain(title) in map(plain, settings.ignored_columns)
    is_category = plain(title) in ("category", "itemcategory", "productcategory")
    return not (is_ignored or is_category or PERSONAL.search(words) or _DESCRIPTIVE.search(words))


@dataclass
class UnreadValues(Additive):
    """By plain title, the distinct texts of the unread columns, as far as they are few."""

    texts: dict[str, set[str]] = field(default_factory=dict)
    parts: set[str] = field(default_factory=set)  # numbers that may be parts of the quantity
    no_parts: set[str] = field(default_factory=set)

    def note(self, cells: Cells, quantity: NDArray[np.float64]) -> None:
        """`quantity` is each row's, as it is written."""
        for name, column in cells.columns.items():
            if name.startswith(COMPARED) and not column.type.num_fields:
                title, (values, codes) = name.removeprefix(COMPARED), distinct(column)
                if (numbers := _numbers(values)) is not None:
                    self._note_numbers(title, numbers[codes], quantity)
                elif is_string(values) or values.type == "bool":
                    self.no_parts.add(title)
                    seen = self.texts.setdefault(title, set())
                    seen.update(texts(values[: _FEW_WORDS + 1]) if len(seen) <= _FEW_WORDS else ())

    def _note_numbers(
        self, title: str, numbers: NDArray[np.float64], quantity: NDArray[np.float64]
    ) -> None:
        if ((numbers < 0) | (numbers > abs(quantity))).any():
            self.no_parts.add(title)
        elif (numbers < quantity).any():
            self.parts.add(title)

    def warn(
        self,
        spec: TableSpec,
        headers: Mapping[str, Header],
        settings: InputSettings,
        notes: ReadNotes,
    ) -> None:
        """Name each such column. Its values are not quoted, since nothing is known of them."""
        for file, header in headers.items():
            told = dict(near_misses(header, spec)).keys() | dict(header.rivals).values()
            for title in (title for _, title in header.unread() if title not in told):
                if may_matter(settings, title) and (code := self._concern(title)):
                    finding = Finding(code, file=file, title=title, table=spec.name)
                    notes.warn(f"unread {spec.name} {plain(title)}", finding)

    def _concern(self, title: str) -> str | None:
        words = words_of(title)
        if _ASIDE.search(words) or words in ("line", "item", "pos", "position"):
            return None
        if _TELLING.search(words):
            return "unread_header_may_matter"
        if plain(title) in self.parts - self.no_parts:
            return "unread_numbers_may_matter"
        seen = self.texts.get(plain(title), set())
        filled = [text for text in seen if text]
        if not filled or len(seen) > _FEW_WORDS or not all(map(_A_WORD.fullmatch, filled)):
            return None
        is_telling = len(seen) > 1 or _TELLING.search(words_of(filled[0]))
        return "unread_words_may_matter" if is_telling else None


def _numbers(values: pa.Array) -> NDArray[np.float64] | None:
    """NaN where blank. None unless all are plain numbers."""
    if is_string(values):
        values = pc.if_else(pc.equal(values, ""), None, values)
    try:
        return None if values.type == "bool" else values.cast(pa.float64()).to_numpy(False)
    except pa.ArrowException:
        return None
