"""What a store would record of a replay: the sales that its stock allowed, and that stock."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import Lines, OlderSales, StoreHistory
from invopt.domain.records import StockCounts
from invopt.forecast.grids import later_in_cell


class OwnSales:
    def __init__(self, first_day: int) -> None:
        self._first_day = first_day
        self._lines: list[Lines] = []
        self._counts: list[StockCounts] = []

    def add(
        self, lines: Lines, day: int, stock: NDArray[np.int64], lost: NDArray[np.int64]
    ) -> None:
        """`stock` and `lost` are by item and day, from `day`. A day's last lines are lost."""
        cell = lines.item.astype(np.int64) * stock.shape[1] + lines.day - day
        later = later_in_cell(cell, lines.quantity)
        sold = np.minimum(lines.quantity, lines.quantity + later - lost.ravel()[cell])
        self._lines.append(lines._replace(quantity=sold).where(sold > 0))
        # As `StockCounts` allows, only the counts at or beside an empty shelf are kept.
        empty = np.pad(stock <= 0, ((0, 0), (1, 1)), constant_values=True)
        item, at = np.nonzero(empty[:, :-2] | empty[:, 1:-1] | empty[:, 2:])
        self._counts.append(
            StockCounts(item.astype(np.int32), (day + at).astype(np.int32), stock[item, at])
        )

    def seen(self, history: StoreHistory) -> StoreHistory:
        """The history, with the replay's records in place of the real ones."""
        if not self._lines:
            return history
        lines = Lines(*_joined(history.lines, self._first_day, self._lines))
        stock = StockCounts(*_joined(history.stock, self._first_day, self._counts))
        recent = lines.day >= history.first_day
        aged = lines.where(~recent & (lines.day >= self._first_day))
        return replace(
            history,
            lines=lines.where(recent),
            stock=StockCounts._make(column[stock.day >= history.first_day] for column in stock),
            older=_older(history, self._first_day, aged),
            total_days=min(history.total_days, 1),
        )


def _joined(real: Lines | StockCounts | OlderSales, until: int, parts: list) -> list[np.ndarray]:
    """The real records before a day and then the parts, by item and day."""
    earlier = [column[real.day < until] for column in real]
    columns = [np.concatenate(column) for column in zip(earlier, *parts, strict=True)]
    order = np.lexsort((columns[1], columns[0]))
    return [column[order] for column in columns]


def _older(history: StoreHistory, until: int, lines: Lines) -> OlderSales:
    if not len(history.older.day) or not len(lines.day):
        return history.older
    first = np.flatnonzero(np.diff(lines.item, prepend=-1) | np.diff(lines.day, prepend=0))
    count = np.diff(first, append=len(lines.day)).astype(np.int32)
    totals = (lines.item[first], lines.day[first], count, np.add.reduceat(lines.quantity, first))
    return OlderSales(*_joined(history.older, until, [totals]))
