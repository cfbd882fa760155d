"""[unpacking]: the costs behind the unpacking decision."""

from typing import Literal

from pydantic import Field

from invopt.domain.settings.section import Section


class UnpackingSettings(Section):
    """Handling costs at the dc and in the store.

    The defaults are those of Broekmeulen et al. (2016), section 5, in euros: set your own. The
    paper's model serves `invopt unpack` with `--pairs` or `--paper-model`, and a weekly run warns
    if one of its keys is set.
    """

    model: Literal["cost", "fill_rate"] = "cost"
    """Paper's model only: "fill_rate" replaces the penalty by the target `fill_rate`."""
    fill_rate: float = Field(default=0.99, gt=0, le=0.99999)
    """The target in the test for small shelves, and in the paper's model."""
    distribution: Literal["fitted", "empirical"] = "fitted"
    """Paper's model only: demand is fitted to a mean and variance, or taken from its observed
    frequencies."""
    unpacked_policy: Literal["order_up_to", "multiples"] = "order_up_to"
    """Paper's model only: stores order an unpacked item up to a level, or in multiples."""
    refills_per_review: int = Field(default=1, ge=1, le=100)
    """The most trips from the backroom to the shelf between two deliveries. It moves store policies
    too."""
    largest_min_order: int = Field(default=150, ge=1, le=1000)
    """Paper's model only: the largest minimum order and case size tried, in packs."""

    slots: int | None = Field(default=None, ge=0)
    """The most items that a dc unpacks. If unset, there is no limit."""
    picks_per_day: float | None = Field(default=None, ge=0)
    """The most packs that a dc picks in a day. If unset, there is no limit."""

    pack_cost: float = Field(default=2.5, ge=0)
    """Paper's model only: the cost of a pack, where the input gives none."""
    holding_rate: float = Field(default=0.1, gt=0)
    """Paper's model only: the cost of holding a pack for a year, as a share of its cost."""
    days_per_year: int = Field(default=360, ge=1, le=366)
    """Paper's model only: the days of a year. A run's year has 365."""
    penalty_days: float = Field(default=4.0, gt=0)
    """Paper's model only: a pack short costs this many days of holding, times `fill_rate` / (1 −
    `fill_rate`)."""
    backroom_storage: float = Field(default=0.1, ge=0)
    """The cost of a pack in the backroom for a year. It moves store policies too."""
    case_pick_line: float = Field(default=0.03, ge=0)
    """The dc's cost of an order line that is picked in cases."""
    case_pick: float = Field(default=0.0225, ge=0)
    """The dc's cost of picking one case."""
    pack_pick_line: float = Field(default=0.01, ge=0)
    """The dc's cost of an order line that is picked in packs."""
    pack_pick: float = Field(default=0.0075, ge=0)
    """The dc's cost of picking one pack."""
    store_unpacking: float = Field(default=0.025, ge=0)
    """The cost of opening a case in a store."""
    dc_unpacking: float = Field(default=0.015, ge=0)
    """The cost of opening a case at the dc."""
    stacking_line: float = Field(default=0.03, ge=0)
    """The cost of shelving an order line, on top of `costs.order_line`."""
    refill: float = Field(default=0.03, ge=0)
    """The cost of one trip from the backroom to the shelf. It moves store policies too."""
