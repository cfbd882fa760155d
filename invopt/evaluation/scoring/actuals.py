"""What happened, as a split holds it, and for which weeks and stores it can be trusted."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import to_date, to_day
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.records import Lots
from invopt.domain.settings.operations import GuardSettings
from invopt.domain.stores import Chain, Store
from invopt.evaluation.scoring.demand import NAIVE_DAYS
from invopt.evaluation.scoring.weeks import InForce
from invopt.ingest.partition.split import Split
from invopt.ingest.records.stored import read_lots
from invopt.publishing.checks.feed import QUIET_SHARE
from invopt.publishing.checks.screening import Feed
from invopt.publishing.manifest import Gap

# A store is left out of a week with so many days in a gap. Fewer may be the weekend beside one.
_GAP_DAYS = 3
# By judgement, also with so many silent days that usually have so many lines. One may be a holiday.
_HOLE_DAYS, _HOLE_LINES = 2, 12
_USUAL_DAYS = 21  # at least, to tell what is usual


@dataclass(frozen=True)
class Actuals:
    split: Split
    chain: Chain
    divisions: Collection[str]  # those whose stores' lines were read and found fit
    guards: GuardSettings

    @property
    def items(self) -> Items:
        return self.chain.items

    def history(self, store: Store, days: range) -> StoreHistory:
        """These days and those before, so that nothing that came later alters a week's score."""
        first, end = days.start - NAIVE_DAYS, days.stop
        if self.split.rows_are == "week_totals":  # the totals that hold the last day must be whole
            end = min(end + 6, self.split.end_day)
        return self.split.history(store, self.items, end, end - first)

    def lead_in_days(self, week: InForce) -> int:
        return min(week.days.start - self.split.first_day, NAIVE_DAYS)

    def lots(self, store_id: str) -> Lots:
        has_counts = self.split.counts.get("stock_used") and store_id in self.split.with_records
        return read_lots(self.split.scratch, store_id) if has_counts else Lots()

    def of_stores(self, store_ids: Collection[str]) -> "Feeds":
        stores = {s.store_id: s for s in self.chain.stores if s.store_id in store_ids}
        return Feeds(self, stores)


@dataclass(frozen=True)
class Feeds:
    """The lines and counts of some stores on each day. It has those still in the stores table."""

    actuals: Actuals
    stores: dict[str, Store]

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

    def left_out(self, week: InForce) -> dict[str, str]:
        reasons = {name: self._reason(name, week) for name in week.stores}
        return {name: reason for name, reason in reasons.items() if reason}

    def _reason(self, store_id: str, week: InForce) -> str | None:
        if (store := self.stores.get(store_id)) is None:
            return "no longer listed"
        if store.closed_on and store.closed_on < week.end:
            return "closed"
        if store.opened_on and store.opened_on >= week.end:
            return "not yet open"
        missing = sum(
            max(
                min(to_day(gap.last) + 1, week.days.stop) - max(to_day(gap.first), week.days.start),
                0,
            )
            for gap in self._gaps[store_id]
        )
        is_silent = missing >= min(_GAP_DAYS, len(week.days)) or not self._rows[store_id][0].any()
        return "a gap in its feed" if is_silent or self._has_hole(store_id, week) else None

    def _has_hole(self, store_id: str, week: InForce) -> bool:
        """Days without a line, too few for a run's guard, that would still flatter a replay."""
        lines, first = self._rows[store_id][0], week.days.start - self._first_day
        before = lines[max(first - NAIVE_DAYS, first % 7) : first]
        if len(before) < _USUAL_DAYS or self.actuals.split.rows_are == "week_totals":
            return False
        own = lines[first : first + len(week.days)]
        missed = np.median(before.reshape(-1, 7), axis=0)[: len(own)][own == 0]
        return bool(np.count_nonzero(missed) >= _HOLE_DAYS and missed.sum() >= _HOLE_LINES)

    @cached_property
    def _first_day(self) -> int:
        split = self.actuals.split
        return split.end_day - len(next(iter(split.daily_lines.values())))

    @cached_property
    def _rows(self) -> dict[str, NDArray[np.int32]]:
        """Each store's lines, and its rows of stock, on each day of the split."""
        rows = {}
        for store_id in self.stores:
            lines = self.actuals.split.daily_lines.get(store_id, 0)
            day = self.actuals.lots(store_id).day - self._first_day
            counts = np.bincount(day[day >= 0], None, self.actuals.split.end_day - self._first_day)
            rows[store_id] = np.stack([lines + 0 * counts, counts]).astype(np.int32)
        return rows

    @cached_property
    def _gaps(self) -> dict[str, list[Gap]]:
        as_of, days = to_date(self._end_day), self._end_day - self._first_day
        return {
            name: Feed(store, as_of, self._rows[name][0, :days], self.actuals.guards).gaps()
            for name, store in self.stores.items()
        }

    @cached_property
    def _end_day(self) -> int:
        """The day after the last that the data hold. Usual days of rest after it are held too."""
        lines = np.sum([rows[0] for rows in self._rows.values()], axis=0)
        if not lines.any():
            return self._first_day
        end = int(np.flatnonzero(lines)[-1]) + 1
        if self.actuals.split.rows_are == "week_totals":
            return self._end_of_totals(self._first_day + end)
        recent = np.pad(lines[:end], (NAIVE_DAYS, 0))[-NAIVE_DAYS:].reshape(-1, 7)
        usual = recent.sum(axis=0)  # by weekday, from that of `end`
        rests = usual <= QUIET_SHARE * usual.mean()
        return min(self._first_day + end + int(np.argmin(rests)), self.actuals.split.end_day)

    def _end_of_totals(self, end_day: int) -> int:
        """The end of the last whole week of totals."""
        split, busiest = self.actuals.split, max(self.stores, key=lambda s: self._rows[s][0].sum())
        days = split.end_day - self._first_day
        start = split.history(
            self.stores[busiest], self.actuals.items, split.end_day, days
        ).first_day
        return min(end_day + (start - end_day) % 7, split.end_day - (split.end_day - start) % 7)
