"""What a division's stores together say about each item, and how it is stored."""

from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.items import Items, find_items
from invopt.forecast.calendar import Calendar
from invopt.forecast.grids import Grid
from invopt.forecast.patterns.effects import Effects
from invopt.forecast.patterns.seasons import AHEAD_WEEKS


@dataclass(frozen=True)
class Patterns:
    effects: Effects
    season: NDArray[np.float32]  # by item and week, to AHEAD_WEEKS past the history; or no weeks

    def season_by_day(self, item: NDArray[np.int32], days: range) -> Grid | float:
        """The seasonal index by pair and day, or 1 if there are no seasons.

        Args:
            item: The pairs' positions in the item table.
            days: Counted from the as-of date.
        """
        if not self.season.shape[1]:
            return 1.0
        weeks = self.season.shape[1]
        week = np.clip(np.array(days, int) // 7 + weeks - AHEAD_WEEKS, 0, weeks - 1)
        return self.season[item][:, week]

    def effect_by_day(
        self,
        history: StoreHistory,
        items: Items,
        item: NDArray[np.int32],
        calendar: Calendar,
        days: range,
    ) -> Grid | float:
        """What events multiply demand by, by pair and day, or 1 if there are none.

        Args:
            history, calendar: The store's events and its weekday weights.
            items, item: The item table, and the pairs' positions in it, ascending.
            days: Counted from the as-of date.
        """
        if not len(self.effects.key) or not len(history.events.name):
            return 1.0
        dates = range(history.as_of_day + days.start, history.as_of_day + days.stop)
        return self.effects.by_day(history, items, item, dates, calendar.weekday_weight)

    def by_day(
        self,
        history: StoreHistory,
        items: Items,
        item: NDArray[np.int32],
        calendar: Calendar,
        days: range,
    ) -> Grid | float:
        """The season times the effect of events.

        Args:
            history, items, item, calendar, days: As for `effect_by_day`.
        """
        effect = self.effect_by_day(history, items, item, calendar, days)
        return self.season_by_day(item, days) * effect


@dataclass(frozen=True)
class Priors:
    """A row for each item; all zero for an item that the division did not sell.

    A store's traffic is its lines of all items on an ordinary day.
    """

    lines: NDArray[np.float64]
    traffic: NDArray[np.float64]  # the division's, times exposure and `trend`, since the launch
    launch_day: NDArray[np.int64]  # 0 unless it was launched within the history
    trend: NDArray[np.float64]  # by week, the item's level relative to the last week's
    store_variance: NDArray[np.float64]  # of its share of traffic, relative to the mean's square
    large_size: NDArray[np.int64]  # base units that 19 lines in 20 do not exceed
    size: NDArray[np.int64]  # the commonest sizes, in base units
    size_share: NDArray[np.float64]
    size_lines: NDArray[np.float64]  # how many of a pair's own lines those sizes are worth
    first_sale_day: NDArray[np.int64]
    usual_rate: NDArray[np.float64]  # lines a day in a store of median traffic
    shortage: NDArray[np.bool_]  # by day, across the division; no days if no item had one
    patterns: Patterns

    def to_table(self, items: Items) -> pa.Table:
        """All but the effects of events, which are not by item.

        Args:
            items: The item table that the priors were learnt with.
        """
        arrays = {name: getattr(self, name) for name in _BY_ITEM} | {"season": self.patterns.season}
        kept = (self.lines > 0) | (self.patterns.season.shape[1] > 0)
        columns = {"item_id": pa.array(items.item_id[kept], pa.string())}
        for name, values in arrays.items():
            if values.ndim == 1:
                columns[name] = pa.array(values[kept])
            elif width := values.shape[1]:
                columns[name] = pa.FixedSizeListArray.from_arrays(
                    pa.array(values[kept].ravel()), width
                )
        return pa.table(columns)

    @classmethod
    def from_table(cls, table: pa.Table, items: Items, effects: Effects) -> "Priors":
        """Read stored priors.

        Args:
            table: What `to_table` gave, in any format.
            items: The item table to lay them out by. Rows of other items are dropped.
            effects: Those of events, which are stored apart.
        """
        item = find_items(table, items)
        # Without days or weeks these are not stored, and format 1 had none of them.
        arrays: dict[str, np.ndarray] = {
            "first_sale_day": np.zeros(len(items), np.int64),
            "usual_rate": np.zeros(len(items)),
            "shortage": np.zeros((len(items), 0), bool),
            "season": np.zeros((len(items), 0), np.float32),
        }
        for name in table.column_names[1:]:
            column = table[name].combine_chunks()
            if pa.types.is_fixed_size_list(column.type):
                values = np.asarray(column.flatten()).reshape(-1, column.type.list_size)
            else:
                values = np.asarray(column)
            arrays[name] = np.zeros((len(items), *values.shape[1:]), values.dtype)
            arrays[name][item[item >= 0]] = values[item >= 0]
        return cls(patterns=Patterns(effects, arrays.pop("season")), **arrays)


_BY_ITEM = [field.name for field in fields(Priors) if field.name != "patterns"]
