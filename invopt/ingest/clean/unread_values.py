"""Columns that are not read, but look as if they change what a quantity means."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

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
    "by currency price cost value amount valuation tax margin dept department group family aisle "
    "abc division region district city country company strength form dosage colou?r ndc upc ean "
    "gtin sku product drug terms carrier controlled schedule"
)
_TELLING = any_word(
    "stat(us|e) stage dispos* condition avail* usable sal(e)?able sellable quarant* block* hold "
    "held lock* frozen recall* damag* defect* reserv* alloc* commit* promis* restrict* insp* "
    "quality qc qa exp expir* shelf_life uom unit measure packs? cases? cartons? box(es)? "
    "pallets? factor conversion multiple cancel* void* delet* closed complete* reject* return* "
    "receiv* deliver* transit on_order incoming outgoing back_order* outstanding remaining "
    "consign* owed owing"
)
_OF_THE_PAST = any_word("last first min max minimum maximum reorder")
_A_WORD = re.compile(r"[^\W\d_][\w&/.-]{0,19}( [\w&/.-]{1,19}){0,2}")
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

    def note(self, cells: Cells) -> None:
        for name, column in cells.columns.items():
            if name.startswith(COMPARED) and not column.type.num_fields:
                values, _ = distinct(column)
                if is_string(values) or values.type == "bool":
                    seen = self.texts.setdefault(name.removeprefix(COMPARED), set())
                    seen.update(texts(values[: _FEW_WORDS + 1]) if len(seen) <= _FEW_WORDS else ())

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
        if _TELLING.search(words) and not _OF_THE_PAST.search(words):
            return "unread_header_may_matter"
        seen = self.texts.get(plain(title), set())
        filled = [text for text in seen if text]
        if not filled or len(seen) > _FEW_WORDS or not all(map(_A_WORD.fullmatch, filled)):
            return None
        is_telling = len(seen) > 1 or _TELLING.search(words_of(filled[0]))
        return "unread_words_may_matter" if is_telling else None
