"""Stock that ages: what the simulator needs in order to follow a perishable item.

An item arrives in the morning with its whole shelf life, and what is left on the evening of its
last day is spoiled. Customers take the oldest lot first, but for a share who take the freshest.
Demand of q at a lot with the appeal A sells qA units, where

    A = (1 - age loss) ^ days of age × (1 + uplift, if the lot is marked down).

What A takes away is a lost sale, and what it adds is an extra one. Zhang et al. (2014) name these
responses but give no form for them. Shares of a line are sold in whole steps, and the remainder is
carried to the next line, so no random numbers are needed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.perishables import PerishableSettings
from invopt.runtime.compiling import kernel


class Freshness(NamedTuple):
    """How one item ages and sells. Costs are for a base unit."""

    shelf_life_days: int  # 0 if it is not perishable
    step: int  # the least quantity that is sold
    marked_days: int
    spoilage: float
    markdown: float  # what a unit brings less when marked down
    extra_sale: float  # the margin on a unit that sells only because of that
    freshest_share: float
    age_loss: float
    uplift: float


class StoreFreshness(NamedTuple):
    """By item, with the fields of `Freshness` as columns."""

    whole: NDArray[np.int64]
    real: NDArray[np.float64]


class Aging(NamedTuple):
    """One perishable pair's shelf, by day of its path."""

    freshness: Freshness
    levels: NDArray[np.int64]  # each evening's (s, S)
    incoming: NDArray[np.int64]  # each morning's orders from before the path
    lots: NDArray[np.int64]  # the stock whose last day this is; once that has passed, the spoilage
    markdown_cost: NDArray[np.float64]  # less the margin on extra sales
    carried: NDArray[np.float64]  # the two remainders


def store_freshness(
    items: Items, item: NDArray[np.int32], step: NDArray[np.int64], settings: PerishableSettings
) -> StoreFreshness:
    """How some items age and sell. A long-life one gets a shelf life of 0.

    Args:
        items: The item table.
        item: The positions in it that are wanted.
        step: For each of those, the least base units that are sold.
        settings: The markdown, and how customers choose.
    """
    life, cost, price = (
        (items.shelf_life_days * items.perishable)[item],
        items.unit_cost[item],
        items.price[item],
    )
    # An item is never marked down on the day it arrives.
    marked_days = (
        np.minimum(settings.markdown_days, life - 1) * (price > 0) * (settings.markdown > 0)
    )
    costs = [
        cost + settings.disposal_cost,
        price * settings.markdown,
        price * (1 - settings.markdown) - cost,
    ]
    shares = np.tile(
        [settings.freshest_share, settings.age_loss, settings.markdown_uplift], (len(item), 1)
    )
    return StoreFreshness(
        np.column_stack([life, step, marked_days]).astype(np.int64),
        np.column_stack([np.column_stack(costs) / BASE_UNITS, shares]),
    )


@kernel(inline="always")
def freshness_of(freshness: StoreFreshness, row: int) -> Freshness:
    """One item's row.

    Args:
        freshness: From `store_freshness`.
        row: Among the items that were given there.
    """
    whole, real = freshness.whole[row], freshness.real[row]
    return Freshness(
        whole[0], whole[1], whole[2], real[0], real[1], real[2], real[3], real[4], real[5]
    )


@kernel
def empty_aging(freshness: Freshness, days: int) -> Aging:
    """An empty shelf, with levels of (0, 0).

    Args:
        freshness: The item's.
        days: The length of the path.
    """
    lots = np.zeros(days + freshness.shelf_life_days, np.int64)
    return Aging(
        freshness,
        np.zeros((days, 2), np.int64),
        np.zeros(days, np.int64),
        lots,
        np.zeros(days),
        np.full(2, 0.5),
    )


@kernel(inline="always")
def sell(aging: Aging, day: int, quantity: int) -> tuple[int, int]:
    """Serve one line. Returns the units sold, and the units of its demand that went unmet."""
    freshness, lots = aging.freshness, aging.lots
    if freshness.freshest_share > 0 or freshness.age_loss > 0 or freshness.marked_days > 0:
        return _sell_by_age(aging, day, quantity)
    wanted = quantity
    for last_day in range(day, day + freshness.shelf_life_days):
        taken = min(lots[last_day], wanted)
        lots[last_day] -= taken
        wanted -= taken
    return quantity - wanted, wanted


@kernel
def _sell_by_age(aging: Aging, day: int, quantity: int) -> tuple[int, int]:
    freshness, lots, life = aging.freshness, aging.lots, aging.freshness.shelf_life_days
    choosy = min(_share(aging, 0, quantity * freshness.freshest_share), quantity)
    sold = unmet = 0
    for freshest_first in range(2):
        wanted = choosy if freshest_first else quantity - choosy
        for turn in range(life):
            days_left = life - 1 - turn if freshest_first else turn
            stock = lots[day + days_left]
            if wanted == 0 or stock == 0:
                continue
            marked = days_left < freshness.marked_days
            appeal = 1 + freshness.uplift * marked
            if freshness.age_loss > 0:
                appeal *= (1 - freshness.age_loss) ** (life - 1 - days_left)
            taken, served = wanted if appeal == 1 else _share(aging, 1, wanted * appeal), wanted
            if taken > stock:
                taken, served = (
                    stock,
                    min(int(stock / appeal / freshness.step + 0.5) * freshness.step, wanted),
                )
            extra = max(taken - served, 0)
            if marked:
                aging.markdown_cost[day] += (
                    taken - extra
                ) * freshness.markdown - extra * freshness.extra_sale
            lots[day + days_left] -= taken
            sold, unmet, wanted = sold + taken, unmet + max(served - taken, 0), wanted - served
        unmet += wanted
    return sold, unmet


@kernel(inline="always")
def _share(aging: Aging, which: int, quantity: float) -> int:
    steps = aging.carried[which] + quantity / aging.freshness.step
    aging.carried[which] = steps - int(steps)
    return int(steps) * aging.freshness.step


@kernel
def waste_of(aging: Aging, days: tuple[int, int]) -> tuple[float, float]:
    """The base units spoiled, and the cost of those and of markdowns.

    Args:
        aging: As `simulate` left it.
        days: The first day and the end.
    """
    spoiled = cost = 0.0
    for day in range(days[0], days[1]):
        spoiled += aging.lots[day]
        cost += aging.markdown_cost[day]
    return spoiled, cost + spoiled * aging.freshness.spoilage
