"""Whether the data, and each division's share of them, are fit to plan on."""

import re

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import to_date, to_day
from invopt.domain.findings.finding import Finding
from invopt.ingest.clean.job import Tally
from invopt.ingest.clean.rejects import Rejects
from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.totals import TOTAL_DAYS, total_end, whole_periods
from invopt.runtime.errors import InvoptError

_LATE_DAYS = 4  # longer than a holiday weekend
_TRICKLE = 0.02  # of the usual lines: strays, not a feed
_FEWEST_LINES = 20  # so many missing lines are no accident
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
        cause = " ".join(rejects.explain(scope.division_names))
        cause = cause or "There are no rows below the header."
        raise InvoptError(f"The transactions have no line with a readable date. {cause}")
    unfinished = 0
    period = TOTAL_DAYS[scope.settings.input.rows_are]
    if period >= 7:
        # A total tells nothing until its days are over.
        ends = {day: int(total_end(day, period)) for day in days}
        whole = {day for day in days if ends[day] <= window.stop}
        if whole:
            periods = whole_periods(np.array([max(whole)]), window.start, window.stop, period)
            unfinished = window.stop - periods.stop
        days = {end - 1 for end in ends.values()} | whole
        limit += unfinished * (period > 7)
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
    if unfinished and period == 7:
        start = to_date(window.stop - unfinished)
        notes.warn("unfinished week", Finding("unfinished_week", as_of=as_of, week_start=start))
    if gap - unfinished > _LATE_DAYS:
        dates = {"last_day": to_date(last), "next_day": to_date(last + 1)}
        notes.warn("late", Finding("sales_end_early", days=gap, **dates))
    slack = max(period - 1, _LATE_DAYS)
    if (first := min(days)) > window.start + slack:
        cover = {"days": window.stop - first, "window_days": len(window)}
        notes.warn("short", Finding("sales_start_late", first_day=to_date(first), **cover))


def day_of_export(scope: Scope, days: set[int]) -> int:
    """The day at whose close a table without dates was most likely written.

    That is the eve of the as-of date, unless the sales end well before it or go on after it.
    """
    period = TOTAL_DAYS[scope.settings.input.rows_are]
    today, eve = to_day(scope.settings.input.today()), scope.window.stop - 1
    last = max((day for day in days if day <= max(today, eve)), default=eve)
    if last > eve + 1:
        return last
    last = int(total_end(last, period)) - 1
    return last if eve - last > max(period, _LATE_DAYS) else eve


def rejected_shares(scope: Scope, lines: Tally) -> dict[str, float]:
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
) -> dict[str, Finding]:
    limit = scope.settings.input.max_rejected_share
    # An override that cannot be read may be a lock or a floor, so none may be left out.
    unreadable = store_items.only(_VALUE_FAULT)
    refused = {}
    for name in scope.divisions:
        if shares[name] > limit:
            examples = lines.explain([name, ""])
            if lines.only(_ID_FAULT).count([""]):
                examples.append(Finding("keep_closed_stores"))
            refused[name] = Finding(
                "too_many_rejects", share=shares[name], limit=limit, examples=examples
            )
        elif examples := unreadable.explain([name, ""], listing=True):
            refused[name] = Finding("store_items_unreadable", examples=examples)
        elif silence := _silence(scope, name, daily_lines):
            refused[name] = silence
    return refused


def _silence(
    scope: Scope, division: str, daily_lines: dict[str, NDArray[np.int32]]
) -> Finding | None:
    """Notice a division whose lines have stopped while those of the chain go on."""
    window, limit = scope.window, scope.settings.input.max_data_age_days
    as_of = to_date(window.stop)
    stores = [s for s in scope.chain.stores if s.division == division and not s.is_closed(as_of)]
    if all(s.opened_on and to_day(s.opened_on) >= window.stop - limit for s in stores):
        return None
    daily = np.sum([daily_lines[store.store_id] for store in stores], axis=0)
    if not daily.any():
        last_day = to_date(window.stop - 1)
        return Finding("division_without_sales", first_day=to_date(window.start), last_day=last_day)
    before, recent = daily[: -limit - 1], daily[-limit - 1 :]
    usual = before.sum() * len(recent) / max(len(before), 1)
    if usual < _FEWEST_LINES or recent.sum() > _TRICKLE * usual:
        return None
    last = window.start + int(np.flatnonzero(before)[-1])
    code = "division_sales_dwindle" if recent.any() else "division_sales_end"
    return Finding(
        code, last_day=to_date(last), next_day=to_date(last + 1), lines=int(recent.sum())
    )


def warn_of_rows(lines: Tally, store_items: Rejects) -> None:
    cancelled = lines.counts["excluded_statuses"]
    if cancelled > (in_window := lines.division_lines.total()) / 2:
        finding = Finding("mostly_cancelled", cancelled=cancelled, rows=in_window)
        lines.notes.warn("mostly cancelled", finding)
    lines.rejects.warn("transactions", lines.notes)
    store_items.only(_ID_FAULT).warn("store_items", lines.notes, listing=True)
