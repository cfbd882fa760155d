"""Rows set aside. They go to scratch files, since there can be as many as there are rows."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from invopt.domain.findings.finding import Finding
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Cells, Parsed
from invopt.ingest.partition.additive import Additive
from invopt.ingest.partition.rows import Numbers, occurrence
from invopt.ingest.partition.schema import REJECTS
from invopt.storage.location import Location

_VALUES = re.compile(r"""'.*'|".*"|-?[\d,.]+|: .*""")
_KINDS_SHOWN = 3
_ROWS_LISTED = 10  # of each kind, as for the bad cells of stores and items
_ROWS_HELD = 1 << 18  # in memory, before they are written


@dataclass
class Rejects(Additive):
    """Where the rejects of one table are, and how many there are of each division and kind."""

    parts: list[tuple[Location, frozenset[str]]] = field(default_factory=list)  # and its divisions
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    examples: dict[tuple[str, str], list[Finding]] = field(default_factory=dict)  # the first rows

    def count(self, divisions: Collection[str]) -> int:
        return sum(rows for (division, _), rows in self.counts.items() if division in divisions)

    def only(self, keep: re.Pattern[str]) -> "Rejects":
        counts = {key: rows for key, rows in self.counts.items() if keep.search(key[1])}
        return replace(self, counts=Counter(counts))

    def explain(self, divisions: Collection[str], *, listing: bool = False) -> list[Finding]:
        """The first row of each of the commonest kinds, or a listing to mend the table by."""
        keys = [key for key in sorted(self.counts) if key[0] in divisions]
        if listing:
            listed = [row for key in keys for row in self.examples[key][:_ROWS_LISTED]]
            more = self.count(divisions) - len(listed)
            return [*listed, Finding("more_rejected_rows", more=more)] if more else listed
        kinds: Counter[str] = Counter()
        first: dict[str, Finding] = {}
        for division, kind in keys:
            kinds[kind] += self.counts[division, kind]
            first.setdefault(kind, self.examples[division, kind][0])
        return [
            Finding("rejected_rows_alike", **first[kind].parameters, more=rows - 1)
            if rows > 1
            else first[kind]
            for kind, rows in kinds.most_common(_KINDS_SHOWN)
        ]

    def warn(self, table: str, notes: ReadNotes, *rules: Finding, listing: bool = False) -> None:
        if rows := self.counts.total():
            finding = Finding(
                "rows_set_aside" if rows > 1 else "row_set_aside",
                rows=rows,
                table=table,
                table_name=table.replace("_", " "),
                examples=[*self.explain({d for d, _ in self.counts}, listing=listing), *rules],
            )
            notes.warn(f"rejects {table}", finding)

    def write(self, division: str, as_of: date, file: Location) -> int:
        count = 0
        with file.writing() as stream, pq.ParquetWriter(stream, REJECTS) as writer:
            for part in (part for part, divisions in self.parts if division in divisions):
                table = pq.ParquetFile(pa.BufferReader(part.read_bytes())).read(use_threads=False)
                table = table.filter(pc.equal(table["division"], division))
                table = table.add_column(0, "as_of", pa.repeat(as_of, len(table)))
                writer.write_table(table.cast(REJECTS))
                count += len(table)
        return count


class RejectLog:
    """Gathers one job's rejects."""

    def __init__(self, division_names: Sequence[str], stem: Location) -> None:
        self._rejects = Rejects()
        self._divisions = division_names
        self._stem = stem
        self._waiting: list[pa.Table] = []

    def add_cells(
        self,
        cells: Cells,
        parsed: Iterable[Parsed],
        faulty: NDArray[np.intp],
        division: NDArray[np.int32],
        *,
        all_faults: bool = False,
    ) -> None:
        """Log the rows at `faulty`, each for its first fault, and the rows that have no cells."""
        if not len(faulty) and not cells.broken:
            return
        reasons = np.full(len(faulty), "", object)
        for column in parsed:
            faults = np.full(len(column.values), "", object)
            faults[list(column.faults)] = list(column.faults.values())
            at = np.flatnonzero(column.faulty()[faulty] & (all_faults | (reasons == "")))
            reasons[at[reasons[at] != ""]] += "; "
            reasons[at] += faults[column.codes[faulty[at]]]
        self.add(
            cells.file,
            np.array([*cells.rows[faulty].tolist(), *(row for row, _ in cells.broken)]),
            np.append(division, np.full(len(cells.broken), len(self._divisions) - 1)),
            [*reasons, *(cause for _, cause in cells.broken)],
        )

    def add(self, file: str, rows: Numbers, division: NDArray, reasons: Sequence[str]) -> None:
        """`division` is each row's place in the division names."""
        order = np.argsort(rows, kind="stable")
        rows = rows[order]
        division = division[order]
        reason, texts = pd.factorize(np.array(reasons, object)[order])
        kind, kinds = pd.factorize(np.array([_kind(text) for text in texts], object))
        group = division.astype(np.int64) * len(kinds) + kind[reason]
        sizes = Counter(group.tolist())
        for at in np.flatnonzero(occurrence(group) < _ROWS_LISTED):
            key = self._divisions[division[at]], kinds[kind[reason[at]]]
            self._rejects.counts[key] += sizes.pop(group[at], 0)
            if len(examples := self._rejects.examples.setdefault(key, [])) < _ROWS_LISTED:
                text = texts[reason[at]]
                examples.append(Finding("rejected_row", file=file, row=int(rows[at]), reason=text))
        columns = {
            "division": _encoded(division, self._divisions),
            "file": _encoded(np.zeros_like(rows), [file]),
            "row": rows,
            "reason": _encoded(reason, list(texts)),
        }
        self._waiting.append(pa.table(columns))
        if sum(map(len, self._waiting)) > _ROWS_HELD:
            self.flush()

    def flush(self) -> Rejects:
        if self._waiting:
            table = pa.concat_tables(self._waiting)
            part = self._stem.parent / f"{self._stem.name}-{len(self._rejects.parts)}.parquet"
            with part.writing(durable=False) as file:
                pq.write_table(table, file)
            self._rejects.parts.append((part, frozenset(table["division"].unique().to_pylist())))
            self._waiting = []
        return self._rejects


@lru_cache(maxsize=50_000)
def _kind(reason: str) -> str:
    return _VALUES.sub("", reason)


def _encoded(codes: NDArray[np.integer], values: Sequence[str]) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(codes.astype(np.int32), pa.array(values, pa.string()))
