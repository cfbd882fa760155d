"""[policy]: how store policies are chosen."""

from typing import Literal

from pydantic import Field

from invopt.domain.settings.section import Section


class PolicySettings(Section):
    """The method, and the planning rules that hold for all pairs."""

    method: Literal["expected", "paper"] = "expected"
    """"expected" finds the least expected cost under the forecast. "paper" is the search of Zhang
    et al. (2014). `--method` overrides it."""
    max_days_of_supply: float | None = Field(default=None, gt=0)
    """Caps the order-up-to level at this many days of demand."""
    service_target: float = Field(default=0.0, ge=0, le=0.9999)
    """The least share of each pair's lines that is expected to be served in full. A target for the
    whole division, under `[targets]`, is cheaper."""
    min_saving: float = Field(default=0.04, ge=0, le=1)
    """The policy in force stays unless the new one saves this share of its cost. With 0 it always
    changes."""
    unmet_demand: Literal["owed", "lost"] = "owed"
    """What becomes of demand that the shelf cannot meet. The items table may override it, and that
    of perishables is always lost."""
    assortment: Literal["sold", "division"] = "sold"
    """"division" also stocks items that a store has not sold yet, where the sales of the division's
    other stores say that it pays."""
    max_shortage_days: int = Field(default=56, ge=0)
    """For this long, sales that stopped abruptly are taken for a shortage. With 0 they never
    are."""
    max_stock_age_days: int = Field(default=3, ge=1)
    """An older stock count gives no order. Yesterday's count is 1 day old."""
    check_units: bool = True
    """Looks for lines that are counted in packs or cases instead of units."""
    zero_means_blank: bool = False
    """Reads a 0 in `max_order_up_to`, `shelf_capacity` or `stockout_weight` as blank, and likewise
    an unlocked setting of (0, 0)."""
