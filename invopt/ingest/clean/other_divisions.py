"""In a run of some divisions, the other divisions' rows of a Parquet file are only counted.

Their stores and dates are read, so a row of an unknown store or without a date never passes for
one of them. A fault in their other columns shows only in a run of their own division.
"""

from collections.abc import Iterator

import numpy as np

from invopt.ingest.clean.job import CleaningJob, count
from invopt.ingest.clean.transactions import cells_where, count_lines, in_window
from invopt.ingest.parse.cells import Cells, Piece
from invopt.ingest.parse.clock import closing_day
from invopt.ingest.partition.rows import Flags
from invopt.ingest.sources.parquet import ParquetPiece


def read_chosen(piece: Piece, batches: Iterator[Cells], job: CleaningJob) -> Iterator[Cells]:
    """The piece's `batches`, less the rows that are counted here as outside."""
    is_large = job.spec.name in ("transactions", "stock")
    is_plain = isinstance(piece, ParquetPiece) and piece.is_typed and piece.lines
    if not (is_large and is_plain) or job.scope.is_wanted[: job.scope.store_count].all():
        return batches
    assert isinstance(piece, ParquetPiece)
    labels = piece.only("store_id", "date").read(job.spec, job.settings, job.tally.notes)
    passed = np.concatenate([_count_others(cells, job) for cells in labels])
    rows = count(passed)
    job.count(read=rows, outside=rows)
    job.tally.passed_rows[job.file] += rows
    if rows in (0, piece.lines):
        return iter(()) if rows else batches
    chosen = (cells_where(cells, ~passed[cells.rows - piece.first_row]) for cells in batches)
    return (cells for cells in chosen if len(cells.rows))


def _count_others(cells: Cells, job: CleaningJob) -> Flags:
    """Return which rows have a date, and a store that is known and not chosen."""
    scope = job.scope
    is_stock = job.spec.name == "stock"
    matcher = scope.place_matcher if is_stock else scope.store_matcher
    stores = job.parse(cells, "store_id", store_id=matcher)["store_id"]
    is_other = ~scope.is_wanted.take(stores.values) & (stores.values < scope.store_count)
    if not (passed := is_other.take(stores.codes)).any():
        return passed
    dates = job.parse(cells, "date")["date"]
    passed &= ~dates.faulty()
    moment = dates.by_row()[passed]
    if is_stock:
        job.tally.counts["late"] += count(closing_day(moment) >= scope.window.stop)
    else:
        _, day, timely = in_window(cells, moment, job)
        count_lines(stores.by_row()[passed][timely], day, job)
    return passed
