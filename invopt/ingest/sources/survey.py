"""A first look at a file: its kind, its columns, its fingerprint, and the pieces to read."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import ACROSS, COMPARED, Header, NoTableError, near_misses, plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Survey, clipped
from invopt.ingest.sources.delimited import survey_text
from invopt.ingest.sources.files import InputFile
from invopt.ingest.sources.layouts.detection import strays_across
from invopt.ingest.sources.parquet import survey_parquet
from invopt.ingest.sources.records import GZIP, damaged
from invopt.ingest.sources.workbook import survey_workbook
from invopt.runtime.errors import InvoptError

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_CHUNK_BYTES = 4 << 20
_LARGE_BYTES = 64 << 20


def survey_file(
    file: InputFile, spec: TableSpec, settings: InputSettings, window: range | None = None
) -> Survey:
    """Tell the file's kind by its first bytes. Parts outside `window`, in days, may be skipped."""
    if not file.size:
        raise NoTableError(*damaged(file, "it is empty").args)
    period = file.folder_period()
    is_parquet = file.name.lower().endswith(".parquet")
    old_days = [period[0]] if window and period and sum(period) < window.start else []
    since = period[0] - period[1] if period else 0
    if old_days and not is_parquet:  # Parquet's footer is cheap, and it counts the rows
        form = "not opened: its folder's date lies before the window"
        return Survey(
            file, form, fingerprint=f"bytes:{file.size}", skipped_days=old_days, skipped_from=since
        )
    start = file.location.read_range(0, 4)
    if start == b"PAR1":
        survey = survey_parquet(file, spec, settings, window)
        if old_days and not survey.skipped_days:  # its statistics tell nothing
            rows = sum(piece.lines for piece in survey.pieces)
            survey = replace(
                survey, pieces=[], skipped_rows=rows, skipped_days=old_days, skipped_from=since
            )
    elif start == b"PK\x03\x04":
        survey = survey_workbook(file, spec, settings)
    elif start == _OLD_OFFICE:
        raise InvoptError(
            f"{file.name} is an old .xls workbook, or has a password. Save it as plain xlsx."
        )
    elif is_parquet:
        raise damaged(file, "it does not start as Parquet does")
    else:
        survey = survey_text(file, start.startswith(GZIP), spec, settings)
    survey.fingerprint = survey.fingerprint or _fingerprint(survey)
    return survey


def _fingerprint(survey: Survey) -> str:
    file = survey.file
    if not survey.pieces:
        return f"bytes:{file.size}"
    if survey.skipped_rows and file.size > _LARGE_BYTES:
        # Not worth reading years of history for: the footer has each row group's size and range.
        tail = file.location.read_range(file.size - _CHUNK_BYTES, file.size)
        return f"tail-sha256:{hashlib.sha256(tail).hexdigest()}"
    digest = hashlib.sha256()
    with file.location.open() as stream:
        chunk = stream.read(_CHUNK_BYTES)
        if chunk.startswith(GZIP) and len(chunk) > 10:
            # The header holds the name and the time, which differ between copies of one export.
            chunk = chunk[10:].partition(b"\0")[2] if chunk[3] == 8 else chunk[10:]
        while chunk:
            digest.update(chunk)
            chunk = stream.read(_CHUNK_BYTES)
    return f"sha256:{digest.hexdigest()}"


def headers_of(surveys: Sequence[Survey]) -> dict[str, Header]:
    """Each distinct header, under the first file that has it.

    Args:
        surveys: One for each of a table's files, in order.
    """
    firsts = {s.header.titles: (s.file.name, s.header) for s in surveys[::-1] if s.header}
    return dict(reversed(firsts.values()))


def warn_of_headers(
    surveys: list[Survey], spec: TableSpec, settings: InputSettings, notes: ReadNotes
) -> None:
    """Point out a column that may be misspelt, since an optional one would go unmissed."""
    for file, header in headers_of(surveys).items():
        if (title := header.title("unit_cost")).lower() == "cost":
            notes.warn("cost", Finding("cost_header_vague", file=file, title=title))
        if header.across and (strays := strays_across(header)):
            code = "header_not_a_date" if header.across.column == "date" else "header_not_an_item"
            finding = Finding(code, file=file, count=len(strays), title=clipped(strays[0]))
            notes.warn(f"across {spec.name}", finding)
        where = {"file": file, "table": spec.name}
        for column, title in header.rivals:
            used = header.title(column)
            finding = Finding("rival_header_unread", **where, column=column, title=title, used=used)
            notes.warn(f"rival {spec.name} {column}", finding)
        for title, column in near_misses(header, spec):
            if plain(title) in map(plain, settings.ignored_columns):
                continue
            finding = Finding("similar_header_unread", **where, column=column, title=title)
            notes.warn(f"header {spec.name} {column}", finding)


def describe(survey: Survey) -> str:
    """Say how a file is read."""
    if survey.header is None:
        return survey.form
    header = survey.header
    columns = [
        name if header.title(name) == name else f"{name} from {header.title(name)!r}"
        for name in header.positions
        if not name.startswith((ACROSS, COMPARED))
    ]
    columns += [
        f"{name} as {text!r} throughout"
        if name in header.implied
        else f"{name} from the folder's name"
        for name, text in header.constants.items()
    ]
    if across := header.across:
        columns.append(f"{across.measure} from {len(across.labels):,} columns by {across.column}")
    ignored = ", ".join(repr(title) for _, title in header.unread())
    return f"{survey.form}; reads {', '.join(columns)}" + (f"; ignores {ignored}" * bool(ignored))


def describe_notation(notes: ReadNotes, settled: InputSettings) -> list[str]:
    """Say which notation a table was read in, where it is not the plain one."""
    said = []
    if any(setting == "date_order" for setting, _ in notes.assumed):
        first = {"m": "month", "d": "day", "y": "year"}[(settled.date_order or "d")[0]]
        said.append(f"dates have the {first} first")
    if notes.marked or "," in notes.clues:
        comma = settled.decimal_mark == "," if notes.marked else True
        said.append(f"numbers have a decimal {'comma' if comma else 'point'}")
    return said
