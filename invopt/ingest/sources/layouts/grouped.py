"""Reports that write a store, item or date only on the first row of its group."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Cells, Piece, TextColumn
from invopt.ingest.remarks import LABELS, has_digit, is_remark, subtotal_rows

# Heuristics that tell a grouped report from a table with gaps. A file that fails them has its
# blanks rejected, which is reported.
GROUPED_SHARE = 0.1  # of rows with a blank label; with fewer, the blanks are faults
_RECURRING_SHARE = 0.05  # of groups that may come a second time
_PAGED_SHARE = 0.9  # of blank rows, above which a label that repeats is taken for a new page


@dataclass(frozen=True)
class GroupedPiece:
    """All pieces of one file, since a group runs on from one to the next."""

    pieces: list[Piece]

    @property
    def lines(self) -> int:
        return sum(piece.lines for piece in self.pieces)

    def read(self, spec: TableSpec, settings: InputSettings, notes: ReadNotes) -> Iterator[Cells]:
        above: dict[str, str] | None = None  # the last label of each column that is filled down
        for piece in self.pieces:
            for cells in piece.read(spec, settings, notes):
                report = _Report(cells, spec)
                if above is None:
                    above = dict.fromkeys(report.grouped_by(), "")
                    if above:
                        finding = Finding(
                            "grouped_report_filled", file=cells.file, columns=" or ".join(above)
                        )
                        notes.warn(f"grouped {spec.name}", finding)
                yield report.filled_down(above) if above else cells


class _Report:
    def __init__(self, cells: Cells, spec: TableSpec) -> None:
        self.cells = cells
        named = [column for column in spec.columns if column.name in cells.header.positions]
        self.text = {c.name: TextColumn(cells.columns[c.name]).by_row() for c in named}
        self.labels = [name for name in LABELS if name in self.text]
        across = cells.header.across
        measures = [*across.labels] if across else [c.name for c in named if c.kind == "number"]
        self.optional = [name for name in self.text if name not in (*LABELS, *measures)]
        self.has_measure, self.has_number = np.zeros((2, len(cells.rows)), np.bool_)
        for name in measures:
            measure = TextColumn(cells.columns[name])
            self.has_measure |= measure.where(bool)
            self.has_number |= measure.where(has_digit)
        self.is_remark = subtotal_rows([cells.columns[name] for name in self.labels])
        for name in self.labels:
            title = plain(cells.header.title(name))
            odd = [t for t in set(self.text[name]) if t and (plain(t) == title or is_remark([t]))]
            self.is_remark |= np.isin(self.text[name], odd)

    def grouped_by(self) -> list[str]:
        """Return the columns to fill down, or none unless each group comes once and in one run."""
        frame = pd.DataFrame(self.text)[~self.is_remark]
        is_line = self.has_number[~self.is_remark]
        blank = frame == ""
        if not is_line.any():
            return []
        sparse = [name for name in self.labels if blank[name][is_line].mean() >= GROUPED_SHARE]
        starts = ~blank[sparse].all(axis=1)
        filled = frame.mask(blank).ffill()
        if not sparse or filled[sparse][is_line].iloc[0].isna().any():
            return []
        follows = ~starts & is_line
        # A receipt's id or status may stand on its first row alone, too.
        sparse += [n for n in self.optional if blank[n][follows].all() and not blank[n].all()]
        changes = filled.ne(filled.shift())
        outer = [n for n in self.labels if n not in sparse and not changes[n][follows].any()]
        groups = filled[sparse + outer][starts]
        again = groups.eq(groups.shift()).all(axis=1)
        is_paged = follows.sum() >= _PAGED_SHARE * is_line.sum()
        recurring = (groups[~again] if is_paged else groups).duplicated()
        return sparse if recurring.mean() <= _RECURRING_SHARE else []

    def filled_down(self, above: dict[str, str]) -> Cells:
        """Also drop the groups' headings and subtotals, and bring `above` up to date."""
        cells, rows = self.cells, np.arange(len(self.cells.rows))
        written = {name: self.text[name] != "" for name in self.labels}
        starts = np.any([written[name] for name in written if name in above], axis=0)
        is_heading = starts & ~self.has_measure & ~np.all(list(written.values()), axis=0)
        columns = dict(cells.columns)
        for name, last in above.items():
            text, begins = self.text[name], np.asarray(written.get(name, starts))
            source = np.where(begins & ~self.is_remark, rows + 1, 0)
            filled = np.append(np.array([last], object), text)[np.maximum.accumulate(source)]
            above[name] = filled[-1] if len(filled) else last
            columns[name] = pa.array(np.where(self.has_measure, filled, text), pa.string())
        keep = np.flatnonzero(~(is_heading | self.is_remark))
        return replace(
            cells,
            rows=cells.rows[keep],
            columns={name: column.take(keep) for name, column in columns.items()},
            remarks=cells.remarks + len(rows) - len(keep),
        )
