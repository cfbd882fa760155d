"""Rows set aside. They go to scratch files, since there can be as many as there are rows."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from invopt.ingest.parse.cells import Cells, Parsed
from invopt.ingest.partition.schema import REJECTS
from invopt.storage.location import Location

_VALUES = re.compile(r"""'.*'|".*"|-?[\d,.]+|: .*""")
_KINDS_SHOWN = 3
_ROWS_LISTED = 10  # of each kind, as for the bad cells of stores and items


@dataclass
class Rejects:
    """Where the rejects of one table are, and how many there are of each division and kind."""

    parts: list[tuple[Location, frozenset[str]]] = field(default_factory=list)
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    examples: dict[tuple[str, str], str] = field(default_factory=dict)
    # The first rows of each kind, for a table that is mended by hand.
    listed: dict[tuple[str, str], list[str]] = field(default_factory=dict)

    def add(self, other: "Rejects") -> None:
        self.parts += other.parts
        self.counts += other.counts
        self.examples = other.examples | self.examples
        for key, rows in other.listed.items():
            self.listed[key] = [*self.listed.get(key, ()), *rows][:_ROWS_LISTED]

    def count(self, divisions: Collection[str]) -> int:
        return sum(rows for (division, _), rows in self.counts.items() if division in divisions)

    def explain(self, divisions: Collection[str]) -> str:
        """Give the listed rows, or else the first example of each of the commonest kinds."""
        keys = [key for key in sorted(self.counts) if key[0] in divisions]
        if listed := [f"{row}." for key in keys for row in self.listed.get(key, ())]:
            more = self.count(divisions) - len(listed)
            return " ".join(listed + [f"And {more:,} more."] * (more > 0))
        kinds: Counter[str] = Counter()
        examples: dict[str, str] = {}
        for division, kind in sorted(self.counts):
            if division in divisions:
                kinds[kind] += self.counts[division, kind]
                examples.setdefault(kind, self.examples[division, kind])
        return " ".join(
            f"{examples[kind]}{f' ({rows - 1:,} more like this)' * (rows > 1)}."
            for kind, rows in kinds.most_common(_KINDS_SHOWN)
        )

    def only(self, keep: "re.Pattern[str]") -> "Rejects":
        counts = Counter({key: rows for key, rows in self.counts.items() if keep.search(key[1])})
        return Rejects(self.parts, counts, self.examples, self.listed)


class RejectLog:
    """Gathers one job's rejects."""

    def __init__(self, division_names: Sequence[str], stem: Location) -> None:
        self.rejects = Rejects()
        self._divisions = division_names
        self._stem = stem
        self._waiting: list[pa.Table] = []
        self._present: set[str] = set()

    def add_cells(
        self,
        cells: Cells,
        parsed: Iterable[Parsed],
        faulty: NDArray[np.intp],
        division: NDArray[np.int32],
    ) -> None:
        """Log the rows at `faulty`, each for its first fault, and the rows that have no cells."""
        if not len(faulty) and not cells.broken:
            return
        reasons: list[str] = []
        reason = np.full(len(faulty), -1)
        for column in parsed:
            number = np.full(len(column.values), -1)
            number[list(column.faults)] = np.arange(len(column.faults)) + len(reasons)
            reason = np.where(reason < 0, number[column.codes[faulty]], reason)
            reasons += column.faults.values()
        broken = np.array([row for row, _ in cells.broken], np.int64)
        self.add(
            cells.file,
            np.concatenate([cells.rows[faulty], broken]),
            np.concatenate([division, np.full(len(broken), len(self._divisions) - 1)]),
            np.concatenate([reason, np.arange(len(broken)) + len(reasons)]),
            reasons + [cause for _, cause in cells.broken],
        )

    def list_cells(
        self,
        cells: Cells,
        parsed: Collection[Parsed],
        faulty: NDArray[np.intp],
        division: NDArray[np.int32],
    ) -> None:
        """As `add_cells`, but list each row, with all its bad cells."""
        if not len(faulty) and not cells.broken:
            return
        reasons = [
            "; ".join(filter(None, (column.faults.get(column.codes[at]) for column in parsed)))
            for at in faulty.tolist()
        ]
        broken = np.array([row for row, _ in cells.broken], np.int64)
        texts, reason = np.unique(
            np.array(reasons + [cause for _, cause in cells.broken], object), return_inverse=True
        )
        self.add(
            cells.file,
            np.concatenate([cells.rows[faulty], broken]),
            np.concatenate([division, np.full(len(broken), len(self._divisions) - 1)]),
            reason,
            texts.tolist(),
            listing=True,
        )

    def add(
        self,
        file: str,
        rows: NDArray[np.int64],
        division: NDArray[np.integer],
        reason: NDArray[np.integer],
        reasons: Sequence[str],
        *,
        listing: bool = False,
    ) -> None:
        order = np.argsort(rows, kind="stable")
        rows, division, reason = rows[order], division[order], reason[order]
        kinds, kind = np.unique(list(map(_kind, reasons)), return_inverse=True)
        groups = division.astype(np.int64) * len(kinds) + kind[reason]
        _, firsts, counts = np.unique(groups, return_index=True, return_counts=True)
        for at, count in zip(firsts, counts.tolist(), strict=True):
            key = self._divisions[division[at]], str(kinds[kind[reason[at]]])
            self.rejects.counts[key] += count
            self.rejects.examples.setdefault(key, f"{file}, row {rows[at]}: {reasons[reason[at]]}")
            self._present.add(key[0])
            if listing:
                listed = self.rejects.listed.setdefault(key, [])
                alike = np.flatnonzero(groups == groups[at])[: _ROWS_LISTED - len(listed)]
                listed += [f"{file}, row {rows[row]}: {reasons[reason[row]]}" for row in alike]
        columns = {
            "division": _encoded(division, self._divisions),
            "file": _encoded(np.zeros_like(rows), [file]),
            "row": rows,
            "reason": _encoded(reason, reasons),
        }
        self._waiting.append(pa.table(columns))
        if sum(map(len, self._waiting)) > 1 << 18:
            self.flush()

    def flush(self) -> Rejects:
        if self._waiting:
            part = self._stem.parent / f"{self._stem.name}-{len(self.rejects.parts)}.parquet"
            with part.writing(durable=False) as file:
                pq.write_table(pa.concat_tables(self._waiting), file)
            self.rejects.parts.append((part, frozenset(self._present)))
            self._waiting, self._present = [], set()
        return self.rejects


@lru_cache(maxsize=50_000)
def _kind(reason: str) -> str:
    return _VALUES.sub("", reason)


def _encoded(codes: NDArray[np.integer], values: Sequence[str]) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(codes.astype(np.int32), pa.array(values, pa.string()))


def write_rejects(rejects: Rejects, division: str, as_of: date, file: Location) -> int:
    count = 0
    with file.writing() as stream, pq.ParquetWriter(stream, REJECTS) as writer:
        for part, divisions in rejects.parts:
            if division in divisions:
                table = pq.ParquetFile(pa.BufferReader(part.read_bytes())).read(use_threads=False)
                table = table.filter(pc.equal(table["division"], division))
                table = table.add_column(0, "as_of", pa.repeat(as_of, len(table)))
                writer.write_table(table.cast(REJECTS))
                count += len(table)
    return count
