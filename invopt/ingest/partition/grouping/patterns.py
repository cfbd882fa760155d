"""Signs that a store's rows are not what the settings take them for."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import to_date
from invopt.domain.settings.input import InputSettings
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.partition.grouping.partition import Partition
from invopt.runtime.compiling import LEAN, kernel

# All of these are judgements, tried on the public sets of lines and of totals.
_TELLING_CLASHES = 30  # expected second lines on a pair's day; none at all is then no accident
_CLASH_SHARE = 0.02  # of the expected ones
_ONE_WEEKDAY = 0.9  # of the rows; a week may be cut in two at a year's end
_CHAIN_DATES, _STORE_DATES = 4, 10  # that must fall on one weekday
_MONTH_DAYS = 28
_NEGATIVE_DAYS, _NEGATIVE_ROWS = 10, 30  # with more returns than sales, in one store
_STORES_SHOWN = 5


@dataclass
class RowPatterns:
    clashes: int = 0  # sales on a day on which their pair has an earlier one
    expected_clashes: float = 0.0  # were each pair's sales dealt out over the days at random
    daily_stores: list[str] = field(default_factory=list)  # that seem to send day totals
    negative_stores: list[tuple[str, int]] = field(default_factory=list)  # and from which day

    def add(self, other: "RowPatterns") -> None:
        self.clashes += other.clashes
        self.expected_clashes += other.expected_clashes
        self.daily_stores += other.daily_stores
        self.negative_stores += other.negative_stores

    def note(self, store_id: str, lines: Partition, window: range) -> NDArray[np.int32]:
        """Look at one store, and return its sales on each day."""
        sales, returns = np.zeros((2, len(window)), np.int32)
        by_item = np.zeros(lines.item.max(initial=0) + 1, np.int64)
        clashes, varies = _tally(*lines[:3], window.start, sales, returns, by_item)
        self.clashes += clashes
        if varies:  # pairs that always sell one amount have no totals to take apart
            days, rows = np.count_nonzero(sales), by_item[by_item > 1]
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
            notes.warn(
                "negative stores",
                f"Store {_some([store for store, _ in self.negative_stores])} has more negative "
                f"rows than sales, from {to_date(first_day + self.negative_stores[0][1])}. They "
                "were subtracted as returns. If they are sales, as in a stock ledger, write all "
                'sales with one sign; if not, set input.sales_are = "positive".',
            )
        if message := self._totals(daily_rows, settings):
            notes.warn("totals", message)

    def _totals(
        self, daily_rows: dict[str, NDArray[np.int32]], settings: InputSettings
    ) -> str | None:
        chain = np.sum(list(daily_rows.values()), axis=0)
        dates = np.flatnonzero(chain)
        if len(dates) >= _CHAIN_DATES and np.diff(dates).min() >= _MONTH_DAYS:
            return (
                "The transactions' dates are a month or more apart, as those of monthly totals, "
                "which overstate the size of a sale. Export lines, or totals by day or week."
            )
        if settings.rows_are == "week_totals":
            mixed = [s for s, rows in daily_rows.items() if rows.any() and not _is_weekly(rows, 1)]
            if not mixed:
                return None
            return (
                f'input.rows_are is "week_totals", but the rows of store {_some(mixed)} are dated '
                "on several weekdays. Each was spread over the seven days from its date."
            )
        if settings.rows_are == "lines" and settings.states("rows_are"):
            return None
        weekly = [store for store, rows in daily_rows.items() if _is_weekly(rows, _STORE_DATES)]
        if _is_weekly(chain, _CHAIN_DATES):
            cause, value = "The transactions are dated on one weekday", "week_totals"
        elif weekly:
            cause, value = f"The rows of store {_some(weekly)} are on one weekday", "week_totals"
        elif settings.rows_are != "lines":
            return None
        elif _are_totals(self.clashes, self.expected_clashes):
            cause, value = "Hardly any item sells twice in a store's day", "day_totals"
        elif self.daily_stores:
            cause = f"Hardly any item sells twice a day in store {_some(self.daily_stores)}"
            value = "day_totals"
        else:
            return None
        taken = "one sale" if settings.rows_are == "lines" else "one day's sales"
        return (
            f"{cause}, so the rows look like {value.replace('_', ' ')}. Each was taken as {taken}, "
            f'which raises reorder points. If they are totals, set input.rows_are = "{value}"; if '
            'each is a sale, "lines".'
        )


@kernel(**LEAN)
def _tally(
    item: NDArray[np.int32],
    moment: NDArray[np.int64],
    quantity: NDArray[np.int64],
    first_day: int,
    sales: NDArray[np.int32],
    returns: NDArray[np.int32],
    by_item: NDArray[np.int64],
) -> tuple[int, bool]:
    """Fill the last three; return the clashes, and whether any pair sells different amounts."""
    clashes, varies = 0, False
    last_item = last_day = last_quantity = -1
    for row in range(len(item)):
        day = moment[row] // DAY_MS - first_day
        if quantity[row] <= 0:
            returns[day] += 1
            continue
        sales[day] += 1
        by_item[item[row]] += 1
        is_same = item[row] == last_item
        clashes += is_same & (day == last_day)
        varies |= is_same & (quantity[row] != last_quantity)
        last_item, last_day, last_quantity = item[row], day, quantity[row]
    return clashes, varies


def _are_totals(clashes: int, expected: float) -> bool:
    return expected >= _TELLING_CLASHES and clashes <= _CLASH_SHARE * expected


def _is_weekly(rows: NDArray[np.integer], fewest_dates: int) -> bool:
    by_weekday = np.bincount(np.arange(len(rows)) % 7, rows)
    dates = np.count_nonzero(rows[by_weekday.argmax() :: 7])
    return bool(dates >= fewest_dates and by_weekday.max() >= _ONE_WEEKDAY * by_weekday.sum())


def _some(stores: list[str]) -> str:
    more = len(stores) - _STORES_SHOWN
    return ", ".join(sorted(stores)[:_STORES_SHOWN]) + f" and {more:,} more" * (more > 0)
