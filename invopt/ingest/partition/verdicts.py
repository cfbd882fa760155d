"""Whether the data, and each division's share of them, are fit to plan on."""

import re

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import to_date, to_day
from invopt.ingest.clean.counts import RowCounts
from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.rejects import Rejects
from invopt.ingest.partition.scope import Scope
from invopt.runtime.errors import InvoptError

_LATE_DAYS = 4  # longer than a holiday weekend
_TRICKLE = 0.02  # of the usual lines: strays, not a feed
_TELLING_LINES = 20  # so many missing lines are no accident
_ID_FAULT = re.compile("^(store|item)_id")
_VALUE_FAULT = re.compile("^(?!(store|item)_id)")


class OutOfDate(InvoptError):
    """The data do not reach the as-of date."""

    def __init__(self, message: str, last_day: int = 0) -> None:
        super().__init__(message)
        self.last_day = last_day


def check_dates(scope: Scope, days: set[int], rejects: Rejects, notes: ReadNotes) -> None:
    """Refuse data that end long before the as-of date: the empty days would count as no demand."""
    window, limit = scope.window, scope.settings.input.max_data_age_days
    as_of = to_date(window.stop)
    if not days:
        cause = rejects.explain(scope.division_names) or "There are no rows below the header."
        raise InvoptError(f"The transactions have no line with a readable date. {cause}")
    unfinished = 0
    if scope.settings.input.rows_are == "week_totals":
        # A total covers the six days after its date, and tells nothing until they are over.
        whole = {day for day in days if day + 7 <= window.stop}
        unfinished = (window.stop - max(whole)) % 7 if whole else 0
        days = {day + 6 for day in days} | whole
    earlier = [day for day in days if day < window.stop]
    if not earlier:
        raise OutOfDate(
            f"The transactions run from {to_date(min(days))} to {to_date(max(days))}, so none lies "
            f"before the as-of date {as_of}. Give a later --as-of.",
            max(days),
        )
    last = max(earlier)
    gap = window.stop - 1 - last
    if gap > limit or last < window.start:
        verb = "end" if last == max(days) else "break off"
        raise OutOfDate(
            f"The transactions {verb} on {to_date(last)}, {gap + 1:,} days before the as-of date "
            f"{as_of}. Supply the missing days, or plan with --as-of {to_date(last + 1)}. If "
            "nothing was sold since, raise input.max_data_age_days.",
            last,
        )
    if unfinished:
        notes.warn(
            "unfinished week",
            f"The as-of date {as_of} falls within a week, whose total is not used. Its days before "
            f"that date are taken to repeat the week before. --as-of "
            f"{to_date(window.stop - unfinished)} avoids that.",
        )
    if gap - unfinished > _LATE_DAYS:
        notes.warn(
            "late",
            f"The last line before the as-of date is of {to_date(last)}. If sales went on, the "
            f"{gap} days since are missing: supply them, or use --as-of {to_date(last + 1)}.",
        )
    slack = 6 if scope.settings.input.rows_are == "week_totals" else _LATE_DAYS
    if min(days) > window.start + slack:
        notes.warn(
            "short",
            f"The transactions start on {to_date(min(days))}, so they cover only "
            f"{window.stop - min(days)} of the window's {len(window)} days.",
        )


def rejected_shares(scope: Scope, lines: RowCounts) -> dict[str, float]:
    """A line of no known store may be any division's, so the chain's share of them is added."""
    unknown = lines.rejects.count([""]) / max(lines.division_lines.total(), 1)
    return {
        name: min(lines.rejects.count([name]) / max(lines.division_lines[name], 1) + unknown, 1.0)
        for name in scope.divisions
    }


def refusals(
    scope: Scope,
    shares: dict[str, float],
    lines: Rejects,
    store_items: Rejects,
    daily_lines: dict[str, NDArray[np.int32]],
) -> dict[str, str]:
    limit = scope.settings.input.max_rejected_share
    # An override that cannot be read may be a lock or a floor, so none may be left out.
    unreadable = store_items.only(_VALUE_FAULT)
    refused = {}
    for name in scope.divisions:
        if shares[name] > limit:
            refused[name] = (
                f"{shares[name]:.1%} of its lines were rejected, more than "
                f"input.max_rejected_share ({limit:g}). {lines.explain([name, ''])}"
            )
            if lines.only(_ID_FAULT).count([""]):
                refused[name] += " Keep a closed store in the stores table, with its closed_on."
        elif unreadable.count([name, ""]):
            refused[name] = f"Its store_items cannot all be read. {unreadable.explain([name, ''])}"
        elif silence := _silence(scope, name, daily_lines):
            refused[name] = silence
    return refused


def _silence(scope: Scope, division: str, daily_lines: dict[str, NDArray[np.int32]]) -> str | None:
    """Notice a division whose lines have stopped while those of the chain go on."""
    window, limit = scope.window, scope.settings.input.max_data_age_days
    as_of = to_date(window.stop)
    stores = [s for s in scope.chain.stores if s.division == division and not s.is_closed(as_of)]
    if all(s.opened_on and to_day(s.opened_on) >= window.stop - limit for s in stores):
        return None
    daily = np.sum([daily_lines[store.store_id] for store in stores], axis=0)
    if not daily.any():
        return (
            f"It has no sales from {to_date(window.start)} to {to_date(window.stop - 1)}. Supply "
            "its transactions or, if it is new, give its stores an opened_on."
        )
    before, recent = daily[: -limit - 1], daily[-limit - 1 :]
    usual = before.sum() * len(recent) / max(len(before), 1)
    if usual < _TELLING_LINES or recent.sum() > _TRICKLE * usual:
        return None
    last = window.start + int(np.flatnonzero(before)[-1])
    strays = f", but for {recent.sum():,} later lines" if recent.any() else ""
    return (
        f"Its sales end on {to_date(last)}{strays}. Supply the missing days, or plan with --as-of "
        f"{to_date(last + 1)}. If it has closed for good, give its stores a closed_on; if for a "
        "while, raise input.max_data_age_days."
    )


def warn_of_rows(scope: Scope, lines: RowCounts, store_items: Rejects, notes: ReadNotes) -> None:
    everywhere = scope.division_names
    cancelled, in_window = lines.counts["excluded_statuses"], lines.division_lines.total()
    if cancelled > in_window / 2:
        notes.warn(
            "mostly cancelled",
            f"{cancelled:,} of {in_window:,} transactions were left out as cancelled. If they are "
            "sales, set input.sale_statuses, or rename the column that marks them.",
        )
    for table, rejects in (
        ("transactions", lines.rejects),
        ("store_items", store_items.only(_ID_FAULT)),
    ):
        if count := rejects.count(everywhere):
            rows = "row was" if count == 1 else "rows were"
            notes.warn(
                f"rejects {table}",
                f"{count:,} {rows} set aside from {table}. {rejects.explain(everywhere)}",
            )
