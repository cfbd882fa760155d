"""In a run of some divisions, the other divisions' rows of a Parquet file are only counted.

Their stores and dates are read, so a row of an unknown store or without a date never passes for
one of them. A fault in their other columns shows only in a run of their own division.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.settings.input import InputSettings
from invopt.ingest.clean.counts import RowCounts
from invopt.ingest.clean.transactions import count_others
from invopt.ingest.columns import TableSpec
from invopt.ingest.parse.cells import Cells, Piece, rows_at
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.parse.dates import parse_dates
from invopt.ingest.partition.scope import Scope
from invopt.ingest.sources.parquet import ParquetPiece
from invopt.ingest.tables.optional import STOCK
from invopt.ingest.tables.transactions import TRANSACTIONS


def read_chosen(
    piece: Piece,
    file: int,
    spec: TableSpec,
    scope: Scope,
    settings: InputSettings,
    tally: RowCounts,
) -> Iterator[Cells]:
    """The piece's rows, less those that are counted here as outside."""
    batches = piece.read(spec, settings, tally.notes)
    is_large = spec.name in (TRANSACTIONS.name, STOCK.name)
    is_plain = isinstance(piece, ParquetPiece) and piece.is_typed and piece.lines
    if not (is_large and is_plain) or scope.store_is_wanted.all():
        return batches
    assert isinstance(piece, ParquetPiece)
    labels = piece.only("store_id", "date").read(spec, settings, tally.notes)
    passed = np.concatenate(
        [_count_others(cells, spec, scope, settings, tally) for cells in labels]
    )
    rows = int(np.count_nonzero(passed))
    tally.counts.update(read=rows, outside=rows)
    tally.file_rows[file] += rows
    tally.passed_rows[file] += rows
    if rows in (0, piece.lines):
        return iter(()) if rows else batches
    chosen = (_where(cells, ~passed[cells.rows - piece.first_row]) for cells in batches)
    return (cells for cells in chosen if len(cells.rows))


def _count_others(
    cells: Cells, spec: TableSpec, scope: Scope, settings: InputSettings, tally: RowCounts
) -> NDArray[np.bool_]:
    """Return which rows have a date, and a store that is known and not chosen."""
    columns = {column.name: column for column in spec.columns}
    matcher = scope.place_matcher if spec.name == STOCK.name else scope.store_matcher
    stores = matcher.parse(cells, columns["store_id"], tally.notes)
    # An unknown store and a dc both select the last entry, which counts as wanted.
    is_other = ~scope.store_is_wanted.take(np.minimum(stores.values, scope.all_stores))
    if not (passed := is_other.take(stores.codes)).any():
        return passed
    dates = parse_dates(cells, columns["date"], settings, tally.notes)
    passed &= ~dates.faulty()
    at = slice(None) if passed.all() else passed
    moment = dates.values.take(dates.codes[at])
    if spec.name == STOCK.name:
        tally.counts["late"] += int(np.count_nonzero(moment >= scope.window.stop * DAY_MS))
    else:
        count_others(cells, stores.values.take(stores.codes[at]), moment, scope, settings, tally)
    return passed


def _where(cells: Cells, keep: NDArray[np.bool_]) -> Cells:
    at = np.flatnonzero(keep)
    columns = {name: rows_at(column, at) for name, column in cells.columns.items()}
    return replace(cells, rows=cells.rows[at], columns=columns)
