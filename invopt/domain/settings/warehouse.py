"""[warehouse]: each dc's budget and targets."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator

from invopt.domain.settings.section import Section

MOST_HORIZON_WEEKS = 156


class WarehouseSettings(Section):
    """Each dc's budget and targets. The default costs are those of the warehouse paper's items."""

    budgets: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Weekly run only: what each dc may spend over the horizon, such as `East = 48_000_000`. Only a
    dc with a budget is planned."""
    confidence: float = Field(default=0.95, ge=0.5, le=0.999)
    """The least chance that purchases stay within the budget."""
    service: float = Field(default=0.9, ge=0, le=0.999)
    """Each item's least expected share of weeks without a shortage."""
    fill_rate: float | None = Field(default=None, ge=0, le=0.999)
    """The least share of each item's demand that is supplied. If unset, a weekly run uses
    `service`, and `invopt warehouse` has no such target."""
    horizon_weeks: int = Field(default=52, ge=1, le=MOST_HORIZON_WEEKS)
    """The weeks that the plan and its budget cover."""
    method: Literal["price", "milp", "genetic"] = "price"
    """How the plan is searched: by Lagrangian relaxation of the budget ("price"), or by the
    warehouse paper's deterministic model or genetic algorithm."""
    time_limit_seconds: float = Field(default=60, gt=0)
    """The time that "milp" and "genetic" may take."""
    seed: int = Field(default=0, ge=0)
    """The seed of the scenarios. Results repeat, unless the time limit stops the search."""
    order_cost: float = Field(default=30, ge=0)
    """Weekly run only: the cost of one order of one item from the supplier."""
    shortage_markup: float = Field(default=0.1, ge=0)
    """Weekly run only: a lost unit costs `unit_cost` × (1 + this × `stockout_weight`)."""
    opening_stock: str | None = None
    """Weekly run only: the full path or URL of a table with `dc`, `item_id` and `opening_stock`,
    for dcs that the stock table does not count."""

    @field_validator("opening_stock")
    @classmethod
    def _refuse_relative_path(cls, place: str | None) -> str | None:
        if place is not None and "://" not in place and not Path(place).is_absolute():
            raise ValueError(
                f"{place!r} is a relative path, which a scheduled run or a worker would look for "
                "in another folder. Give the full path or a URL."
            )
        return place
