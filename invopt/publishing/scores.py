"""The scores table, with a row for each pair and past week, and its sums for a division's week.

Quantities in the table are in units, and those in the sums are values at unit cost.
"""

from datetime import date, timedelta
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from invopt.domain.settings.targets import Target
from invopt.publishing.manifest import Additive
from invopt.storage.columns import (
    DATE,
    DIVISION,
    FLAG,
    ITEM_ID,
    NUMBER,
    STORE_ID,
    TEXT,
    UNIT_COST,
    WHOLE,
    OutputColumn,
    OutputTable,
)

COUNTED, REPLAYED = "stock", "replay"  # what a source column holds

SCORES_TABLE = OutputTable(
    "A row for each pair and past week. Quantities are in units. A replaced item counts under its "
    "successor.",
    [
        OutputColumn("as_of", DATE, "The as-of date of the policies that were in force."),
        DIVISION,
        STORE_ID,
        ITEM_ID,
        OutputColumn("week", DATE, "The week's first day."),
        OutputColumn("days", WHOLE, "Its number of days, seven at most."),
        OutputColumn("planned", FLAG, "Whether the pair had a row in `policies`."),
        OutputColumn("live", FLAG, "Whether those policies were exported to the store."),
        UNIT_COST,
        OutputColumn("sales", NUMBER, "The units sold, as recorded."),
        OutputColumn("lines", WHOLE, "The lines, as recorded."),
        OutputColumn(
            "observed_days",
            NUMBER,
            "The time in which the store was open and no empty shelf hid the demand.",
        ),
        OutputColumn("promised_demand", NUMBER, "The forecast for that time."),
        OutputColumn(
            "naive_demand",
            NUMBER,
            "What the mean of the eight weeks before would have forecast for it.",
        ),
        OutputColumn("realised_demand", NUMBER, "The demand in that time."),
        OutputColumn("promised_stock", NUMBER, "The expected mean stock on hand."),
        OutputColumn("realised_stock", NUMBER, "The mean stock on hand that followed."),
        OutputColumn(
            "stock_source",
            TEXT,
            "`stock` if that comes from the store's counts, or `replay` if from the simulator.",
        ),
        OutputColumn(
            "counted_stock",
            NUMBER,
            "The mean count, whoever's policies the store ran.",
            nullable=True,
        ),
        OutputColumn("promised_stockouts", NUMBER, "The expected lines short."),
        OutputColumn("realised_stockouts", NUMBER, "The lines short that followed."),
        OutputColumn("stockouts_source", TEXT, "`stock` or `replay`, for the lines short."),
        OutputColumn(
            "promised_spoilage",
            NUMBER,
            "The expected spoilage, if there were daily policies.",
            nullable=True,
        ),
        OutputColumn(
            "realised_spoilage",
            NUMBER,
            "The spoilage that followed, if the item is perishable.",
            nullable=True,
        ),
        OutputColumn(
            "spoilage_source", TEXT, "`stock` or `replay`, for the spoilage.", nullable=True
        ),
    ],
)
SCORES = SCORES_TABLE.schema


class DemandSums(Additive):
    """Over the days on which demand could be seen."""

    promised: float = 0.0
    naive: float = 0.0
    realised: float = 0.0
    unplanned: float = 0.0  # the part of `realised` in pairs without a forecast
    error: float = 0.0  # this and the next: absolute errors, pair by pair
    naive_error: float = 0.0
    unobserved: float = 0.0  # the forecast of the other days

    @property
    def bias(self) -> float | None:
        return self.promised / self.realised - 1 if self.realised else None

    @property
    def naive_bias(self) -> float | None:
        return self.naive / self.realised - 1 if self.realised else None

    @property
    def error_share(self) -> float | None:
        return self.error / self.realised if self.realised else None

    @property
    def naive_error_share(self) -> float | None:
        return self.naive_error / self.realised if self.realised else None


class LineMoments(Additive):
    """Sums over the forecast pairs of their forecast f and demand y, in lines of the usual size."""

    pairs: int = 0
    f: float = 0.0
    y: float = 0.0
    ff: float = 0.0
    fy: float = 0.0
    yy: float = 0.0
    yy_over_f: float = 0.0

    @classmethod
    def of(cls, f: NDArray[np.float64], y: NDArray[np.float64]) -> Self:
        """Sum over one week's pairs.

        Args:
            f, y: Each pair's forecast, which is above 0, and its demand, in lines.
        """
        sums = {"f": f.sum(), "y": y.sum(), "ff": f @ f, "fy": f @ y, "yy": y @ y}
        return cls(pairs=len(f), **sums, yy_over_f=(y * y / f).sum())


class Promised(Additive):
    """A promise and its outcome, over the same pairs."""

    pairs: float = 0.0
    promised: float = 0.0
    realised: float = 0.0
    # What the two are shares of: lines for stock-outs, and demand for spoilage.
    promised_base: float = 0.0
    realised_base: float = 0.0

    @property
    def promised_share(self) -> float | None:
        return self.promised / self.promised_base if self.promised_base else None

    @property
    def realised_share(self) -> float | None:
        return self.realised / self.realised_base if self.realised_base else None


class ShelfSums(Additive):
    stock: Promised = Promised()  # on an average day
    stockouts: Promised = Promised()
    spoilage: Promised = Promised()


class Recorded(Additive):
    """What the stores' own records show, whoever's policies they ran. Nothing here is replayed."""

    stores: int = 0
    sales: float = 0.0
    stores_counted: int = 0
    pairs_counted: int = 0
    stock: float = 0.0
    lines_counted: float = 0.0  # forecast lines of the pairs with a count
    lines_empty: float = 0.0  # the same, each times the share of its counts that found nothing
    lines: float = 0.0  # of the pairs that are counted daily
    stockouts: float = 0.0
    fresh_demand: float = 0.0  # of the pairs whose spoilage the counts show
    spoilage: float = 0.0


class ScoreSums(Additive):
    pairs: int = 0
    pairs_left_out: int = 0  # their item has left the items table, or its unit is suspect
    demand: DemandSums = DemandSums()
    moments: LineMoments = LineMoments()
    counted: ShelfSums = ShelfSums()  # by the stock table, under our policies
    replayed: ShelfSums = ShelfSums()  # the other pairs
    # The replay of all pairs, counted or not: a series that does not jump when its source changes.
    replay_stock: float = 0.0
    replay_stockouts: float = 0.0
    lines: float = 0.0
    planned: Promised = Promised()  # stock-outs of the pairs with a row, which a target counts
    recorded: Recorded = Recorded()


class ScoredWeek(BaseModel):
    """Up to seven days of one division, under one publication."""

    week: date
    days: int
    as_of: date
    run_id: str
    live: bool
    digest: str  # of what it was scored on
    lead_in_days: int  # of sales before it, which the naive forecast had
    stock_rows: int = 0  # of the stock table, dated within it
    target: Target | None = None  # that the policies were planned for
    has_rows: bool = True  # false once they are pruned
    stores_left_out: dict[str, str] = {}  # each with the reason
    sums: ScoreSums = ScoreSums()

    @property
    def end(self) -> date:
        """The day after its last."""
        return self.week + timedelta(days=self.days)
