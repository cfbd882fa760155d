"""A table that fits in memory, read whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import Header
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Cells, Parsed, Survey
from invopt.ingest.parse.clock import NO_MOMENT
from invopt.ingest.parse.parsing import blank_bad_guesses, parse_column
from invopt.ingest.remarks import TOTAL, blanks_and_remarks
from invopt.ingest.sources.files import InputFile, list_files
from invopt.ingest.sources.parquet import survey_memory
from invopt.ingest.sources.survey import (
    describe,
    describe_notation,
    headers_of,
    survey_file,
    warn_of_headers,
)
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

Origin: TypeAlias = Location | InputFile | pd.DataFrame | pa.Table
_FAULTS_SHOWN = 10
FAULTS = "faults"  # the column that holds a row's bad cells, as {column: reason}


@dataclass(frozen=True)
class LoadedTable:
    frame: pd.DataFrame  # indexed by each row's place, such as "items.csv, row 7"
    fingerprints: dict[str, str]
    detected: dict[str, str]
    headers: dict[str, Header]  # by file


def read_table(location: Location, spec: TableSpec, settings: InputSettings) -> pd.DataFrame:
    """Read a file or folder. Every column of `spec` is there, with NA for a blank.

    `attrs["warnings"]` lists what the user should be told, and `attrs["unread"]` the unused titles.

    Args:
        location: The file, or a folder of files.
        spec: The table's columns and key.
        settings: The notation, and the user's own headers.
    """
    notes = ReadNotes()
    loaded = load_table(location, spec, settings, notes)
    frame = without_repeats(loaded.frame, spec).reset_index(drop=True)
    frame.attrs["warnings"] = notes.messages()
    frame.attrs["unread"] = [title for h in loaded.headers.values() for _, title in h.unread()]
    return frame


def load_table(
    origin: Origin,
    spec: TableSpec,
    settings: InputSettings,
    notes: ReadNotes,
    *,
    lenient: bool = False,
) -> LoadedTable:
    """Any bad cell is an error. If `lenient`, it is blank instead, and listed in `FAULTS`."""
    surveys = survey_table(origin, spec, settings, notes)
    warn_of_headers(surveys, spec, settings, notes)
    own = ReadNotes()
    batches = [c for s in surveys for piece in s.pieces for c in piece.read(spec, settings, own)]
    for cells in batches:  # only for the whole table's clues to its notation
        _parse_columns(cells, spec, settings, own)
    settled = own.settle(settings)
    faults: list[str] = []
    frames = [_parse(cells, spec, settled, own, faults, lenient) for cells in batches]
    refuse(faults)
    if not sum(map(len, frames)):
        raise InvoptError(f"{surveys[0].file.name}: there are no rows below the header.")
    notes.add(ReadNotes(own.warnings))
    notation = describe_notation(own, settled)
    if skipped := sum(cells.remarks for cells in batches):
        notation.append(f"rows of totals, units or remarks skipped: {skipped:,}")
    whole = pd.concat(frames)
    frame = _typed(whole, spec)
    if lenient:
        frame[FAULTS] = whole[FAULTS].to_numpy()
    return LoadedTable(
        frame,
        {survey.file.name: survey.fingerprint for survey in surveys},
        detected(surveys, notation),
        headers_of(surveys),
    )


def survey_table(
    origin: Origin, spec: TableSpec, settings: InputSettings, notes: ReadNotes
) -> list[Survey]:
    """Find each file's format and header, without reading its rows.

    Args:
        origin: A file, a folder of files, or a table in memory.
        spec: The columns to look for.
        settings: The encoding, and the user's own headers.
        notes: Gains a warning for each file that is passed over.
    """
    if isinstance(origin, Location | InputFile):
        return [survey_file(file, spec, settings) for file in list_files(origin, notes)]
    return [survey_memory(origin, spec, settings)]


def detected(surveys: Sequence[Survey], notation: list[str]) -> dict[str, str]:
    return {survey.file.name: "; ".join([describe(survey), *notation]) for survey in surveys}


def refuse(faults: Sequence[str]) -> None:
    """Raise one error for all the faults, so that a file is mended in one go.

    Args:
        faults: Each with its place, and without a closing point. If there is none, nothing happens.
    """
    if faults:
        raise InvoptError("\n".join(first_faults(faults)))


def first_faults(faults: Sequence[str]) -> list[str]:
    more = len(faults) - _FAULTS_SHOWN
    return [f"{fault}." for fault in faults[:_FAULTS_SHOWN]] + [f"And {more:,} more."] * (more > 0)


def without_repeats(frame: pd.DataFrame, spec: TableSpec) -> pd.DataFrame:
    """Count rows that share a key once, and refuse them if they differ."""
    if not spec.key:
        return frame
    frame = frame[~frame.duplicated()]
    first: dict[tuple, int] = {}
    faults = []
    clashing = frame[frame.duplicated(list(spec.key), keep=False)]
    for position, key in enumerate(clashing[list(spec.key)].itertuples(index=False, name=None)):
        if (earlier := first.setdefault(key, position)) != position:
            both = clashing.iloc[[earlier, position]]
            named = ", ".join(f"{name} {id_!r}" for name, id_ in zip(spec.key, key, strict=True))
            faults.append(
                f"{both.index[1]}: {named} is also in {both.index[0]}, with a different "
                f"{differing_columns(both)}. Keep one of the rows"
            )
    refuse(faults)
    return frame


def differing_columns(rows: pd.DataFrame) -> str:
    return " and ".join(name for name in rows if rows[name].nunique(dropna=False) > 1)


def _parse_columns(
    cells: Cells, spec: TableSpec, settings: InputSettings, notes: ReadNotes
) -> dict[str, Parsed]:
    present = (column for column in spec.columns if column.name in cells.columns)
    return {column.name: parse_column(cells, column, settings, notes) for column in present}


def _parse(
    cells: Cells,
    spec: TableSpec,
    settings: InputSettings,
    notes: ReadNotes,
    faults: list[str],
    lenient: bool,
) -> pd.DataFrame:
    parsed = _parse_columns(cells, spec, settings, notes)
    faulty = np.logical_or.reduce([column.faulty() for column in parsed.values()])
    keep = np.ones(len(cells.rows), np.bool_)
    blanks, remarks = blanks_and_remarks(cells, parsed, np.flatnonzero(faulty))
    keep[blanks] = keep[remarks] = False
    for guess in spec.columns if lenient else ():
        if guess.name in parsed:
            parsed[guess.name] = blank_bad_guesses(
                parsed[guess.name], cells, guess, settings, notes
            )
    columns = {}
    for name, column in parsed.items():
        columns[name] = column.by_row()
        if column.values.dtype == object:
            columns[name][column.blank[column.codes]] = None
        elif column.values.dtype == np.int64:
            columns[name] = np.where(columns[name] == NO_MOMENT, np.nan, columns[name])
    frame = pd.DataFrame(columns, index=[f"{cells.file}, row {row}" for row in cells.rows])
    if keep.any() and _ends_in_total(frame[keep], spec):
        keep[np.flatnonzero(keep)[-1]] = False
    cells.remarks += int(np.count_nonzero(~keep)) - len(blanks)

    found = list(cells.broken)
    by_row: list[dict[str, str]] = [{}] * len(frame)
    for at in np.flatnonzero(faulty & keep):
        reasons = {name: column.faults.get(column.codes[at]) for name, column in parsed.items()}
        by_row[at] = {name: reason for name, reason in reasons.items() if reason}
        if not lenient:
            found += [(cells.rows[at], reason) for reason in by_row[at].values()]
    if lenient:
        frame[FAULTS] = by_row
    faults += [f"{cells.file}, row {row}: {reason}" for row, reason in sorted(found)]
    return frame[keep]


def _ends_in_total(frame: pd.DataFrame, spec: TableSpec) -> bool:
    """Whether the last row is called Total, or nothing, and holds the sum of some column."""
    kinds = {column.name: column.kind for column in spec.columns}
    last = frame.iloc[-1]
    labels = [last[name] for name in frame if kinds[name] == "id" and pd.notna(last[name])]
    has_ids = any(kinds[name] == "id" for name in frame)
    if len(frame) < 2 or not has_ids or not all(TOTAL.fullmatch(label) for label in labels):
        return False
    numbers = [name for name in frame if kinds[name] in ("number", "whole")]
    sums = [np.isclose(frame[name].iloc[:-1].sum(), last[name], rtol=1e-3) for name in numbers]
    # Under a single row, a row that merely repeats a value looks like its sum.
    return any(sums) and (len(frame) > 2 or sum(sums) == last[numbers].count())


def _typed(frame: pd.DataFrame, spec: TableSpec) -> pd.DataFrame:
    frame = frame.reindex(columns=[column.name for column in spec.columns])
    for column in spec.columns:
        values = frame[column.name]
        if column.kind == "date":
            values = values.astype("Int64").to_numpy(np.int64, na_value=NO_MOMENT)
            frame[column.name] = values.view("datetime64[ms]")
        elif column.kind == "whole":
            frame[column.name] = values.astype("int64" if column.required else "Int64")
        elif column.kind == "flag":
            frame[column.name] = values.astype("boolean")
        elif column.kind != "number":
            frame[column.name] = values.astype(object)
    return frame
