"""The first pass over a large table: survey its files, sift their rows, spill them by store."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple, TypeVar

from invopt.domain.settings.input import InputSettings
from invopt.ingest.clean.counts import RowCounts
from invopt.ingest.clean.other_divisions import read_chosen
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import NoTableError
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Cells, Piece, Survey
from invopt.ingest.partition.rejects import RejectLog
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.spill import Kept, Spill, write_spill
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
_FILE_LINES = 5_000  # what opening a file costs, in lines
_SURVEY_BYTES, _SURVEY_FILES = 256 << 20, 200

Sift = Callable[[Cells, int, Scope, InputSettings, RowCounts, RejectLog], Kept]
Thing = TypeVar("Thing")


@dataclass(frozen=True)
class Intake:
    surveys: list[Survey]  # a file's number is its place here
    tally: RowCounts
    spills: list[Spill]  # in file order
    copied_rows: int  # in files that repeat another byte for byte
    detected: dict[str, str]
    older_spills: list[Spill] = field(default_factory=list)
    settled: InputSettings = field(
        default_factory=InputSettings
    )  # with the notation that was found


@dataclass(frozen=True)
class _SiftJob:
    name: str
    spec: TableSpec
    sift: Sift
    settings: InputSettings
    pieces: list[tuple[int, Piece]]
    reads_all: bool = False  # also the rows of divisions that are not chosen


class _Sifted(NamedTuple):
    tally: RowCounts
    spills: list[Spill]
    older_spills: list[Spill]


def take_in(
    origin: Origin | list[InputFile],
    spec: TableSpec,
    sift: Sift,
    scope: Scope,
    workers: Workers,
    days: range | None = None,
) -> Intake:
    """Parts of files that are dated outside `days` may be skipped.

    A file in which `sift` counts many `blank_labels` is read again, as a grouped report.
    """
    total, settings = RowCounts(), scope.settings.input
    surveys = _survey(origin, spec, days, scope, workers, total.notes)
    warn_of_headers(surveys, spec, total.notes)
    originals = _find_copies(surveys, total.notes)
    jobs = _jobs(surveys, originals, spec, sift, settings)
    results = workers.map(f"Reading {spec.name}", _sift_pieces, scope, jobs)
    tallies = [result.tally for result in results]
    if any(tally.passed_rows[file] for file in _gappy_files(tallies) for tally in tallies):
        # Whether a file is a grouped report must not depend on the divisions that are chosen.
        jobs = [replace(job, reads_all=True) for job in jobs]
        results = workers.map(f"Reading {spec.name} again", _sift_pieces, scope, jobs)
    if gappy := _gappy_files([result.tally for result in results]):
        for file in gappy:
            survey = surveys[file]
            if survey.skipped_rows:  # a group may start in a part that was skipped
                survey = survey_file(survey.file, spec, settings)
            surveys[file] = replace(survey, pieces=[GroupedPiece(survey.pieces)])
        jobs = _jobs(surveys, originals, spec, sift, settings)
        results = workers.map(f"Reading {spec.name} again", _sift_pieces, scope, jobs)

    priors = ReadNotes()
    for result in results:
        priors.add(result.tally.notes)
    settled = priors.settle(settings)
    misled = [at for at, done in enumerate(results) if not done.tally.notes.agree_with(settled)]
    if misled:
        again = [replace(jobs[at], settings=settled) for at in misled]
        redone = workers.map(f"Reading {spec.name} again", _sift_pieces, scope, again)
        for at, result in zip(misled, redone, strict=True):
            results[at] = result
    for result in results:
        total.add(result.tally)
    return Intake(
        surveys,
        total,
        [spill for result in results for spill in result.spills],
        sum(total.file_rows[original] for original in originals.values()),
        detected(surveys, describe_notation(priors, settled)),
        [spill for result in results for spill in result.older_spills],
        settled,
    )


def _jobs(
    surveys: list[Survey],
    copies: Collection[int],
    spec: TableSpec,
    sift: Sift,
    settings: InputSettings,
) -> list[_SiftJob]:
    pieces = [
        (file, piece)
        for file, survey in enumerate(surveys)
        for piece in survey.pieces
        if file not in copies
    ]
    weights = [piece.lines + _FILE_LINES for _, piece in pieces]
    return [
        _SiftJob(f"{spec.name}-{number}", spec, sift, settings, batch)
        for number, batch in enumerate(in_batches(pieces, weights, job_lines(sum(weights))))
    ]


def _gappy_files(tallies: list[RowCounts]) -> list[int]:
    blank: Counter[int] = Counter()
    rows: Counter[int] = Counter()
    for tally in tallies:
        blank.update(tally.blank_labels)
        rows.update(tally.file_rows - tally.passed_rows)
    return [file for file, count in blank.items() if count >= max(GROUPED_SHARE * rows[file], 2)]


def job_lines(total: int) -> int:
    return min(max(total // _JOBS, _SMALLEST_JOB_LINES), JOB_LINES)


def in_batches(
    things: Iterable[Thing], weights: Iterable[int], limit: int
) -> Iterator[list[Thing]]:
    """Group neighbours up to the limit; a thing that is heavier goes alone."""
    batch: list[Thing] = []
    load = 0
    for thing, weight in zip(things, weights, strict=True):
        if batch and load + weight > limit:
            yield batch
            batch, load = [], 0
        batch.append(thing)
        load += weight
    if batch:
        yield batch


def _survey(
    origin: Origin | list[InputFile],
    spec: TableSpec,
    days: range | None,
    scope: Scope,
    workers: Workers,
    notes: ReadNotes,
) -> list[Survey]:
    if not isinstance(origin, Location | list):
        return [survey_memory(origin, spec, scope.settings.input)]
    files = origin if isinstance(origin, list) else list_files(origin, notes)
    weights = (file.size + _SURVEY_BYTES // _SURVEY_FILES for file in files)
    jobs = [(spec, days, batch) for batch in in_batches(files, weights, _SURVEY_BYTES)]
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
                notes.warn(
                    "copy",
                    f"{survey.file.name} is identical to {surveys[first].file.name} and was "
                    "counted once.",
                )
    return originals


def _sift_pieces(scope: Scope, job: _SiftJob) -> _Sifted:
    done = _Sifted(RowCounts(), [], [])
    log = RejectLog(scope.division_names, scope.scratch / "rejects" / job.name)
    waiting: list[Kept] = []

    def spill() -> None:
        older = [kept.older for kept in waiting if kept.older]
        for name, batches, spills in (
            ("", waiting, done.spills),
            ("-old", older, done.older_spills),
        ):
            if filled := [kept for kept in batches if len(kept.store)]:
                place = scope.scratch / "spills" / f"{job.name}{name}-{len(spills)}"
                spills.append(write_spill(filled, scope.all_stores + len(scope.dcs) + 1, place))
        waiting.clear()

    held = 0
    for file, piece in job.pieces:
        batches = (
            piece.read(job.spec, job.settings, done.tally.notes)
            if job.reads_all
            else read_chosen(piece, file, job.spec, scope, job.settings, done.tally)
        )
        for cells in chain.from_iterable(map(as_rows, batches)):
            kept = job.sift(cells, file, scope, job.settings, done.tally, log)
            waiting.append(kept)
            held += len(kept.store) + (len(kept.older.store) if kept.older else 0)
            if held >= JOB_LINES:
                spill()
                held = 0
    spill()
    done.tally.rejects = log.flush()
    return done
