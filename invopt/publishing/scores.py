"""The scores table, with a row for each pair and past week, and its sums for a division's week.

Quantities in the table are in units, and those in the sums are values at unit cost.
"""

from datetime import date, timedelta
from typing import Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import BaseModel

from invopt.publishing.manifest import Additive
from invopt.settings.targets import Target

COUNTED, REPLAYED = "stock", "replay"  # what a source column holds

SCORES = pa.schema(
    [
        pa.field("as_of", pa.date32(), nullable=False),  # of the policies in force
        pa.field("division", pa.string(), nullable=False),
        pa.field("store_id", pa.string(), nullable=False),
        pa.field("item_id", pa.string(), nullable=False),
        pa.field("week", pa.date32(), nullable=False),  # its first day
        pa.field("days", pa.int64(), nullable=False),
        pa.field("planned", pa.bool_(), nullable=False),  # the pair had a row in `policies`
        pa.field("live", pa.bool_(), nullable=False),  # those policies were exported to the store
        pa.field("unit_cost", pa.float64(), nullable=False),
        pa.field("sales", pa.float64(), nullable=False),
        pa.field("lines", pa.int64(), nullable=False),
        # The days on which demand could be seen. The next three are over those alone.
        pa.field("observed_days", pa.float64(), nullable=False),
        pa.field("promised_demand", pa.float64(), nullable=False),
        pa.field("naive_demand", pa.float64(), nullable=False),
        pa.field("realised_demand", pa.float64(), nullable=False),
        pa.field("promised_stock", pa.float64(), nullable=False),
        pa.field("realised_stock", pa.float64(), nullable=False),
        pa.field("stock_source", pa.string(), nullable=False),
        pa.field("counted_stock", pa.float64()),  # whoever's policies the store ran
        pa.field("promised_stockouts", pa.float64(), nullable=False),  # this and the next: lines
        pa.field("realised_stockouts", pa.float64(), nullable=False),
        pa.field("stockouts_source", pa.string(), nullable=False),
        pa.field("promised_spoilage", pa.float64()),  # null without daily policies
        pa.field("realised_spoilage", pa.float64()),  # this and the next: null unless perishable
        pa.field("spoilage_source", pa.string()),
    ]
)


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
    pairs_left_out: int = 0  # their item has left the items table, or its unit is in doubt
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
