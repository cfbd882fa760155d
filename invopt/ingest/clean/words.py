"""The words in columns of statuses and units, and those of them that the user must be told of."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from invopt.domain.findings.finding import Finding
from invopt.ingest.headers import plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Cells, TextColumn, clipped
from invopt.ingest.partition.additive import Additive
from invopt.ingest.partition.rows import Flags

_MOST_WORDS = 20  # of a kind; more are free text
_ROWS_NAMED = 5


def word_key(text: str) -> str:
    """The same for a setting's word and for any cell that it stands for."""
    return plain(re.sub(r"\.0$", "", text)) or text


@dataclass
class NotedWords(Additive):
    """By the code of the finding and the word."""

    rows: Counter[tuple[str, str]] = field(default_factory=Counter)
    places: dict[tuple[str, str], list[tuple[str, int]]] = field(default_factory=dict)  # the first

    def note(self, code: str, cells: Cells, words: TextColumn, rows: Flags) -> None:
        codes, counts = np.unique(words.codes[rows], return_counts=True)
        for at in np.argsort(-counts, kind="stable")[:_MOST_WORDS]:
            key = code, clipped(words.texts[codes[at]])
            first = cells.rows[rows & (words.codes == codes[at])][:_ROWS_NAMED].tolist()
            self.rows[key] += int(counts[at])
            places = self.places.setdefault(key, [])
            places += [(cells.file, row) for row in first[: _ROWS_NAMED - len(places)]]

    def warn(self, table: str, notes: ReadNotes) -> None:
        shown: Counter[str] = Counter()
        for (code, word), rows in self.rows.most_common():
            file = self.places[code, word][0][0]
            first = [row for name, row in self.places[code, word] if name == file][:_ROWS_NAMED]
            place = Finding(
                "lot_rows_and_more"
                if rows > len(first)
                else "lot_rows_listed"
                if rows > 1
                else "lot_row",
                file=file,
                row=", ".join(map(str, first)),
                more=rows - len(first),
            )
            shown[code] += 1
            kind = f"{code} {table} {min(shown[code], _MOST_WORDS):02}"
            notes.warn(kind, Finding(code, rows=place, word=word, table=table))
