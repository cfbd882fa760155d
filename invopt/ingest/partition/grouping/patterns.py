"""Signs that a store's rows are not what the settings take them for."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import to_date
from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.partition.additive import Additive
from invopt.ingest.partition.grouping.partition import Partition

# Heuristics, tried on the public sets of lines and of totals.
_FEWEST_CLASHES = 30  # expected second lines on a pair's day; none at all is then no accident
_CLASH_SHARE = 0.02  # of the expected ones
_ONE_WEEKDAY = 0.9  # of the rows; a week may be cut in two at a year's end
_CHAIN_DATES, _STORE_DATES = 4, 10  # that must fall on one weekday
_MONTH_DAYS = 28
_NEGATIVE_DAYS, _NEGATIVE_ROWS = 10, 30  # with more returns than sales, in one store
_STORES_SHOWN = 5


@dataclass
class RowPatterns(Additive):
    clashes: int = 0  # sales on a day on which their pair has an earlier one
    expected_clashes: float = 0.0  # were each pair's sales dealt out over the days at random
    daily_stores: list[str] = field(default_factory=list)  # that seem to send day totals
    negative_stores: list[tuple[str, int]] = field(default_factory=list)  # and from which day

    def note(self, store_id: str, lines: Partition, window: range) -> NDArray[np.int32]:
        """Look at one store, and return its sales on each day."""
        sold = lines.quantity > 0
        day = lines.moment // DAY_MS - window.start
        returns = np.bincount(day[~sold], minlength=len(window))
        item = lines.item[sold]
        day = day[sold]
        quantity = lines.quantity[sold]
        sales = np.bincount(day, minlength=len(window)).astype(np.int32)
        same_item = item[1:] == item[:-1]
        clashes = int(np.count_nonzero(same_item & (day[1:] == day[:-1])))
        self.clashes += clashes
        # Pairs that always sell one amount have no totals to take apart.
        if (same_item & (quantity[1:] != quantity[:-1])).any():
            days = np.count_nonzero(sales)
            rows = np.bincount(item)
            rows = rows[rows > 1]
            expected = float((rows - days * (1 - (1 - 1 / days) ** rows)).sum())
            self.expected_clashes += expected
            if _are_totals(clashes, expected):
                self.daily_stores.append(store_id)
        if returns.sum() >= _NEGATIVE_ROWS:
            self._note_returns(store_id, sales, returns)
        return sales

    def _note_returns(
        self, store_id: str, sales: NDArray[np.integer], returns: NDArray[np.integer]
    ) -> None:
        """Both are by day. Look for a last or first stretch in which the sign is the other one."""
        for order in (slice(None), slice(None, None, -1)):
            end = int(np.cumsum((returns - sales)[order]).argmax()) + 1
            negative, positive = returns[order][:end], sales[order][:end]
            many = negative.sum() >= max(_NEGATIVE_ROWS, positive.sum())
            if many and np.count_nonzero(negative > positive) >= _NEGATIVE_DAYS:
                first = len(sales) - end if order.step else int(np.flatnonzero(returns)[0])
                self.negative_stores.append((store_id, first))
                return

    def warn(
        self,
        daily_rows: dict[str, NDArray[np.int32]],
        first_day: int,
        settings: InputSettings,
        notes: ReadNotes,
    ) -> None:
        if self.negative_stores and not settings.states("sales_are"):
            stores = _some([store for store, _ in self.negative_stores])
            day = to_date(first_day + self.negative_stores[0][1])
            notes.warn("negative stores", Finding("stores_mostly_negative", stores=stores, day=day))
        if finding := self._totals(daily_rows, settings):
            notes.warn("totals", finding)

    def _totals(
        self, daily_rows: dict[str, NDArray[np.int32]], settings: InputSettings
    ) -> Finding | None:
        if settings.rows_are == "month_totals":
            return Finding("month_totals_are_rough")
        chain = np.sum(list(daily_rows.values()), axis=0)
        dates = np.flatnonzero(chain)
        if len(dates) >= _CHAIN_DATES and np.diff(dates).min() >= _MONTH_DAYS:
            return Finding("monthly_totals")
        if settings.rows_are == "week_totals":
            mixed = [s for s, rows in daily_rows.items() if rows.any() and not _is_weekly(rows, 1)]
            return (
                Finding("week_totals_on_several_weekdays", stores=_some(mixed)) if mixed else None
            )
        if settings.rows_are == "lines" and settings.states("rows_are"):
            return None
        weekly = [store for store, rows in daily_rows.items() if _is_weekly(rows, _STORE_DATES)]
        is_weekly = _is_weekly(chain, _CHAIN_DATES)
        if is_weekly or weekly:
            code = "chain_on_one_weekday" if is_weekly else "stores_on_one_weekday"
            cause = Finding(code, stores=_some(weekly))
            taken = "taken_as_one_sale" if settings.rows_are == "lines" else "taken_as_one_day"
            return Finding("rows_look_like_week_totals", cause=cause, taken=Finding(taken))
        is_daily = _are_totals(self.clashes, self.expected_clashes)
        if settings.rows_are != "lines" or not (is_daily or self.daily_stores):
            return None
        code = "chain_sells_once_a_day" if is_daily else "stores_sell_once_a_day"
        cause = Finding(code, stores=_some(self.daily_stores))
        return Finding("rows_look_like_day_totals", cause=cause)


def _are_totals(clashes: int, expected: float) -> bool:
    return expected >= _FEWEST_CLASHES and clashes <= _CLASH_SHARE * expected


def _is_weekly(rows: NDArray[np.integer], fewest_dates: int) -> bool:
    by_weekday = np.bincount(np.arange(len(rows)) % 7, rows)
    dates = np.count_nonzero(rows[by_weekday.argmax() :: 7])
    return bool(dates >= fewest_dates and by_weekday.max() >= _ONE_WEEKDAY * by_weekday.sum())


def _some(stores: list[str]) -> str:
    more = len(stores) - _STORES_SHOWN
    shown = ", ".join(sorted(stores)[:_STORES_SHOWN])
    return Finding("stores_and_more", stores=shown, more=more) if more > 0 else shown
