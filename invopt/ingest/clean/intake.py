"""The first pass over a large table: survey its files, filter their rows, spill them by store."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import TypeVar

import numpy as np

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.clean.job import CleaningJob, Tally
from invopt.ingest.clean.other_divisions import read_chosen
from invopt.ingest.clean.rejects import RejectLog
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import NoTableError
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Cells, Piece, Survey
from invopt.ingest.partition.rows import Rows
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.spill import Spills
from invopt.ingest.sources.files import InputFile, list_files
from invopt.ingest.sources.layouts.across import as_rows
from invopt.ingest.sources.layouts.grouped import GROUPED_SHARE, GroupedPiece
from invopt.ingest.sources.parquet import survey_memory
from invopt.ingest.sources.survey import describe_notation, survey_file, warn_of_headers
from invopt.ingest.table import Origin, detected
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Workers
from invopt.storage.location import Location

JOB_LINES = 2_000_000  # the most rows that a job holds at once
_SMALLEST_JOB_LINES = 250_000
_JOBS = 8  # at least, where the input allows, so that several workers share a small one
_FILE_LINES = 5_000  # what opening or writing a file costs, in lines
_SURVEY_BYTES = 256 << 20  # the most that one job surveys
_SURVEY_FILES = 200

Filter = Callable[[Cells, CleaningJob], Rows]  # gives the sound rows, with `store` and `item`
Thing = TypeVar("Thing")


@dataclass(frozen=True)
class Intake:
    surveys: list[Survey] = field(default_factory=list)  # a file's number is its place here
    tally: Tally = field(default_factory=Tally)  # with the rows of skipped and copied files
    detected: dict[str, str] = field(default_factory=dict)
    settled: InputSettings = field(default_factory=InputSettings)  # with the notation found

    @property
    def names(self) -> list[str]:
        return [survey.file.name for survey in self.surveys]

    @property
    def fingerprints(self) -> dict[str, str]:
        return {survey.file.name: survey.fingerprint for survey in self.surveys}


@dataclass(frozen=True)
class _Task:
    name: str
    spec: TableSpec
    clean: Filter
    settings: InputSettings
    pieces: list[tuple[int, Piece]]
    reads_all: bool = False  # also the rows of divisions that are not chosen


def take_in(
    origin: Origin | list[InputFile],
    spec: TableSpec,
    clean: Filter,
    scope: Scope,
    workers: Workers,
    days: range | None = None,
) -> Intake:
    """Parts of files that are dated outside `days` may be skipped.

    A file in which `clean` counts many `blank_labels` is read again, as a grouped report.
    """
    total = Tally()
    settings = scope.settings.input
    surveys = _survey(origin, spec, days, scope, workers, total.notes)
    warn_of_headers(surveys, spec, settings, total.notes)
    originals = _find_copies(surveys, total.notes)

    def plan() -> list[_Task]:
        pieces = [(f, p) for f, s in enumerate(surveys) if f not in originals for p in s.pieces]
        batches = enumerate(_jobs(pieces, [piece.lines for _, piece in pieces]))
        return [_Task(f"{spec.name}-{n}", spec, clean, settings, batch) for n, batch in batches]

    def again(tasks: list[_Task]) -> list[Tally]:
        return workers.map(f"Reading {spec.name} again", _clean, scope, tasks)

    tasks = plan()
    tallies = workers.map(f"Reading {spec.name}", _clean, scope, tasks)
    if any(tally.passed_rows[file] for file in _grouped_files(tallies) for tally in tallies):
        # Whether a file is a grouped report must not depend on the divisions that are chosen.
        tasks = [replace(task, reads_all=True) for task in tasks]
        tallies = again(tasks)
    if grouped := _grouped_files(tallies):
        for file in grouped:
            survey = surveys[file]
            if survey.skipped_rows:  # a group may start in a part that was skipped
                survey = survey_file(survey.file, spec, settings)
            surveys[file] = replace(survey, pieces=[GroupedPiece(survey.pieces)])
        tasks = plan()
        tallies = again(tasks)

    clues = ReadNotes()
    for tally in tallies:
        clues.add(tally.notes)
    cell = clues.clues.get("open date")
    if (
        cell
        and scope.usual_date_order
        and not (settings.date_order or clues.clues.keys() & {"dmy", "mdy"})
    ):
        total.notes.warn(f"dates {spec.name}", Finding("date_order_of_sales", cell=cell))
        settings = settings.model_copy(update={"date_order": scope.usual_date_order})
    settled = clues.settle(settings)
    if misled := [at for at, tally in enumerate(tallies) if not tally.notes.agree_with(settled)]:
        redone = again([replace(tasks[at], settings=settled) for at in misled])
        for at, tally in zip(misled, redone, strict=True):
            tallies[at] = tally
    for tally in tallies:
        total.add(tally)
    skipped = sum(survey.skipped_rows for survey in surveys)
    copied = sum(total.file_rows[original] for original in originals.values())
    total.counts.update(read=skipped + copied, outside=skipped, skipped=skipped, duplicate=copied)
    return Intake(surveys, total, detected(surveys, describe_notation(clues, settled)), settled)


def store_jobs(scope: Scope, *tables: Spills) -> list[list[int]]:
    """Runs of the chosen stores, each with as many spilled rows as a job may hold."""
    stores = np.flatnonzero(scope.is_wanted[: scope.store_count]).tolist()
    return _jobs(stores, [sum(table.rows.get(store, 0) for table in tables) for store in stores])


def _jobs(things: Sequence[Thing], rows: Sequence[int]) -> list[list[Thing]]:
    weights = [count + _FILE_LINES for count in rows]
    limit = min(max(sum(weights) // _JOBS, _SMALLEST_JOB_LINES), JOB_LINES)
    return list(_in_batches(things, weights, limit))


def _in_batches(
    things: Iterable[Thing], weights: Iterable[int], limit: int
) -> Iterator[list[Thing]]:
    """Group neighbours up to the limit; a thing that is heavier goes alone."""
    batch: list[Thing] = []
    load = 0
    for thing, weight in zip(things, weights, strict=True):
        if batch and load + weight > limit:
            yield batch
            batch = []
            load = 0
        batch.append(thing)
        load += weight
    if batch:
        yield batch


def _grouped_files(tallies: list[Tally]) -> list[int]:
    blank: Counter[int] = Counter()
    rows: Counter[int] = Counter()
    for tally in tallies:
        blank.update(tally.blank_labels)
        rows.update(tally.file_rows - tally.passed_rows)
    return [file for file, count in blank.items() if count >= max(GROUPED_SHARE * rows[file], 2)]


def _survey(
    origin: Origin | list[InputFile],
    spec: TableSpec,
    days: range | None,
    scope: Scope,
    workers: Workers,
    notes: ReadNotes,
) -> list[Survey]:
    if not isinstance(origin, Location | InputFile | list):
        return [survey_memory(origin, spec, scope.settings.input)]
    files = origin if isinstance(origin, list) else list_files(origin, notes)
    weights = (file.size + _SURVEY_BYTES // _SURVEY_FILES for file in files)
    jobs = [(spec, days, batch) for batch in _in_batches(files, weights, _SURVEY_BYTES)]
    found = workers.map(f"Opening {spec.name}", _survey_files, scope, jobs)
    results = list(chain.from_iterable(found))
    surveys = [result for result in results if isinstance(result, Survey)]
    for result in results:
        if isinstance(result, str):  # beside files that are the table, it is a part gone wrong
            raise (InvoptError if any(s.header for s in surveys) else NoTableError)(result)
    return surveys


def _survey_files(
    scope: Scope, job: tuple[TableSpec, range | None, Sequence[InputFile]]
) -> list[Survey | str]:
    """For a file that is not the table, say why not."""
    spec, days, files = job
    results: list[Survey | str] = []
    for file in files:
        try:
            results.append(survey_file(file, spec, scope.settings.input, days))
        except NoTableError as error:
            results.append(str(error))
    return results


def _find_copies(surveys: list[Survey], notes: ReadNotes) -> dict[int, int]:
    """Return for each file that repeats an earlier one the number of that one."""
    seen: dict[tuple, int] = {}
    originals = {}
    for file, survey in enumerate(surveys):
        if survey.header and any(piece.lines for piece in survey.pieces):
            # Equal bytes under date=2026-01-05/ and date=2026-01-06/ are different lines.
            first = seen.setdefault((survey.fingerprint, *survey.header.constants.items()), file)
            if first != file:
                originals[file] = first
                original = surveys[first].file.name
                notes.warn("copy", Finding("copied_file", file=survey.file.name, original=original))
    return originals


def _clean(scope: Scope, task: _Task) -> Tally:
    log = RejectLog(scope.division_names, scope.scratch / "rejects" / task.name)
    job = CleaningJob(scope, task.spec, task.settings, log)
    tally = job.tally
    waiting: list[Rows] = []

    def spill() -> None:
        for kind, rows, spills in (
            ("rows", waiting, tally.spills),
            ("older", job.older, tally.older_spills),
            ("moves", job.moves, tally.move_spills),
        ):
            spills.write(rows, scope.scratch / "spills" / f"{task.name}-{kind}-{len(spills.files)}")
            rows.clear()

    for job.file, piece in task.pieces:
        batches = piece.read(task.spec, task.settings, tally.notes)
        if not task.reads_all:
            batches = read_chosen(piece, batches, job)
        for cells in chain.from_iterable(map(as_rows, batches)):
            waiting.append(rows := task.clean(cells, job))
            rows.file = np.broadcast_to(np.int32(job.file), len(rows))
            if sum(map(len, waiting + job.older + job.moves)) >= JOB_LINES:
                spill()
    spill()
    tally.rejects = log.flush()
    return tally
