"""A store's shelves under some policies, as they meet the lines of a period."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import Lines, StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.records import Lots, OpenOrders
from invopt.domain.supply import ReviewDays, SupplySchedule, Timing
from invopt.planning.orders.deciding import Ordering, order_of
from invopt.planning.policies.expected.tables import Workspace
from invopt.runtime.compiling import kernel
from invopt.simulation.backroom import backroom_cost
from invopt.simulation.cost_rates import CostRates, StoreCostRates, pair_rates, store_cost_rates
from invopt.simulation.freshness import (
    StoreFreshness,
    empty_aging,
    freshness_of,
    store_freshness,
    waste_of,
)
from invopt.simulation.simulator import (
    NO_ORDERS,
    Path,
    Trace,
    costs_of,
    empty_trace,
    outcome_of,
    pair_path,
    path_of_lines,
    simulate,
)

if TYPE_CHECKING:  # or a change to any setting would compile the kernels again
    from invopt.domain.settings.load import Settings

# Totals over a period. `live` fills the first eleven, in this order.
MEASURES = (
    "holding_cost",  # with the backroom's
    "ordering_cost",
    "stockout_cost",
    "lines_short",
    "order_lines",
    "stock_value",  # summed over the days
    "units_short",
    "units_spoiled",
    "spoilage_cost",  # with markdowns
    "lines",
    "demand_value",
    "pairs",
    "policies_changed",
    "forecast_lines_short",
    "forecast_lines_unforeseen",
    "lines_short_without_history",
)


class Shelves(NamedTuple):
    """At the close of a day, by item of the item table."""

    stock: NDArray[np.int64]
    pipeline: NDArray[np.int64]  # by morning of arrival, from the next
    lots: NDArray[np.int64]  # for each perishable item: by last day, from the next


class Period(NamedTuple):
    """The lines of a period. Its days count from a lead time before it, to hold the pipeline."""

    lines: Path
    bounds: NDArray[np.int64]  # this and the next three: by item
    value: NDArray[np.float64]  # of a base unit
    store_rates: StoreCostRates
    fresh_row: NDArray[np.int64]  # its place among the perishable items, or -1
    store_freshness: StoreFreshness
    schedule: ReviewDays
    trace: Trace


class MethodLevels(NamedTuple):
    policy: NDArray[np.int64]  # (s, S) by item
    daily: NDArray[np.int64]  # for each perishable item, on each evening of a week


class Orderer(NamedTuple):
    ordering: Ordering
    row: NDArray[np.int64]  # of each item in `ordering`, or -1
    timing: NDArray[np.int64]  # a `Timing` for each review of the period
    workspace: Workspace


def empty_shelves(supply: SupplySchedule, items: Items) -> Shelves:
    """Nothing on hand, and nothing on order.

    Args:
        supply: The store's, whose lead time is the pipeline's length.
        items: The item table.
    """
    lots = (np.count_nonzero(items.perishable), (items.shelf_life_days * items.perishable).max())
    shapes = (len(items), (len(items), supply.lead_time_days), lots)
    return Shelves(*(np.zeros(shape, np.int64) for shape in shapes))


def period_of(
    history: StoreHistory, items: Items, days: range, settings: "Settings"
) -> tuple[Period, Lines]:
    """A period to replay, and its lines.

    Args:
        history: It must reach to the period's end.
        items, settings: The item table, and the settings that give the costs.
        days: Counted from 1970-01-01.
    """
    lines = history.lines
    lines = lines.where((lines.day >= days.start) & (lines.day < days.stop))
    lead, item = history.supply.lead_time_days, np.arange(len(items), dtype=np.int32)
    step = np.gcd(items.order_multiple, BASE_UNITS)
    np.gcd.at(step, lines.item, lines.quantity)
    period = Period(
        path_of_lines(lines, days.start - lead),
        lines.bounds(item),
        items.unit_cost / BASE_UNITS,
        store_cost_rates(history, items, item, settings),
        np.where(items.perishable, np.cumsum(items.perishable) - 1, -1),
        store_freshness(
            items, item[items.perishable], step[items.perishable], settings.perishables
        ),
        history.supply.review_days(range(days.start - lead, days.stop)),
        empty_trace(lead + len(days)),
    )
    return period, lines


def records_of(
    shelves: Shelves, perishable: NDArray[np.bool_], day: int
) -> tuple[Lots, OpenOrders]:
    """The perishables' stock and open orders, as a store would give them.

    Args:
        shelves: At the close of the eve of `day`.
        perishable: By item of the item table.
        day: Counted from 1970-01-01.
    """
    item = np.flatnonzero(perishable).astype(np.int32)
    row, left = np.nonzero(shelves.lots | (np.arange(shelves.lots.shape[1]) == 0))
    lots = Lots(
        item[row],
        np.full(len(row), day - 1, np.int32),
        shelves.lots[row, left],
        (day + left).astype(np.int32),
    )
    row, due = np.nonzero(shelves.pipeline[item])
    return lots, OpenOrders(
        item[row], (day + due).astype(np.int32), shelves.pipeline[item][row, due]
    )


@kernel
def live(
    period: Period,
    levels: MethodLevels,
    orderer: Orderer | None,
    shelves: Shelves,
    totals: NDArray[np.float64],
    by_day: NDArray[np.int64],
) -> None:
    """Carry a store's shelves through a period.

    Args:
        period: The lines and the costs.
        levels: The policies to follow, in base units.
        orderer: If given, long-life items follow its orders instead.
        shelves: On the period's eve. They become those at its end.
        totals: Receives MEASURES, by item.
        by_day: Unless empty, it receives each item's stock before spoilage, and base units short.
    """
    trace, schedule, lead = period.trace, period.schedule, period.schedule.lead_time_days
    days = (lead, len(trace.stock))
    for item in range(len(totals)):
        path, rates = (
            pair_path(period.lines, period.bounds, item),
            pair_rates(period.store_rates, item),
        )
        policy, total, fresh = (
            (levels.policy[item, 0], levels.policy[item, 1]),
            totals[item],
            period.fresh_row[item],
        )
        trace.stock[lead - 1] = shelves.stock[item]
        for day in range(lead):
            trace.ordered[day] = shelves.pipeline[item, day]
        if fresh >= 0:
            aging = empty_aging(freshness_of(period.store_freshness, fresh), days[1])
            for day in range(lead, days[1]):
                for level in range(2):
                    aging.levels[day, level] = levels.daily[fresh, (day - lead) % 7, level]
            for left in range(aging.freshness.shelf_life_days):
                aging.lots[lead + left] = shelves.lots[fresh, left]
            simulate(path, schedule, rates, NO_ORDERS, days, 0, trace, aging)
            total[7], total[8] = waste_of(aging, days)
            for left in range(aging.freshness.shelf_life_days):
                shelves.lots[fresh, left] = aging.lots[days[1] + left]
            for day in range(by_day.shape[2]):
                by_day[0, item, day] = aging.lots[lead + day]
        elif not _live_by_orders(path, schedule, rates, orderer, item, trace):
            simulate(path, schedule, rates, policy, days, 0, trace)
        outcome = outcome_of(trace, days)
        total[0], total[1], total[2] = costs_of(outcome, rates)
        total[0] += backroom_cost(
            trace, schedule, rates.backroom, days, (lead, trace.stock[lead - 1])
        )
        total[3], total[4] = outcome.partial + outcome.full, outcome.orders
        total[5], total[6] = outcome.held * period.value[item], outcome.short
        total[9], total[10] = len(path.day), path.quantity.sum() * period.value[item]
        shelves.stock[item] = trace.stock[-1]
        for day in range(lead):
            shelves.pipeline[item, day] = trace.ordered[days[1] - lead + day]
        for day in range(by_day.shape[2]):
            by_day[0, item, day] += trace.stock[lead + day]
            by_day[1, item, day] = trace.short[lead + day]


@kernel
def _live_by_orders(
    path: Path,
    schedule: ReviewDays,
    rates: CostRates,
    orderer: Orderer | None,
    item: int,
    trace: Trace,
) -> bool:
    """False, with nothing done, if the item is to follow its policy."""
    if orderer is None:
        return False
    row = orderer.row[item]
    if row < 0:
        return False
    lead = since = schedule.lead_time_days
    for times in orderer.timing:
        timing = Timing(times[0], times[1], times[2], times[3], times[4], times[5])
        first = timing.first
        simulate(path, schedule, rates, NO_ORDERS, (since, lead + first), 0, trace)
        since, arriving = lead + first, np.zeros(timing.end - first + 1, np.int64)
        for day in range(lead):
            arriving[day] = trace.ordered[first + day]
        trace.ordered[since - 1] = order_of(
            orderer.ordering, row, timing, trace.stock[since - 1], arriving, orderer.workspace
        )
    simulate(path, schedule, rates, NO_ORDERS, (since, len(trace.stock)), 0, trace)
    return True
