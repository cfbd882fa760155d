"""What happened, as a split holds it, and for which weeks and stores it can be trusted."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import to_date, to_day
from invopt.domain.findings.finding import Finding
from invopt.domain.history import StoreHistory
from invopt.domain.records import Lots
from invopt.domain.settings.operations import GuardSettings
from invopt.domain.stores import Chain, Store
from invopt.evaluation.scoring.demand import NAIVE_DAYS
from invopt.evaluation.scoring.weeks import InForce
from invopt.ingest.partition.split import Split
from invopt.ingest.records.stored import read_lots
from invopt.publishing.checks.feed import QUIET_SHARE
from invopt.publishing.checks.screening import Feed

# A store is left out of a week with so many days in a gap. Fewer may be the weekend beside one.
_GAP_DAYS = 3
# Heuristic: also with so many silent days that usually have so many lines. One may be a holiday.
_HOLE_DAYS, _HOLE_LINES = 2, 12
_USUAL_DAYS = 21  # at least, to tell what is usual


@dataclass(frozen=True)
class Actuals:
    split: Split
    chain: Chain
    divisions: Collection[str]  # those whose stores' lines were read and found fit
    guards: GuardSettings

    def history(self, store: Store, days: range) -> StoreHistory:
        """These days and those before, so that nothing that came later alters a week's score.

        Args:
            store: As it was when the week was planned.
            days: The week's, counted from 1970-01-01.
        """
        first, end = days.start - NAIVE_DAYS, days.stop
        if self.split.rows_are == "week_totals":  # the totals that hold the last day must be whole
            end = min(end + 6, self.split.end_day)
        return self.split.history(store, self.chain.items, end, end - first)

    def lead_in_days(self, week: InForce) -> int:
        return min(week.days.start - self.split.first_day, NAIVE_DAYS)

    def lots(self, store_id: str) -> Lots:
        has_counts = self.split.counts.get("stock_used") and store_id in self.split.with_records
        return read_lots(self.split.scratch, store_id) if has_counts else Lots()


class Feeds:
    """The lines and counts of some stores on each day. It has those still in the stores table."""

    def __init__(self, actuals: Actuals, store_ids: Collection[str]) -> None:
        self.actuals = actuals
        self.split = actuals.split
        self.stores = {s.store_id: s for s in actuals.chain.stores if s.store_id in store_ids}

    def cover(self, week: InForce) -> bool:
        """Whether the data hold the week's last day, and none of its stores was passed over."""
        listed = [self.stores[name] for name in week.stores if name in self.stores]
        were_read = all(store.division in self.actuals.divisions for store in listed)
        return bool(listed) and were_read and week.days.stop <= self._end_day

    def mark(self, week: InForce) -> bytes:
        """It changes when lines or counts of the week arrive late, or a gap is found."""
        rows = b"".join(rows.tobytes() for rows in self._rows_in(week))
        return rows + repr(self.left_out(week)).encode()

    def stock_rows(self, week: InForce) -> int:
        return sum(int(rows[1].sum()) for rows in self._rows_in(week))

    def _rows_in(self, week: InForce) -> list[NDArray[np.int32]]:
        days = slice(week.days.start - self._first_day, week.days.stop - self._first_day)
        return [self._rows[name][:, days] for name in week.stores if name in self.stores]

    def left_out(self, week: InForce) -> dict[str, Finding]:
        reasons = {name: self._reason(name, week) for name in week.stores}
        return {name: reason for name, reason in reasons.items() if reason}

    def _reason(self, store_id: str, week: InForce) -> Finding | None:
        if (store := self.stores.get(store_id)) is None:
            return Finding("unscored_store_unlisted")
        if self.split.rows_are == "month_totals":
            return Finding("unscored_month_totals")
        if store.closed_on and store.closed_on < week.end:
            return Finding("unscored_store_closed")
        if store.opened_on and store.opened_on >= week.end:
            return Finding("unscored_store_not_yet_open")
        missing = sum(day in gap for gap in self._gaps[store_id] for day in week.days)
        is_silent = missing >= min(_GAP_DAYS, len(week.days)) or not self._rows[store_id][0].any()
        if is_silent or self._has_hole(store_id, week):
            return Finding("unscored_store_feed_gap")
        return None

    def _has_hole(self, store_id: str, week: InForce) -> bool:
        """Days without a line, too few for a run's guard, that would still flatter a replay."""
        lines, first = self._rows[store_id][0], week.days.start - self._first_day
        before = lines[max(first - NAIVE_DAYS, first % 7) : first]
        if len(before) < _USUAL_DAYS or self.split.rows_are == "week_totals":
            return False
        own = lines[first : first + len(week.days)]
        missed = np.median(before.reshape(-1, 7), axis=0)[: len(own)][own == 0]
        return bool(np.count_nonzero(missed) >= _HOLE_DAYS and missed.sum() >= _HOLE_LINES)

    @cached_property
    def _first_day(self) -> int:
        return self.split.end_day - len(next(iter(self.split.daily_lines.values())))

    @cached_property
    def _rows(self) -> dict[str, NDArray[np.int32]]:
        """Each store's lines, and its rows of stock, on each day of the split."""
        rows = {}
        for store_id in self.stores:
            lines = self.split.daily_lines.get(store_id, 0)
            day = self.actuals.lots(store_id).day - self._first_day
            counts = np.bincount(day[day >= 0], None, self.split.end_day - self._first_day)
            rows[store_id] = np.stack([lines + 0 * counts, counts]).astype(np.int32)
        return rows

    @cached_property
    def _gaps(self) -> dict[str, list[range]]:
        found = {}
        for name, store in self.stores.items():
            lines = self._rows[name][0, : self._end_day - self._first_day]
            gaps = Feed(store, to_date(self._end_day), lines, self.actuals.guards).gaps()
            found[name] = [range(to_day(gap.first), to_day(gap.last) + 1) for gap in gaps]
        return found

    @cached_property
    def _end_day(self) -> int:
        """The day after the last that the data hold. Usual days of rest after it are held too."""
        lines = np.sum([rows[0] for rows in self._rows.values()], axis=0)
        if not lines.any():
            return self._first_day
        end = int(np.flatnonzero(lines)[-1]) + 1
        if self.split.rows_are == "week_totals":
            return self._end_of_totals(self._first_day + end)
        recent = np.pad(lines[:end], (NAIVE_DAYS, 0))[-NAIVE_DAYS:].reshape(-1, 7)
        usual = recent.sum(axis=0)  # by weekday, from that of `end`
        rests = usual <= QUIET_SHARE * usual.mean()
        return min(self._first_day + end + int(np.argmin(rests)), self.split.end_day)

    def _end_of_totals(self, end_day: int) -> int:
        """The end of the last whole week of totals."""
        busiest = self.stores[max(self.stores, key=lambda name: self._rows[name][0].sum())]
        end = self.split.end_day
        history = self.split.history(busiest, self.actuals.chain.items, end, end - self._first_day)
        return min(end_day + (history.first_day - end_day) % 7, end - (end - history.first_day) % 7)
