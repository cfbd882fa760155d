"""[targets]: a service level or a stock budget for each division, in place of stock-out costs."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from invopt.domain.settings.section import Section

LOWEST_SERVICE, HIGHEST_SERVICE = 0.5, 0.9999


class Target(Section):
    service: float | None = Field(default=None, ge=LOWEST_SERVICE, le=HIGHEST_SERVICE)
    """The share of a division's lines to be served in full."""
    stock_budget: float | None = Field(default=None, gt=0)
    """One division's mean stock on hand, at cost. Give this or `service`, not both."""

    @field_validator("service", mode="before")
    @classmethod
    def _refuse_percentages(cls, service: Any) -> Any:
        if isinstance(service, int | float) and 1 < service < 100:
            raise ValueError(f"a share, not a percentage. Write {service:g}% as {service / 100:g}.")
        return service

    @model_validator(mode="after")
    def _at_most_one(self) -> Self:
        if self.service and self.stock_budget:
            raise ValueError("give service or stock_budget, not both: one decides the other.")
        return self


class TargetSettings(Target):
    """A service level or a stock budget, which takes the place of the stock-out costs.

    It holds for each division that `divisions` does not name.
    """

    divisions: dict[str, Target] = Field(default_factory=dict)
    """Targets of single divisions, such as `"001" = { service = 0.995 }`. An empty one, `{}`, plans
    that division by `[costs]`."""

    def of(self, division: str) -> Target | None:
        """The target that holds for a division, or None if it is planned by `[costs]`.

        Args:
            division: Its id, as in the stores table.
        """
        target = self.divisions.get(division, self)
        return target if target.service or target.stock_budget else None
