"""Every method's simulator: weekly (s, S) with lost sales (the paper's equations 1 to 9)."""

import numpy as np

from invopt.papers.warehouse.problem import Item
from invopt.papers.warehouse.profiles import levels_by_week
from invopt.papers.warehouse.scenarios import Floats
from invopt.runtime.compiling import kernel

# The rows of `simulate`'s result. The first four are costs; the others are of the counted weeks.
PURCHASE, HOLDING, ORDERING, SHORTAGE, LOST, SHORT_WEEKS = range(6)
# The rows of `simulate_weeks`'s sums.
WEEK_BOUGHT, WEEK_LOST, WEEK_SHORT = range(3)
# The columns of `summarise`'s result.
COST, SPEND, SPEND_VARIANCE, SPEND_COVARIANCE, SERVICE, SERVICE_SD, FILL, FILL_SD = range(8)

# Scenarios advance in 128 lanes, whose 7 kB of state fit the first-level cache. That is one array
# with constant offsets, so the compiler can prove that nothing overlaps, and vectorise.
_LANES = 128
_POSITION, _STOCK, _BOUGHT, _ORDERS, _HELD, _LOST, _SHORT = range(0, 7 * _LANES, _LANES)


@kernel
def simulate_weeks(
    item: Item, reorder_point: float, order_up_to: float, demand: Floats, sums: Floats
) -> Floats:
    """Return one policy's totals over the horizon, a column for each scenario.

    Each week: order if position ≤ s and < S, and pay for it; receive what is due; serve demand;
    pay for holding what is left. An open order joins the position once it is due within the lead
    time, so that a late one does not keep the item from being ordered for the weeks before it.

    Args:
        item, reorder_point, order_up_to: As for `levels_by_week`.
        demand: Base units, week × scenario.
        sums: If it has a column a week, all scenarios' totals so far are added to it.
    """
    weeks, count = demand.shape
    totals = np.empty((6, count))
    levels = levels_by_week(item, reorder_point, order_up_to, weeks)
    lead, arrivals = item.lead_time_weeks, item.arrivals
    state = np.empty(7 * _LANES)
    slots = max(item.lead_time_weeks, 1)
    pipeline = np.empty((slots, _LANES))
    multiple, per_multiple = item.order_multiple, 1.0 / item.order_multiple
    for first in range(0, count, _LANES):
        lanes = min(_LANES, count - first)
        for cell in range(len(state)):
            state[cell] = item.opening_stock if cell < _BOUGHT else 0.0
        for slot in range(slots):
            for lane in range(_LANES):
                pipeline[slot, lane] = 0.0
        for week in range(weeks):
            slot, target = week % slots, levels[1, week]
            trigger = min(levels[0, week], target - 1.0)
            arriving = arrivals[week] if week < len(arrivals) else 0.0
            nearing = 0.0
            for due_week in range(week + lead if week else 0, min(week + lead + 1, len(arrivals))):
                nearing += arrivals[due_week]
            if week == item.first_counted_week:
                for lane in range(lanes):
                    totals[LOST, first + lane] = -state[_LOST + lane]
                    totals[SHORT_WEEKS, first + lane] = -state[_SHORT + lane]
            for lane in range(lanes):
                position = state[_POSITION + lane] + nearing
                ordering = 1.0 if position <= trigger else 0.0
                # Half a base unit off keeps an exact multiple from rounding up to the next.
                multiples = np.ceil((target - position - 0.5) * per_multiple)
                order = ordering * multiples * multiple
                due = pipeline[slot, lane]
                pipeline[slot, lane] = order
                available = state[_STOCK + lane] + arriving + (due if lead else order)
                asked = demand[week, np.uintp(first + lane)]  # unsigned: no wrap-around check
                sold = asked if asked < available else available
                state[_POSITION + lane] = position + order - sold
                state[_STOCK + lane] = available - sold
                state[_BOUGHT + lane] += order
                state[_ORDERS + lane] += ordering
                state[_HELD + lane] += available - sold
                state[_LOST + lane] += asked - sold
                state[_SHORT + lane] += 1.0 if asked > available else 0.0
            for lane in range(lanes if sums.shape[1] else 0):
                sums[WEEK_BOUGHT, week] += state[_BOUGHT + lane]
                sums[WEEK_LOST, week] += state[_LOST + lane]
                sums[WEEK_SHORT, week] += state[_SHORT + lane]
        for lane in range(lanes):
            totals[PURCHASE, first + lane] = state[_BOUGHT + lane] * item.unit_cost
            totals[HOLDING, first + lane] = state[_HELD + lane] * item.holding_cost
            totals[ORDERING, first + lane] = state[_ORDERS + lane] * item.order_cost
            totals[SHORTAGE, first + lane] = state[_LOST + lane] * item.shortage_cost
            totals[LOST, first + lane] += state[_LOST + lane]
            totals[SHORT_WEEKS, first + lane] += state[_SHORT + lane]
    return totals


def simulate(item: Item, reorder_point: float, order_up_to: float, demand: Floats) -> Floats:
    """As `simulate_weeks`, without the sums by week.

    Args:
        item, reorder_point, order_up_to, demand: As there.
    """
    return simulate_weeks(item, reorder_point, order_up_to, demand, np.empty((3, 0)))


@kernel
def summarise(
    item: Item, reorder_points: Floats, order_up_tos: Floats, demand: Floats, others: Floats
) -> tuple[Floats, Floats]:
    """Return a row of means and spreads for each policy, and the purchases, policy × scenario.

    Args:
        item, reorder_points, order_up_tos, demand: As for `simulate_weeks`, for several policies.
        others: What the other items spend in each scenario, less its mean.
    """
    weeks, count = len(demand) - item.first_counted_week, demand.shape[1]
    wanted = 0.0
    for week in range(item.first_counted_week, len(demand)):
        for scenario in range(count):
            wanted += demand[week, scenario]
    wanted = max(wanted / count, 1.0)
    rows = np.empty((len(reorder_points), 8))
    purchases = np.empty((len(reorder_points), count))
    no_sums = np.empty((3, 0))
    for policy in range(len(reorder_points)):
        totals = simulate_weeks(item, reorder_points[policy], order_up_tos[policy], demand, no_sums)
        cost = spend = spend_square = product = short = short_square = lost = lost_square = 0.0
        for scenario in range(count):
            purchase = totals[PURCHASE, scenario]
            purchases[policy, scenario] = purchase
            cost += totals[HOLDING, scenario] + totals[ORDERING, scenario]
            cost += totals[SHORTAGE, scenario] + purchase
            spend += purchase
            spend_square += purchase * purchase
            product += purchase * others[scenario]
            short += totals[SHORT_WEEKS, scenario]
            short_square += totals[SHORT_WEEKS, scenario] * totals[SHORT_WEEKS, scenario]
            lost += totals[LOST, scenario]
            lost_square += totals[LOST, scenario] * totals[LOST, scenario]
        spend, short, lost = spend / count, short / count, lost / count
        row = rows[policy]
        row[COST] = cost / count
        row[SPEND] = spend
        row[SPEND_VARIANCE] = max(spend_square / count - spend * spend, 0.0)
        row[SPEND_COVARIANCE] = product / count
        row[SERVICE] = 1.0 - short / weeks
        row[SERVICE_SD] = np.sqrt(max(short_square / count - short * short, 0.0)) / weeks
        row[FILL] = 1.0 - lost / wanted
        row[FILL_SD] = np.sqrt(max(lost_square / count - lost * lost, 0.0)) / wanted
    return rows, purchases
