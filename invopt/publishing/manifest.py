"""The manifest: what a run read, what it found, and what its checks said."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Any, Literal, Self

from pydantic import BaseModel

from invopt import __version__
from invopt.domain.findings.finding import Finding
from invopt.domain.findings.models import ModelWithFindings
from invopt.planning.review.notices import Notice
from invopt.publishing.dc_summary import DcSummary
from invopt.publishing.jumps import Jump, describe_jumps
from invopt.publishing.run import FORMAT_VERSION

SETTLING_WEEKS = (0, 1, 2, 4, 8, 13, 26, 52)


class Additive(BaseModel):
    """Figures of parts that add up to those of the whole."""

    @classmethod
    def sum(cls, parts: Iterable[Self]) -> Self:
        """Add field by field, and lists entry by entry.

        Args:
            parts: Without any, all figures are 0.
        """
        whole, parts = cls(), list(parts)
        for name, zero in whole:
            values = [getattr(part, name) for part in parts]
            if isinstance(zero, Additive):
                setattr(whole, name, zero.sum(values))
            elif isinstance(zero, list):
                setattr(whole, name, [sum(column) for column in zip(zero, *values, strict=True)])
            else:
                setattr(whole, name, sum(values, zero))
        return whole


class Totals(Additive):
    """Sums over pairs. Values are in the currency of `unit_cost`."""

    pairs: int = 0
    stock_value: float = 0.0
    demand_value_per_day: float = 0.0
    lines_per_day: float = 0.0
    stockouts_per_day: float = 0.0
    cost_per_day: float = 0.0

    @property
    def days_of_supply(self) -> float | None:
        return self.stock_value / self.demand_value_per_day if self.demand_value_per_day else None

    @property
    def share_short(self) -> float | None:
        return self.stockouts_per_day / self.lines_per_day if self.lines_per_day else None


class StockFigures(Additive):
    """The stock on hand of the pairs with a recent count, at cost."""

    pairs: int = 0
    value: float = 0.0
    dead_value: float = 0.0  # of pairs that are forecast to sell nothing
    # Above what the policy would ever hold, in pairs that sell: now and after SETTLING_WEEKS.
    excess_value: list[float] = [0.0] * len(SETTLING_WEEKS)
    order_lines: int = 0
    order_value: float = 0.0

    @property
    def settling_weeks(self) -> int | None:
        """Until nine tenths of the excess have sold; None if that takes over a year."""
        left = zip(SETTLING_WEEKS, self.excess_value, strict=True)
        return next((weeks for weeks, value in left if value <= self.excess_value[0] / 10), None)


class FreshFigures(Additive):
    """The coming week of the perishable pairs. Values are at cost."""

    pairs: int = 0
    demand_value: float = 0.0
    spoilage_value: float = 0.0
    lost_sales_value: float = 0.0
    markdown_saving: float = 0.0


class Figures(Additive):
    """The published policies, and how they compare with today's settings where those are known."""

    planned: Totals = Totals()  # all pairs
    compared: Totals = Totals()  # the pairs that have a setting today, under the new policies
    today: Totals = Totals()  # the same pairs under today's settings
    surge_value: float = 0.0  # to buy, once, for the pairs whose stock rises
    released_value: float = 0.0  # freed, as it sells, in the pairs whose stock falls
    not_stocked: Totals = Totals()  # the pairs that sell but for which stock does not pay
    not_stocked_today: Totals = Totals()  # those of them with a setting, under that setting
    unforeseen_lines_per_day: float = 0.0  # short for want of a history, and in no pair's row
    discontinued_lines_per_day: float = 0.0  # in `planned`, all short, and outside any target
    stock: StockFigures = StockFigures()
    fresh: FreshFigures = FreshFigures()

    @property
    def stockouts_per_day(self) -> float:
        """All that are promised."""
        return self.planned.stockouts_per_day + self.unforeseen_lines_per_day

    @property
    def share_short(self) -> float | None:
        lines = self.planned.lines_per_day + self.unforeseen_lines_per_day
        return self.stockouts_per_day / lines if lines else None

    @property
    def service(self) -> float | None:
        """The share of lines served in full, as a target counts them."""
        lines = self.planned.lines_per_day - self.discontinued_lines_per_day
        short = self.planned.stockouts_per_day - self.discontinued_lines_per_day
        return 1 - max(short, 0) / lines if lines > 1e-9 else None


class Change(BaseModel):
    """One pair's move from today's setting or, without one, from the last published policy."""

    store_id: str
    item_id: str
    name: str
    status: str
    old_reorder_point: float
    old_order_up_to: float
    reorder_point: float
    order_up_to: float
    stock_value_change: float


class Shift(BaseModel):
    """The stock value of a store or an item, in the last publication and in this run."""

    id: str
    name: str = ""
    before: float
    after: float

    @property
    def change(self) -> float:
        return self.after - self.before


class PairShift(Shift):
    """The id is the item's. Each tuple holds the value before and after."""

    store_id: str
    reorder_point: tuple[float, float]
    order_up_to: tuple[float, float]
    unit_cost: tuple[float, float]
    demand_per_day: tuple[float, float]


class Comparison(BaseModel):
    """What the guard on stock value saw, and the largest causes."""

    since: date
    stores_compared: int
    before: float
    after: float
    stores: list[Shift]
    items: list[Shift]
    pairs: list[PairShift]
    settings: list[str]  # that have changed, in words


class Gap(BaseModel):
    """Days in a row on which a store would usually have sold and its feed shows next to nothing."""

    first: date
    last: date


class StoreSummary(ModelWithFindings, BaseModel):
    dc: str
    planned_in: str | None  # the run that computed its policies; None if it has none
    fault: Finding | None = None  # why this run did not compute them
    doubt: Finding | None = None  # a fault that could not stop it, for lack of earlier policies
    closed_on: date | None = None  # set once that day has come
    gaps: list[Gap] = []
    notices: dict[str, Notice] = {}  # by kind
    stockout_price: float | None = None  # of a line, if its division's target set it


class DivisionSummary(ModelWithFindings, BaseModel):
    verdict: Literal["passed", "held", "refused"]
    reason: Finding = Finding.stored("")  # empty if it passed
    fingerprint: str = ""
    stores: dict[str, StoreSummary] = {}
    by_dc: dict[str, Figures] = {}
    statuses: dict[str, int] = {}
    largest_changes: list[Change] = []
    pairs_published_before: int = 0
    pairs_changed: int = 0  # of those
    pairs_with_unpacking: int = 0  # the others have no case size, so were not evaluated
    unusable_settings: int = 0  # today's settings with one level missing, or s above S
    rejects: int = 0
    optional_tables: list[str] = []  # that have rows for it
    leaving: dict[str, str] = {}  # see `Publication.leaving`; each with the run that planned it
    comparison: Comparison | None = None  # if its stock value holds it

    @property
    def figures(self) -> Figures:
        return Figures.sum(self.by_dc.values())

    @property
    def stockout_price(self) -> float | None:
        """What its target made a short line cost."""
        prices = (store.stockout_price for store in self.stores.values())
        return next((price for price in prices if price is not None), None)

    @property
    def sources(self) -> dict[str, str]:
        """For each store that has policies, the run that computed them."""
        return {name: store.planned_in for name, store in self.stores.items() if store.planned_in}


class Manifest(ModelWithFindings, BaseModel):
    format_version: int = FORMAT_VERSION
    package_version: str = __version__
    run_id: str
    as_of: date
    started_at: datetime
    settings: dict[str, Any]
    backfill: bool = False
    data: str = ""  # empty for a run that only brings dc decisions up to date
    input_files: dict[str, Any] = {}  # name -> fingerprint
    counts: dict[str, int] = {}  # of input rows
    timings_seconds: dict[str, float] = {}
    warnings: list[Finding] = []
    jumps: list[Jump] = []
    chain_divisions: list[str] = []  # all in the stores table, in this run or not
    items_without_case_size: int = 0
    rejects_without_division: int = 0
    divisions: dict[str, DivisionSummary] = {}
    dcs: dict[str, DcSummary] = {}

    @property
    def stores(self) -> dict[str, StoreSummary]:
        """Those of all its divisions, by id."""
        parts = self.divisions.values()
        return {name: store for part in parts for name, store in part.stores.items()}

    @property
    def passed(self) -> list[DivisionSummary]:
        return [part for part in self.divisions.values() if part.verdict == "passed"]

    @property
    def attention(self) -> list[Finding]:
        """What somebody has to act on, gravest first."""
        stopped, stores = [], []
        for division, summary in self.divisions.items():
            if summary.verdict != "passed":
                code = "division_held" if summary.verdict == "held" else "division_not_published"
                stopped.append(Finding(code, division=division, cause=summary.reason))
            kept = "store_not_planned" if summary.verdict == "refused" else "store_carried_over"
            for name, store in summary.stores.items():
                if store.fault:
                    fate = kept if store.planned_in else "store_without_policies"
                    stores.append(Finding(fate, store=name, division=division, cause=store.fault))
        warehouses = [
            Finding("warehouse_plan_not_published", dc=dc, cause=summary.warehouse.message)
            for dc, summary in self.dcs.items()
            if summary.warehouse and not summary.warehouse.feasible
        ]
        items = describe_jumps([jump for jump in self.jumps if jump.subject == "item"])
        return stopped + stores + items + warehouses
