"""Levels such as 599.3333 tablets, which come of days-of-supply formulas, become whole units.

Where stock is whole, rounding s down and S up changes no order.
"""

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import Lines, StoreItems
from invopt.domain.items import Items
from invopt.domain.levels import Levels
from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.forecast.priors import Priors

# Of an item's lines. Chosen to lie between the odd half tablet and goods that are weighed.
FRACTIONAL_SHARE = 0.1


def fractional_share(lines: Lines, items: Items, priors: Priors | None) -> NDArray[np.float64]:
    """By item, the share of lines with a fraction: here or, if higher, in the division.

    It is 1 where the pack has a fraction.

    Args:
        lines: One store's.
        items: The item table.
        priors: The division's, or None to go by this store alone.
    """
    item, first, count = lines.runs()
    broken = lines.quantity // BASE_UNITS * BASE_UNITS != lines.quantity  # quicker than %
    share = np.zeros(len(items))
    share[item] = np.add.reduceat(broken, first, dtype=np.int32) / count
    if priors is not None:
        pooled = (priors.size_share * (priors.size % BASE_UNITS > 0)).sum(axis=1)
        share = np.maximum(share, pooled)
    return np.where(items.pack_size % BASE_UNITS > 0, 1.0, share)


def whole_store_items(listed: StoreItems, share: NDArray[np.float64]) -> StoreItems:
    """Limits are rounded inward. A setting that kept its limits still keeps them.

    Args:
        listed: One store's rows of store_items.
        share: From `fractional_share`.
    """
    whole = share[listed.item] < FRACTIONAL_SHARE
    low, high = listed.current_reorder_point, listed.current_order_up_to
    least, most = listed.min_reorder_point, listed.max_order_up_to
    rounded = whole & (low <= high)  # a reversed setting must stay so, to be ignored
    new_most = np.where(most < BASE_UNITS, _up(most, whole), _down(most, whole))  # never to 0
    new_least = _up(least, whole)
    new_least = np.where(least <= most, np.minimum(new_least, new_most), new_least)
    new_high = np.where(high <= most, np.minimum(_up(high, rounded), new_most), _up(high, rounded))
    new_low = np.where(
        (low >= least) & rounded,
        np.minimum(np.maximum(_down(low, rounded), new_least), new_high),
        _down(low, rounded),
    )
    return listed._replace(
        current_reorder_point=new_low,
        current_order_up_to=new_high,
        min_reorder_point=new_least,
        max_order_up_to=new_most,
    )


def whole_levels(published: Levels, share: NDArray[np.float64]) -> Levels:
    """One fraction among the lines is enough to leave these: the search may have chosen them."""
    whole = share[published.item] == 0
    return Levels(
        published.item, _down(published.reorder_point, whole), _up(published.order_up_to, whole)
    )


def _down(levels: NDArray[np.int64], where: NDArray[np.bool_]) -> NDArray[np.int64]:
    return np.where(where & (levels != UNSET), levels // BASE_UNITS * BASE_UNITS, levels)


def _up(levels: NDArray[np.int64], where: NDArray[np.bool_]) -> NDArray[np.int64]:
    return np.where(where & (levels != UNSET), -(-levels // BASE_UNITS) * BASE_UNITS, levels)
