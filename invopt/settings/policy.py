"""[policy]: how store policies are chosen."""

from typing import Literal

from pydantic import Field

from invopt.settings.section import Section


class PolicySettings(Section):
    method: Literal["expected", "paper"] = "expected"
    max_days_of_supply: float | None = Field(default=None, gt=0)
    service_target: float = Field(default=0.0, ge=0, le=0.9999)  # share of lines served in full
    min_saving: float = Field(default=0.04, ge=0, le=1)  # share of the policy in force's cost
    unmet_demand: Literal["owed", "lost"] = "owed"
    assortment: Literal["sold", "division"] = "sold"
    max_shortage_days: int = Field(default=56, ge=0)  # for which sales that stopped are a shortage
    max_stock_age_days: int = Field(default=3, ge=1)  # of a count, for an order to rest on it
    check_units: bool = True  # look for lines that are counted in packs or cases
    zero_means_blank: bool = False  # for systems that write 0 where a limit or level is not set
