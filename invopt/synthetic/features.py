"""What a synthetic chain may have beyond steady demand and the four usual tables."""

from dataclasses import dataclass
from typing import Literal

from invopt.runtime.errors import InvoptError


@dataclass(frozen=True)
class Features:
    categories: bool = False
    seasons: bool = False  # one for each category, so it brings the categories too
    promotions: bool = False
    holidays: bool = False  # and a closed day
    stockouts: bool = False  # half of them reported
    stock: Literal["latest", "daily"] | None = None
    lost_sales: bool = False  # a line is cut to the stock on hand; otherwise the rest is owed
    open_orders: bool = False
    fresh: bool = False  # a meat and seafood department, with a delivery every day

    def __post_init__(self) -> None:
        if self.open_orders and not self.stock:
            raise InvoptError("--open-orders needs --stock latest or --stock daily.")

    @property
    def has_shelf(self) -> bool:
        return bool(self.stock or self.lost_sales)

    @property
    def alter_lines(self) -> bool:
        return self.seasons or self.promotions or self.holidays or self.stockouts or self.has_shelf
