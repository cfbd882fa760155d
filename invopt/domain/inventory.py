"""`InventoryState`: what a store has on the eve of the as-of date, and what is coming."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invopt.domain.demand import DemandDistribution
from invopt.domain.history import Lines, StoreHistory
from invopt.domain.items import Items
from invopt.domain.records import NEVER, Lots, Moved, OpenOrders, StockRecords
from invopt.domain.settings.policy import PolicySettings
from invopt.domain.supply import SupplySchedule
from invopt.runtime.compiling import kernel

UNCOUNTED = -NEVER
Quantities = NDArray[np.int64]


@dataclass(frozen=True)
class InventoryState:
    """By item of the item table, in base units."""

    as_of_day: int
    counted_on: NDArray[np.int64]  # or UNCOUNTED
    recent: NDArray[np.bool_]  # whether that count is recent enough to order on
    counted: Quantities
    on_hand: Quantities  # `balance`, but not below 0 where sales are lost
    balance: Quantities  # the count and what came since, less what left and `expired`
    expired: Quantities  # what is left of lots whose last day has passed
    held: Quantities  # this and the next are on the books, but not in `counted`
    reserved: Quantities
    overdue: Quantities  # open orders that should have come; they are not counted on
    unclear: NDArray[np.bool_]  # a movement since the count may have been misread
    coming: OpenOrders  # due from the as-of date on
    lots: Lots  # as counted, or delivered since; a perishable's has a last day
    shelf_life_days: NDArray[np.int64]
    perishable: NDArray[np.bool_]

    def arrivals(self, item: NDArray[np.integer], days: int) -> Quantities:
        """The open orders by pair and morning. A last column holds all that is due later.

        Args:
            item: The pairs' items, ascending.
            days: The mornings to tell apart, from the as-of date.
        """
        morning = np.minimum(self.coming.due_day - self.as_of_day, days)
        return _by_day(item, days + 1, self.coming.item, morning, self.coming.quantity)

    def by_last_day(self, item: NDArray[np.int32]) -> Quantities:
        """The perishables on hand, by pair and last day of sale from the as-of date.

        No lot is taken to last longer than a delivery of the eve.

        Args:
            item: The pairs' items, ascending.
        """
        lots, life = self.lots, self.shelf_life_days
        # Column 0 holds what has expired, which the sales since the count may have taken first.
        column = (lots.expires_day - self.as_of_day + 1).clip(max=life[lots.item] - 1).clip(min=0)
        stock = _by_day(item, life[item].max() + 1, lots.item, column, lots.on_hand.clip(min=0))
        through = stock.cumsum(axis=1)
        gone = np.maximum(through[:, -1] - self.on_hand[item], 0)
        return np.diff(np.maximum(through - gone[:, None], 0), axis=1)

    def unsold(self, item: NDArray[np.integer], demand: NDArray[np.float64]) -> Quantities:
        """By pair, the stock on hand that expires unsold within some days.

        Args:
            item: The pairs' items, ascending.
            demand: By pair and day, the base units that sell from the as-of date through that day.
        """
        lots, days = self.lots, demand.shape[1]
        stocked = np.bincount(lots.item, lots.on_hand.clip(min=0), len(self.on_hand))
        at = np.flatnonzero((lots.expires_day < self.as_of_day + days) & np.isin(lots.item, item))
        at = at[np.lexsort((lots.expires_day[at], lots.item[at]))]
        row = np.searchsorted(item, lots.item[at])
        so_far = np.pad(demand, ((0, 0), (1, 0)))
        sold = so_far[row, (lots.expires_day[at] - self.as_of_day + 1).clip(min=0)]
        gone = (stocked - self.on_hand)[lots.item[at]]
        left = left_at_expiry(row, lots.on_hand[at].clip(min=0), gone + sold)
        return np.rint(np.bincount(row, left, len(item))).astype(np.int64)

    def expiring(self, demand: DemandDistribution, supply: SupplySchedule) -> Quantities:
        """By pair, the long-life stock that an order must not count on.

        It is what expires unsold before next week's order can come. A later expiry can wait for
        that order, and a perishable's levels allow for its lots themselves. Demand is taken at one
        standard deviation below its mean, since a lot that is wrongly counted on leaves a gap.

        Args:
            demand, supply: The store's forecast and schedule.
        """
        days = range(supply.next_order(self.as_of_day, 7).due)
        soon = self.lots.item[self.lots.expires_day < self.as_of_day + len(days)]
        if self.perishable[soon].all():
            return np.zeros(len(demand.item), np.int64)
        mean, variance = (values.cumsum(axis=1) for values in demand.units_by_day(days))
        deviation = np.sqrt(variance + demand.level_variance[:, None] * mean**2)
        sure = np.maximum.accumulate(np.maximum(mean - deviation, 0), axis=1)
        return self.unsold(demand.item, sure) * ~self.perishable[demand.item]


def left_at_expiry(
    pair: NDArray[np.integer], quantity: NDArray[np.number], demand: NDArray[np.float64]
) -> NDArray[np.float64]:
    """What is left of each lot on its last evening, if the first to expire sells first.

    The lots up to one lose the greatest excess of any first few over the demand until their end.

    Args:
        pair, quantity: Of each lot, by pair and then by last day.
        demand: The pair's demand in all, through each lot's last day.
    """
    excess = pd.Series(quantity).groupby(pair).cumsum() - demand
    lost = excess.clip(lower=0).groupby(pair).cummax()
    return (lost - lost.groupby(pair).shift(fill_value=0)).to_numpy(float)


def store_inventory(history: StoreHistory, items: Items, policy: PolicySettings) -> InventoryState:
    """Carry a store's last counts forward by its sales, deliveries and other movements since.

    Args:
        history: The store's records on the as-of date.
        items: The item table.
        policy: Says where unmet demand is lost, and how old a count may be.
    """
    lots, life = history.lots, items.shelf_life_days[history.lots.item]
    # A perishable's lot without a date is from the last delivery before its count. As it was still
    # there at that day's close, it had at least one more day.
    delivered = lots.day - history.supply.days_since_delivery(lots.day)
    guessed = np.maximum(delivered + life - 1, lots.day + 1) - (life == 1)
    is_guessed = (lots.expires_day == NEVER) & items.perishable[lots.item]
    last_day = np.where(is_guessed, guessed, lots.expires_day)
    records = StockRecords(lots, history.open_orders, history.movements, history.withheld)
    lost = items.lost(policy.unmet_demand)
    return _inventory(history.as_of_day, records, history.lines, last_day, items, lost, policy)


def dc_inventory(
    records: StockRecords, as_of_day: int, items: Items, policy: PolicySettings
) -> InventoryState:
    """By the stores' rules. What the dc has shipped since its count is not in the input.

    Args:
        records: The dc's counts, deliveries and open orders.
        as_of_day: The day after the eve that is wanted.
        items: The item table.
        policy: Says how old a count may be.
    """
    no_lines = Lines(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, np.int64))
    lost = np.ones(len(items), np.bool_)
    return _inventory(as_of_day, records, no_lines, records.lots.expires_day, items, lost, policy)


def _inventory(
    as_of_day: int,
    records: StockRecords,
    lines: Lines,
    last_day: NDArray[np.integer],
    items: Items,
    lost: NDArray[np.bool_],
    policy: PolicySettings,
) -> InventoryState:
    def total(item: NDArray[np.int32], quantity: NDArray[np.integer | np.bool_]) -> Quantities:
        return np.rint(np.bincount(item, quantity, len(items))).astype(np.int64)

    lots, orders, moves, withheld = records
    counted_on = np.full(len(items), UNCOUNTED)
    np.maximum.at(counted_on, lots.item, lots.day)
    counted = total(lots.item, lots.on_hand)
    overdue = orders.due_day <= counted_on[orders.item]
    coming = orders.due_day >= as_of_day
    landed = orders.where(~overdue & ~coming)
    item = np.append(landed.item, moves.item)
    day = np.append(landed.due_day, moves.day)
    change = np.append(landed.quantity, moves.quantity)
    sold = lines.totals(lines.quantity * (lines.day > counted_on.take(lines.item)), len(items))
    # The sales since the count came off the oldest lots that could still be sold.
    past = np.maximum(lots.on_hand, 0) * (lots.expires_day < as_of_day)
    sellable = total(lots.item, past * (lots.expires_day > lots.day))
    expired = total(lots.item, past) - np.minimum(sold, sellable)
    # What was thrown out was first of all unusable, and must not come off the stock twice.
    held = total(withheld.item, withheld.held)
    discarded = total(moves.item, -moves.quantity * (moves.kind == Moved.DISCARDED)).clip(min=0)
    of_expired = np.minimum(discarded, expired)
    of_held = held * (discarded - of_expired >= held)  # less than all may be of another lot
    expired -= of_expired
    opening = np.where(lost, np.maximum(counted, 0), counted)
    balance = opening + total(item, change) + of_held - sold - expired
    dated = lots._replace(expires_day=last_day.astype(np.int32))
    expires_day = np.where(items.perishable[item], day + items.shelf_life_days[item] - 1, NEVER)
    delivered = Lots(item, day, change.clip(min=0), expires_day.astype(np.int32))
    return InventoryState(
        as_of_day=as_of_day,
        counted_on=counted_on,
        recent=as_of_day - counted_on <= policy.max_stock_age_days,
        counted=counted,
        on_hand=np.where(lost, np.maximum(balance, 0), balance),
        balance=balance,
        expired=expired,
        held=held - of_held,
        reserved=total(withheld.item, withheld.reserved),
        overdue=total(orders.item, orders.quantity * overdue)
        + total(withheld.item, withheld.overdue),
        unclear=(total(moves.item, moves.kind == Moved.UNCLEAR) > 0) | (of_held > 0),
        coming=orders.where(coming),
        lots=dated.joined(delivered),
        shelf_life_days=items.shelf_life_days,
        perishable=items.perishable,
    )


def _by_day(
    pairs: NDArray[np.integer],
    days: int,
    item: NDArray[np.int32],
    day: NDArray[np.integer],
    quantity: Quantities,
) -> Quantities:
    sums, own = np.zeros((len(pairs), days), np.int64), np.isin(item, pairs)
    np.add.at(sums, (np.searchsorted(pairs, item[own]), day[own]), quantity[own])
    return sums


@kernel
def expected_sales(
    on_hand: int, arriving: Quantities, demand: NDArray[np.float64], lost: bool
) -> float:
    """The base units that leave a pair's position over some days, if each has its mean demand.

    Args:
        on_hand: Base units on the eve of the first day.
        arriving: Base units due on each morning.
        demand: Each day's mean, in base units.
        lost: Whether demand that finds no stock is lost.
    """
    sold, supply = 0.0, on_hand
    for day in range(len(demand)):
        supply += arriving[day]
        sold = min(sold + demand[day], float(supply)) if lost else sold + demand[day]
    return sold


@kernel
def unsold_lots(
    lots: Quantities, arriving: Quantities, demand: NDArray[np.float64], first: int, life: int
) -> NDArray[np.float64]:
    """What mean demand leaves of each lot, by its last day, if the first to expire sell first.

    Args:
        lots: Base units by last day of sale, for `life` days more than `arriving`.
        arriving: Base units due on each morning.
        demand: Each day's mean, in base units.
        first: The first day that counts.
        life: The days for which a delivery can be sold.
    """
    left = lots.astype(np.float64)
    for day in range(first, len(arriving)):
        left[day + life - 1] += arriving[day]
        wanted = demand[day]
        for last_day in range(day, day + life):
            taken = min(left[last_day], wanted)
            left[last_day] -= taken
            wanted -= taken
    return left
