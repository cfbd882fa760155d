"""Sales before the window, as each pair's totals by day.

They are neither netted nor searched for duplicates: seasons and the effects of events need only
their shape.
"""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.findings.finding import Finding
from invopt.domain.history import OlderSales
from invopt.domain.items import Items
from invopt.ingest.clean.intake import Intake, store_jobs, take_in
from invopt.ingest.clean.transactions import clean_transactions
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.partition.grouping.partition import (
    Partition,
    read_tables,
    store_file,
    write_tables,
)
from invopt.ingest.partition.passes import LinesRead, lines_spec
from invopt.ingest.partition.rows import fingerprint, sums_by
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.spill import Spills
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Workers
from invopt.storage.location import Location

SEASON_DAYS = 54 * 7  # the forecast learns no season from less
_COLUMNS = ("day", "lines", "quantity")


@dataclass(frozen=True)
class OlderRead:
    first_day: int | None = None  # of any sales, older or not; None if no older ones may be used
    fingerprints: dict[str, str] = field(default_factory=dict)  # by store
    files: dict[str, str] = field(default_factory=dict)  # those that were read for this alone
    detected: dict[str, str] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)


def read_older(lines: LinesRead, has_events: bool, workers: Workers) -> OlderRead:
    """Write each store's older totals, unless neither seasons nor events could be learnt."""
    scope = lines.scope
    intake = lines.intake
    days = scope.older
    unseen = [
        file
        for file, survey in enumerate(intake.surveys)
        if days and survey.skipped_days
        if survey.skipped_from < days.stop and max(survey.skipped_days) >= days.start
    ]
    seen = {day for day in intake.tally.days if day >= days.start}
    bound = min([*seen, *(intake.surveys[f].skipped_from for f in unseen)], default=days.stop)
    if not has_events and scope.window.stop - max(bound, days.start) < SEASON_DAYS:
        return OlderRead()
    try:
        apart = _read_apart(lines, unseen, workers) if unseen else Intake()
    except InvoptError as error:
        # With a part of them missing, the rest would show a season that never was.
        intake.tally.notes.warn("older", Finding("older_sales_unreadable", error=str(error)))
        return OlderRead()
    for finding in apart.tally.notes.warnings.get("copy", ()):
        intake.tally.notes.warn("copy", finding)
    seen |= {day for day in apart.tally.days if day >= days.start}
    counts: Counter[str] = Counter()
    for tally, read_again in ((intake.tally, set(unseen)), (apart.tally, set())):
        for (file, fate), rows in tally.older_rows.items():
            counts[fate] += rows * (file not in read_again)
    marks: dict[str, str] = {}
    if counts["older_sales"]:
        spills = intake.tally.older_spills, apart.tally.older_spills
        jobs = store_jobs(scope, *spills)
        for result in workers.map("Summing older sales", _sum, (scope, *spills, unseen), jobs):
            marks |= result
    opened = {intake.names[file] for file in unseen if not intake.surveys[file].pieces}
    return OlderRead(
        min(seen, default=days.stop),
        marks,
        {name: mark for name, mark in apart.fingerprints.items() if name in opened},
        {name: form for name, form in apart.detected.items() if name in opened},
        counts,
    )


def _read_apart(lines: LinesRead, files: list[int], workers: Workers) -> Intake:
    """Read the files of which the window's pass skipped older parts, in the notation it found."""
    settings = lines.intake.settled
    spec = lines_spec(lines.scope)
    if "transaction_id" not in settings.columns.get(spec.name, {}):  # the dearest column to read
        spec = replace(spec, columns=tuple(c for c in spec.columns if c.name != "transaction_id"))
    scope = replace(
        lines.scope,
        window=lines.scope.window[:0],
        scratch=lines.scope.scratch / "spills" / "apart",
        settings=lines.scope.settings.model_copy(update={"input": settings}),
    )
    chosen = [lines.intake.surveys[file].file for file in files]
    return take_in(chosen, spec, clean_transactions, scope, workers, scope.older)


def _sum(shared: tuple[Scope, Spills, Spills, list[int]], stores: list[int]) -> dict[str, str]:
    """Write each store's totals and return their fingerprints. A file read apart counts once."""
    scope, beside_window, apart, read_again = shared
    fingerprints = {}
    readers = (spills.read(stores, _COLUMNS) for spills in (beside_window, apart))
    for store, first, second in zip(stores, *readers, strict=True):
        parts = first.where(~np.isin(first.file, read_again)), second
        if any(parts):
            successor = scope.chain.items.successor
            totals = _totals(*((successor[p.item], p.day, p.lines, p.quantity) for p in parts))
            store_id = scope.chain.stores[store].store_id
            write_tables(store_file(scope.scratch, "older", store_id), totals)
            fingerprints[store_id] = fingerprint(totals)
    return fingerprints


def older_between(
    scratch: Location, store_id: str, window: Partition, items: Items, days: range
) -> OlderSales:
    """The totals on these days, with those of the window's own lines that fall on them."""
    file = store_file(scratch, "older", store_id)
    older = read_tables(file, OlderSales)[0] if file.exists() else OlderSales()
    day = window.moment // DAY_MS
    if len(at := np.flatnonzero((day < days.stop) & (window.quantity > 0))):
        early = (items.successor[window.item[at]], day[at], np.ones_like(at), window.quantity[at])
        older = _totals(older, early)
    timely = (older.day >= days.start) & (older.day < days.stop)
    return older if timely.all() else OlderSales._make(column[timely] for column in older)


def _totals(*parts: tuple[NDArray, ...]) -> OlderSales:
    """Each part has the columns of `OlderSales`."""
    item, day, lines, quantity = map(np.concatenate, zip(*parts, strict=True))
    at, (lines, quantity) = sums_by((item, day), lines, quantity)
    return OlderSales(item[at], day[at].astype(np.int32), lines.astype(np.int32), quantity)
