"""Decides, before any planning, which stores' feeds can be trusted. The backtest does so too."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import to_day
from invopt.domain.findings.finding import Finding
from invopt.domain.history import StoreHistory
from invopt.domain.settings.operations import GuardSettings
from invopt.domain.stores import Store
from invopt.publishing.checks.feed import RECENT, feed_fault, find_gaps, find_slump
from invopt.publishing.manifest import Gap, StoreSummary

OPENING_DAYS = 28  # heuristic: an opening may slip by four weeks before no sales are a fault


@dataclass(frozen=True)
class Feed:
    """One store's sales lines on each day before the as-of date."""

    store: Store
    as_of: date
    daily_lines: NDArray[np.int32]
    guards: GuardSettings

    def gaps(self) -> list[Gap]:
        first_day = to_day(self.as_of) - len(self.daily_lines)
        return find_gaps(self.daily_lines, first_day, self.guards.max_missing_days)

    def without_gaps(self, history: StoreHistory) -> StoreHistory:
        """Drop the stray lines in the gaps, so that the forecast takes those days as closed.

        Args:
            history: This store's, up to the same date.
        """
        for gap in self.gaps():
            day = history.lines.day
            keep = (day < to_day(gap.first)) | (day > to_day(gap.last))
            history = replace(history, lines=history.lines.where(keep))
        return history

    def screen(
        self, run_id: str, earlier: Sequence[Gap] | None, last: Sequence[Gap] | None
    ) -> StoreSummary:
        """Mark the store as planned, faulty or closed.

        Args:
            run_id: Becomes `planned_in` if its feed is sound.
            earlier, last: The gaps that earlier runs saw, as for `feed_fault`.
        """
        store, guards = self.store, self.guards
        if store.closed_on and store.is_closed(self.as_of):
            return self._closed(store.closed_on)
        summary = StoreSummary(dc=store.dc, planned_in=None, gaps=self.gaps())
        if self.daily_lines.any():
            summary.fault = feed_fault(summary.gaps, self.as_of, earlier, last)
            slump = None if summary.fault else find_slump(self.daily_lines, guards.min_weekly_share)
            if earlier is None:
                summary.doubt = slump
            else:
                summary.fault = summary.fault or slump
        elif store.opened_on and (days := (self.as_of - store.opened_on).days) <= OPENING_DAYS:
            if days > guards.max_missing_days:
                summary.doubt = Finding("feed_empty_since_opening", day=store.opened_on)
        else:
            # Planning would tell a store that may well be trading to stock nothing.
            summary.fault = Finding("feed_empty")
        if summary.fault is None:
            summary.planned_in = run_id
        return summary

    def _closed(self, closed_on: date) -> StoreSummary:
        summary = StoreSummary(dc=self.store.dc, planned_in=None, closed_on=closed_on)
        days = min((self.as_of - closed_on).days, RECENT.days)
        if days and (lines := self.daily_lines[-days:].sum()):
            summary.doubt = Finding("feed_after_closing", lines=lines, days=days)
        return summary


def feed_warnings(stores: dict[str, StoreSummary]) -> list[Finding]:
    """Report what did not stop a store.

    Args:
        stores: What screening found, by store id.
    """
    by_days: dict[tuple[date, date], list[str]] = {}
    for store_id, store in stores.items():
        for gap in () if store.fault else store.gaps:
            by_days.setdefault((gap.first, gap.last), []).append(store_id)
    warnings = [
        Finding("feed_gap_taken_as_closure", first=first, last=last, stores=", ".join(store_ids))
        for (first, last), store_ids in by_days.items()
    ]
    for store_id, store in stores.items():
        if store.doubt:
            code = "store_closed_despite" if store.closed_on else "store_planned_despite"
            warnings.append(Finding(code, store=store_id, cause=store.doubt))
    return warnings
