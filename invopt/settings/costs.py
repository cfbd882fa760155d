"""[costs]: what a store pays, in the currency of `unit_cost`."""

from pydantic import Field

from invopt.settings.section import Section


class Costs(Section):
    holding_rate: float = Field(default=0.25, gt=0)  # share of unit cost, a year of 365 days
    order_line: float = Field(default=1.0, ge=0)
    partial_stockout: float = Field(default=10.0, ge=0)
    full_stockout: float = Field(default=25.0, ge=0)
    shortage_weight: float = Field(default=1.0, gt=0)  # on every item's shortage_cost
    partial_share: float = Field(
        default=0.25, gt=0, le=1
    )  # of a line, on hand, for a partial stock-out
