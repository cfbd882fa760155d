"""[perishables]: how customers treat fresh items, and what waste costs."""

from typing import Self

from pydantic import Field, model_validator

from invopt.settings.section import Section


class PerishableSettings(Section):
    freshest_share: float = Field(default=0.0, ge=0, le=1)  # of demand; the rest takes the oldest
    disposal_cost: float = Field(default=0.0, ge=0)  # of a spoiled unit, on top of its unit_cost
    age_loss: float = Field(default=0.0, ge=0, lt=1)  # the share of sales lost with each day of age
    markdown: float = Field(default=0.0, ge=0, lt=1)  # a share of the price
    markdown_days: int = Field(default=1, ge=1)  # the last days of the shelf life
    markdown_uplift: float = Field(default=0.0, ge=0, le=10)  # 0.5 sells half as much again

    @model_validator(mode="after")
    def _uplift_needs_markdown(self) -> Self:
        if self.markdown_uplift and not self.markdown:
            raise ValueError(
                "markdown_uplift is set, but markdown is 0. Give the share off the price."
            )
        return self
