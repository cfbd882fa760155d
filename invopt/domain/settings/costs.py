"""[costs]: what a store pays, in the currency of `unit_cost`."""

from pydantic import Field

from invopt.domain.settings.section import Section


class Costs(Section):
    """What a store pays, in the currency of `unit_cost`.

    The defaults are placeholders, so set your own: the ratio of stock-out cost to holding cost
    decides how much stock the stores carry. If you do not know the first, set `[targets]` instead.
    """

    holding_rate: float = Field(default=0.25, gt=0)
    """The cost of holding stock for 365 days, as a share of its value."""
    order_line: float = Field(default=1.0, ge=0)
    """The cost of ordering one item once."""
    partial_stockout: float = Field(default=10.0, ge=0)
    """The cost of a line that is partly filled."""
    full_stockout: float = Field(default=25.0, ge=0)
    """The cost of a line of which less than `partial_share` is on hand."""
    shortage_weight: float = Field(default=1.0, gt=0)
    """Multiplies every item's `shortage_cost`."""
    partial_share: float = Field(default=0.25, gt=0, le=1)
    """The share of a line that must be on hand for it to count as partly filled."""
