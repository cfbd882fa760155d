"""[perishables]: how customers treat fresh items, and what waste costs."""

from typing import Self

from pydantic import Field, model_validator

from invopt.domain.settings.section import Section


class PerishableSettings(Section):
    """How customers treat fresh items, and what waste costs. invopt does not learn these."""

    freshest_share: float = Field(default=0.0, ge=0, le=1)
    """The share of demand that takes the freshest lot. The rest takes the oldest."""
    disposal_cost: float = Field(default=0.0, ge=0)
    """The cost of each spoiled unit, on top of its `unit_cost`."""
    age_loss: float = Field(default=0.0, ge=0, lt=1)
    """The share of sales that is lost with each day of a lot's age."""
    markdown: float = Field(default=0.0, ge=0, lt=1)
    """The share off the `price` on a lot's last days. An item is never marked down on the day it
    arrives."""
    markdown_days: int = Field(default=1, ge=1)
    """How many of the last days of the shelf life are marked down."""
    markdown_uplift: float = Field(default=0.0, ge=0, le=10)
    """The rise in sales of a marked lot: 0.5 sells half as much again."""

    @model_validator(mode="after")
    def _uplift_needs_markdown(self) -> Self:
        if self.markdown_uplift and not self.markdown:
            raise ValueError(
                "markdown_uplift is set, but markdown is 0. Give the share off the price."
            )
        return self
