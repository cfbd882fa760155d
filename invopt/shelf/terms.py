"""What a pair orders in, and what it pays for stock, orders and stock-outs."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.chain.days import DAYS_A_YEAR
from invopt.chain.items import Items
from invopt.chain.quantities import BASE_UNITS
from invopt.runtime.compiling import kernel
from invopt.settings.costs import Costs


class Terms(NamedTuple):
    """What one pair orders in, and what it pays."""

    multiple: int  # base units
    holding: float  # one base unit for one day
    order_line: float
    partial_stockout: float
    full_stockout: float
    partial_share: float
    shortage: float = 0.0  # one base unit short
    lost: bool = False  # whether what the shelf cannot give is lost, or owed


class Tariff(NamedTuple):
    """The terms of many pairs."""

    multiple: NDArray[np.int64]
    holding: NDArray[np.float64]
    stockout_weight: NDArray[np.float64]
    order_line: float
    partial_stockout: float
    full_stockout: float
    partial_share: float
    shortage: NDArray[np.float64]
    lost: NDArray[np.bool_]


def tariff_of(items: Items, item: NDArray[np.int32], costs: Costs, unmet_demand: str) -> Tariff:
    return Tariff(
        items.order_multiple[item].astype(np.int64),
        items.unit_cost[item] * (costs.holding_rate / DAYS_A_YEAR / BASE_UNITS),
        items.stockout_weight[item].astype(np.float64),
        float(costs.order_line),
        float(costs.partial_stockout),
        float(costs.full_stockout),
        float(costs.partial_share),
        items.shortage_cost[item] / BASE_UNITS,
        items.lost(unmet_demand)[item],
    )


@kernel
def terms_of(tariff: Tariff, pair: int) -> Terms:
    weight = tariff.stockout_weight[pair]
    return Terms(
        tariff.multiple[pair],
        tariff.holding[pair],
        tariff.order_line,
        tariff.partial_stockout * weight,
        tariff.full_stockout * weight,
        tariff.partial_share,
        tariff.shortage[pair] * weight,
        tariff.lost[pair],
    )


@kernel(fastmath=False)
def partial_threshold(quantity: int, partial_share: float) -> int:
    """The least stock that makes a short line partial. The factor absorbs float error."""
    return math.ceil(quantity * partial_share * (1 - 1e-15))


@kernel
def common_divisor(quantities: NDArray[np.int64], multiple: int) -> int:
    for quantity in quantities:
        multiple = math.gcd(multiple, quantity)
    return multiple
