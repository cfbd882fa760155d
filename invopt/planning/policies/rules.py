"""The planning rules of each pair, as limits on its policy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreItems
from invopt.domain.items import Items
from invopt.domain.levels import Levels
from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.domain.settings.policy import PolicySettings
from invopt.forecast.result import Forecast
from invopt.planning.policies.status import Status, demand_status
from invopt.runtime.compiling import kernel

NO_LIMIT = 2**60
FOLLOWED_DAYS = 28  # of a perishable item's shelf life; a search over more days is too slow


class Limits(NamedTuple):
    """In base units."""

    lowest_reorder: int
    highest_reorder: int
    highest_up_to: int
    least_gap: int  # of S - s
    lowest_up_to: int  # 0 lets (0, 0) pass despite `least_gap`


class Rules(NamedTuple):
    """A row for each pair. Policies are (s, S) in base units, or UNSET."""

    limits: NDArray[np.int64]  # the fields of `Limits`
    cap_status: NDArray[np.int64]  # names the rule behind the upper limits
    conflict: NDArray[np.bool_]
    fixed: NDArray[np.int64]  # a policy that a rule dictates, so that nothing is searched
    fixed_status: NDArray[np.int64]  # names that rule
    protected: NDArray[np.bool_]  # too little is known to go below the policy in force
    current: NDArray[np.int64]  # from store_items
    standing: NDArray[np.int64]  # two that may stay: the one in force, then the last published
    service_target: float
    min_saving: float


def rules_of(
    forecast: Forecast,
    items: Items,
    listed: StoreItems,
    published: Levels | None,
    unit_suspects: Sequence[int],
    settings: PolicySettings,
) -> Rules:
    """Where rules disagree, discontinuation wins, then a lock, the maximum, the minimum, the
    minimum order, and last the caps on supply.

    Args:
        forecast: It includes all pairs that are listed or published.
        items, listed: The item table, and the store's rows of store_items.
        published: The store's last published policies, if any.
        unit_suspects: The items whose lines may be in another unit.
        settings: Give the cap on days of supply, the service target and the least saving.
    """
    item, daily_demand = forecast.item, forecast.daily_demand

    def spread(rows: NDArray[np.int32], *columns: NDArray[np.int64]) -> NDArray[np.int64]:
        """Column by column in memory, which makes the steps below several times as fast."""
        values = np.full((len(columns), len(items)), UNSET, np.int64)
        for whole, column in zip(values, columns, strict=True):
            whole[rows] = column
        return values.take(item, axis=1).T

    current = spread(listed.item, listed.current_reorder_point, listed.current_order_up_to)
    current[(current[:, 0] == UNSET) | (current[:, 0] > current[:, 1])] = UNSET
    last = np.full_like(current, UNSET) if published is None else spread(*published)
    in_force = np.where(current == UNSET, last, current)
    minimum, maximum = spread(listed.item, listed.min_reorder_point, listed.max_order_up_to).T
    minimum, maximum = np.maximum(minimum, 0), np.where(maximum == UNSET, NO_LIMIT, maximum)
    locked = np.isin(item, listed.item[listed.locked])
    has_policy = in_force[:, 0] != UNSET

    multiple = items.order_multiple[item]
    stocked = ((daily_demand > 0) | (minimum > 0)) & (maximum > 0)
    least_order = items.min_order_quantity[item]
    least_gap = np.minimum(least_order, np.maximum(maximum - minimum, 0))
    # (0, 0) orders single packs for what is owed, which is too little only if a pack is.
    lowest_up_to = np.where(
        stocked & (least_gap > 0) & ((least_order > multiple) | (minimum > 0)),
        minimum + least_gap,
        0,
    )
    # The search for a perishable pair prices spoilage itself, over as many days as it follows.
    life = items.shelf_life_days[item]
    shelf_life = _supply(
        life * ~(items.perishable[item] & (life <= FOLLOWED_DAYS)), daily_demand, multiple
    )
    days = np.full(len(item), settings.max_days_of_supply or 0)
    supply = np.minimum(shelf_life, _supply(days, daily_demand, multiple))
    # S may always reach one pack, so that an item whose pack outlasts the cap is still stocked.
    room = np.maximum(supply, multiple)
    ceiling = np.maximum(room, minimum + least_order)
    cap_status = np.where(supply == shelf_life, Status.SHELF_LIFE, Status.MAX_DAYS_OF_SUPPLY)
    levels = (minimum, np.maximum(supply, minimum), ceiling)

    def breaks_limits(policy: NDArray[np.int64]) -> NDArray[np.bool_]:
        small_orders = (policy[:, 1] > 0) & (policy[:, 1] - policy[:, 0] < least_order)
        return (policy[:, 0] < minimum) | (policy[:, 1] > maximum) | small_orders

    unlocked_conflict = minimum + least_order * stocked > np.minimum(maximum, room)
    stopped = ~items.active[item] | items.faulty[item]
    # A pair whose unit is suspect keeps the higher of its standing policies: neither is cut.
    higher = ~locked & (last[:, 1] > in_force[:, 1]) & ~breaks_limits(last)
    kept = np.where(higher[:, None], last, in_force)
    held = np.isin(item, unit_suspects) & (kept[:, 1] > 0) & ~breaks_limits(kept)
    same = (last[:, 0] == in_force[:, 0]) & (last[:, 1] == in_force[:, 1])
    stays = ((locked & has_policy) | held)[:, None]
    return Rules(
        np.column_stack(
            [*(np.minimum(level, maximum) for level in levels), least_gap, lowest_up_to]
        ),
        np.where(maximum <= ceiling, Status.MAX_ORDER_UP_TO, cap_status).astype(np.int64),
        np.where(locked, breaks_limits(in_force) | ~has_policy, unlocked_conflict) & ~stopped,
        np.ascontiguousarray(np.where(stopped[:, None], 0, np.where(stays, kept, UNSET))),
        np.where(
            stopped,
            demand_status(forecast, items),
            np.where(locked, Status.LOCKED, Status.UNIT_IN_DOUBT),
        ),
        has_policy & forecast.unproven & (items.successor[item] == item),
        np.ascontiguousarray(current),
        np.ascontiguousarray(np.stack([in_force, np.where(same[:, None], UNSET, last)], axis=1)),
        float(settings.service_target),
        float(settings.min_saving),
    )


def _supply(
    days: NDArray[np.number], daily_demand: NDArray[np.float64], multiple: NDArray[np.int64]
) -> NDArray[np.int64]:
    """So many days of demand, rounded down to whole units; no limit for 0 days or no demand."""
    unit = np.gcd(multiple, BASE_UNITS)
    supply = np.minimum(days * daily_demand * (1 + 1e-9), NO_LIMIT).astype(np.int64) // unit * unit
    return np.where((days > 0) & (daily_demand > 0), supply, NO_LIMIT)


@kernel
def limits_of(limits: NDArray[np.int64], pair: int) -> Limits:
    row = limits[pair]
    return Limits(row[0], row[1], row[2], row[3], row[4])


@kernel
def within(policy: tuple[int, int], limits: Limits) -> tuple[int, int]:
    """The nearest policy that the limits allow, keeping S - s where they leave room."""
    lift = max(limits.lowest_reorder - policy[0], 0)
    order_up_to = min(policy[1] + lift, limits.highest_up_to)
    reorder_point = min(policy[0] + lift, limits.highest_reorder, order_up_to)
    if order_up_to - reorder_point < limits.least_gap and order_up_to + limits.lowest_up_to > 0:
        order_up_to = min(reorder_point + limits.least_gap, limits.highest_up_to)
        reorder_point = order_up_to - limits.least_gap
    return reorder_point, order_up_to


@kernel
def unlimited() -> Limits:
    return Limits(0, NO_LIMIT, NO_LIMIT, 0, 0)
