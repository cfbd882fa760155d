"""What a pair orders in, and what it pays for stock, orders and stock-outs."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import DAYS_A_YEAR
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.costs import Costs
from invopt.runtime.compiling import kernel

if TYPE_CHECKING:  # or a change to any setting would compile every kernel again
    from invopt.domain.settings.load import Settings


ANY_ROOM = 2**60  # the shelf of a pair whose capacity is not given


class Backroom(NamedTuple):
    """What one pair pays for stock that its shelf cannot take. See `invopt.simulation.backroom`."""

    shelf: int = ANY_ROOM  # base units
    storage: float = 0.0  # one base unit for one day
    refill: float = 0.0  # one trip to the shelf
    refills: int = 1  # the most trips from one delivery day to the next


class CostRates(NamedTuple):
    """What one pair orders in, and what it pays."""

    multiple: int  # base units
    holding: float  # one base unit for one day
    order_line: float
    partial_stockout: float
    full_stockout: float
    partial_share: float
    shortage: float = 0.0  # one base unit short
    lost: bool = False  # whether what the shelf cannot give is lost, or owed
    backroom: Backroom = Backroom()


class StoreCostRates(NamedTuple):
    """The `CostRates` of many pairs."""

    multiple: NDArray[np.int64]
    holding: NDArray[np.float64]
    stockout_weight: NDArray[np.float64]
    order_line: float
    partial_stockout: float
    full_stockout: float
    partial_share: float
    shortage: NDArray[np.float64]
    lost: NDArray[np.bool_]
    shelf: NDArray[np.int64]  # this and the rest: see `Backroom`
    storage: NDArray[np.float64]
    refill: float
    refills: int


def item_cost_rates(
    items: Items, item: NDArray[np.int32], costs: Costs, unmet_demand: str
) -> StoreCostRates:
    """With room on the shelves for any stock.

    Args:
        items: The item table.
        item: The positions in it that are wanted.
        costs: The settings' rates, for a year, an order line and a stock-out.
        unmet_demand: "owed" or "lost", for items that do not say.
    """
    return StoreCostRates(
        items.order_multiple[item].astype(np.int64),
        items.unit_cost[item] * (costs.holding_rate / DAYS_A_YEAR / BASE_UNITS),
        items.stockout_weight[item].astype(np.float64),
        float(costs.order_line),
        float(costs.partial_stockout),
        float(costs.full_stockout),
        float(costs.partial_share),
        items.shortage_cost[item] * (costs.shortage_weight / BASE_UNITS),
        items.lost(unmet_demand)[item],
        np.full(len(item), ANY_ROOM, np.int64),
        np.zeros(len(item)),
        0.0,
        1,
    )


def store_cost_rates(
    history: StoreHistory, items: Items, item: NDArray[np.int32], settings: "Settings"
) -> StoreCostRates:
    """With the store's shelves, where their capacity is given.

    Args:
        history: Its store_items give the shelves, in packs.
        items, item: As in `item_cost_rates`.
        settings: Give the costs, the backroom's too.
    """
    listed, handling = history.store_items, settings.unpacking
    given = listed.shelf_capacity * items.pack_size[listed.item] < ANY_ROOM
    shelf, sized = np.full(len(items), ANY_ROOM, np.int64), listed.item[given]
    shelf[sized] = listed.shelf_capacity[given].astype(np.int64) * items.pack_size[sized]
    return item_cost_rates(items, item, settings.costs, settings.policy.unmet_demand)._replace(
        shelf=shelf[item],
        storage=handling.backroom_storage / DAYS_A_YEAR / items.pack_size[item],
        refill=float(handling.refill),
        refills=int(handling.refills_per_review),
    )


@kernel
def pair_rates(store_rates: StoreCostRates, pair: int) -> CostRates:
    """One pair's rates, with its weight on stock-outs applied.

    Args:
        store_rates: Those of many pairs.
        pair: Its row there.
    """
    weight = store_rates.stockout_weight[pair]
    return CostRates(
        store_rates.multiple[pair],
        store_rates.holding[pair],
        store_rates.order_line,
        store_rates.partial_stockout * weight,
        store_rates.full_stockout * weight,
        store_rates.partial_share,
        store_rates.shortage[pair] * weight,
        store_rates.lost[pair],
        Backroom(
            store_rates.shelf[pair],
            store_rates.storage[pair],
            store_rates.refill,
            store_rates.refills,
        ),
    )


@kernel
def partial_threshold(quantity: int, partial_share: float) -> int:
    """The least stock that makes a short line partial. The factor absorbs float error.

    Args:
        quantity: The line's base units.
        partial_share: The least share of them that counts as a partial fill.
    """
    return math.ceil(quantity * partial_share * (1 - 1e-15))


@kernel
def common_divisor(quantities: NDArray[np.int64], multiple: int) -> int:
    """The base units that divide all of a pair's lines and orders.

    Args:
        quantities: Of its lines, in base units.
        multiple: Its order multiple, in base units.
    """
    for quantity in quantities:
        multiple = math.gcd(multiple, quantity)
    return multiple
