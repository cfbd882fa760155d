"""A table with a column for each day or item becomes a row for each cell."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
import pyarrow as pa

from invopt.ingest.parse.cells import NOTHING, Cells, distinct, texts
from invopt.ingest.remarks import LABELS, subtotal_rows

_BATCH_CELLS = 1 << 19  # as many as a piece of Parquet has rows


def as_rows(cells: Cells) -> Iterator[Cells]:
    """Yield the cells that are not blank, each under the number of the row that it stood in."""
    header, across = cells.header, cells.header.across
    if across is None:
        yield cells
        return
    beside = {name: at for name, at in header.positions.items() if name not in across.labels}
    end = len(header.titles)
    header = replace(
        header,
        titles=(*header.titles, across.column, across.measure),
        positions={**beside, across.column: end, across.measure: end + 1},
        across=None,
    )
    is_total = subtotal_rows([cells.columns[name] for name in LABELS if name in beside])
    broken, remarks = cells.broken, cells.remarks + int(is_total.sum())
    step = max(_BATCH_CELLS // max(len(cells.rows), 1), 1)
    for _, alike in groupby(across.labels, lambda name: cells.columns[name].type):
        names = list(alike)
        for batch in (names[start : start + step] for start in range(0, len(names), step)):
            values, codes = distinct(pa.concat_arrays([cells.columns[name] for name in batch]))
            filled = np.array([text.lower() not in NOTHING for text in texts(values)], np.bool_)
            kept = filled[codes].reshape(len(batch), len(cells.rows)) & ~is_total
            column, row = np.nonzero(kept)
            columns = {name: cells.columns[name].take(row) for name in beside}
            labels = [across.labels[name] for name in batch]
            columns[across.column] = pa.DictionaryArray.from_arrays(column.astype(np.int32), labels)
            columns[across.measure] = values.take(codes[kept.ravel()])
            rows = cells.rows[row]
            yield Cells(cells.file, header, rows, columns, cells.point_is_usual, broken, remarks)
            broken, remarks = [], 0
