"""[warehouse]: each dc's budget and targets."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator

from invopt.settings.section import Section

MOST_HORIZON_WEEKS = 156


class WarehouseSettings(Section):
    budgets: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)  # by dc
    confidence: float = Field(default=0.95, ge=0.5, le=0.999)
    service: float = Field(default=0.9, ge=0, le=0.999)
    fill_rate: float | None = Field(default=None, ge=0, le=0.999)
    horizon_weeks: int = Field(default=52, ge=1, le=MOST_HORIZON_WEEKS)
    method: Literal["price", "milp", "genetic"] = "price"
    time_limit_seconds: float = Field(default=60, gt=0)  # of milp and genetic
    seed: int = Field(default=0, ge=0)
    # The rest serves the weekly run; `invopt warehouse` finds these in its items file.
    order_cost: float = Field(default=30, ge=0)
    shortage_markup: float = Field(default=0.1, ge=0)  # a lost unit costs 1 + this of its cost
    opening_stock: str | None = None

    @field_validator("opening_stock")
    @classmethod
    def _refuse_relative_path(cls, place: str | None) -> str | None:
        if place is not None and "://" not in place and not Path(place).is_absolute():
            raise ValueError(
                f"{place!r} is a relative path, which a scheduled run or a worker would look for "
                "in another folder. Give the full path or a URL."
            )
        return place
