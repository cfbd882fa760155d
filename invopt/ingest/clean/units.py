"""Quantities in packs or cases, by a column of units or by the quantity's own header."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.quantities import BASE_UNITS
from invopt.ingest.clean.job import CleaningJob
from invopt.ingest.clean.words import word_key
from invopt.ingest.headers import CASES, PACKS
from invopt.ingest.parse.cells import NOTHING, Cells, TextColumn
from invopt.ingest.parse.words import any_word, without_accents, words_of
from invopt.ingest.partition.rows import Flags

# Weights and volumes are taken to be the item's own unit.
_UNITS = any_word(
    "units? each eaches ea pcs? pce pieces? un u nos items? singles? tabs? tablets? caps? "
    "capsules? doses? patch(es)? ml l ltr lit(re|er)s? g gm gr grams? kgs? lbs? oz st stk "
    "stu(e)?ck unites? unidade?s? uds? stuks? pezz[oi] pz"
)
_PACKS = any_word(f"{PACKS} pac pak pck packets? box(es)? bx boites? pacotes?")
_CASES = any_word(f"{CASES} ca cas car kar outers?")
# "Units" alone is no unit, since it often just means a quantity.
_IN_TITLE = any_word(f"{PACKS} {CASES} boxes each eaches ea base")


class Unit(NamedTuple):
    kind: str  # "unit", "pack", "case" or "unknown"
    holds: float = 0.0  # what its name says is in it, as "Box of 12" does


@lru_cache(maxsize=1024)
def unit_named(text: str) -> Unit:
    bare = without_accents(text).lower()
    numbers = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", bare)]
    words = " ".join(re.findall("[a-z]+", bare))
    if re.fullmatch("dozens?|dz|doz|dzn", words) and not numbers:
        return Unit("pack", 12)
    if len(numbers) < 2:
        for kind, known in (("case", _CASES), ("pack", _PACKS)):
            if known.search(words):
                return Unit(kind, *numbers)
    is_single = _UNITS.fullmatch(words.removesuffix(" s")) and numbers in ([], [1])
    return Unit("unit" if is_single or bare in NOTHING else "unknown")


class Units:
    """The unit of each row of a batch."""

    def __init__(self, cells: Cells, item: NDArray[np.int32], job: CleaningJob) -> None:
        self._cells = cells
        self._item = item
        self._job = job
        self._set = {word_key(word): unit for word, unit in job.settings.units.items()}

    def size(self, column: str, told: Flags, otherwise: str = "") -> NDArray[np.float64]:
        """The item's units in one of a column's quantity; NaN where the item has no case size.

        A header that names a unit comes first, then the column `unit`, then the header of
        `otherwise`. Of the `told` rows, those are noted whose word the settings do not explain.
        """
        words = self._of_title(column) or self._of_rows() or self._of_title(otherwise)
        if self._of_title(otherwise) and "units" in words_of(self._cells.header.title(column)):
            words = self._of_title(column)  # beside "Packs ordered", "Units received" are single
        if words is None:
            return np.ones(len(self._item))
        items = self._job.scope.chain.items
        pack, packs = items.pack_size[self._item] / BASE_UNITS, items.case_size[self._item]
        case = np.where(packs > 0, pack * packs, np.nan)
        units = list(map(self._unit, words.texts))
        kind = np.array([unit.kind for unit in units], object)[words.codes]
        holds = np.array([unit.holds for unit in units], float)[words.codes]
        is_case = (kind == "case") & ((holds == 0) | (holds == packs))
        size = np.select([is_case, holds > 0, kind == "pack"], [case, holds, pack], 1.0)
        told = told & (self._item >= 0) & ~self.is_set(words)
        noted = self._job.tally.words
        noted.note("unit_converted", self._cells, words, told & (size != 1) & ~np.isnan(size))
        has_packs = (pack != 1) | (packs > 1)
        noted.note("unit_unknown", self._cells, words, told & (kind == "unknown") & has_packs)
        return size

    def is_set(self, words: TextColumn) -> Flags:
        """Whether the settings say what each row's word means."""
        return words.where(lambda text: word_key(text) in self._set)

    def _unit(self, text: str) -> Unit:
        meaning = self._set.get(word_key(text))
        if meaning is None:
            return unit_named(text)
        return Unit(meaning) if isinstance(meaning, str) else Unit("pack", meaning)

    def _of_rows(self) -> TextColumn | None:
        return TextColumn(self._cells.columns["unit"]) if "unit" in self._cells.columns else None

    def _of_title(self, column: str) -> TextColumn | None:
        title = words_of(self._cells.header.title(column))
        if not (found := _IN_TITLE.search(title)):
            return None
        word = "unit" if found[0] == "base" else found[0]
        return TextColumn(pa.DictionaryArray.from_arrays(np.zeros_like(self._item), [word]))
