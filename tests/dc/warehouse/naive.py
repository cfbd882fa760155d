"""Slow, obvious references in whole numbers. They share no code with the package."""

from itertools import product


def run(item, reorder_point, order_up_to, demand):
    """Return purchase, holding, ordering and shortage cost, units lost and weeks short.

    A level is one number, or a list by week.
    """
    stock, on_order = int(item.opening_stock), list(enumerate(map(int, item.arrivals)))
    bought = held = orders = lost = short = lost_early = 0
    lows, highs = (
        x if isinstance(x, list) else [x] * len(demand) for x in (reorder_point, order_up_to)
    )
    for week, wanted in enumerate(map(int, demand)):
        reorder_point, order_up_to = lows[week], highs[week]
        if week == item.first_counted_week:
            lost_early, short = lost, 0
        near = range(week, week + item.lead_time_weeks + 1)
        position = stock + sum(size for due, size in on_order if due in near)
        if position <= reorder_point and position < order_up_to:
            size = -((position - int(order_up_to)) // int(item.order_multiple))
            size *= int(item.order_multiple)
            on_order.append((week + item.lead_time_weeks, size))
            bought, orders = bought + size, orders + 1
        stock += sum(size for due, size in on_order if due == week)
        if wanted > stock:
            lost, short = lost + wanted - stock, short + 1
        stock = max(stock - wanted, 0)
        held += stock
    return (
        bought * item.unit_cost,
        held * item.holding_cost,
        orders * item.order_cost,
        lost * item.shortage_cost,
        lost - lost_early,
        short,
    )


def every_policy(item, paths, service, top):
    """Yield (mean cost, purchases on each path) of each policy up to `top` that serves enough."""
    step = int(item.step)
    for order_up_to in range(0, top + 1, step):
        for reorder_point in range(0, order_up_to + 1, step):
            runs = [run(item, reorder_point, order_up_to, path) for path in paths]
            if sum(one[5] for one in runs) <= (1 - service) * len(paths) * len(paths[0]) + 1e-9:
                yield sum(sum(one[:4]) for one in runs) / len(runs), [one[0] for one in runs]


def best_known_demand_cost(items, demands, service, budget):
    """The least cost over every combination of policies, or None if none fits."""
    options = [
        {
            (cost, purchases[0])
            for cost, purchases in every_policy(
                item, [demand], service, int(sum(demand) + item.opening_stock + 6 * item.step)
            )
        }
        for item, demand in zip(items, demands, strict=True)
    ]
    costs = [
        sum(cost for cost, _ in plan)
        for plan in product(*options)
        if sum(spent for _, spent in plan) <= budget + 1e-9
    ]
    return min(costs, default=None)


def best_orders_cost(item, demand):
    """The least cost over every sequence of orders, by trying each size in each week."""
    best = {int(item.opening_stock): 0.0}
    for week, wanted in enumerate(map(int, demand)):
        following = {}
        sizes = range(int(sum(demand)) + 1) if week >= item.lead_time_weeks else [0]
        for (stock, so_far), size in product(best.items(), sizes):
            left = max(stock + size - wanted, 0)
            cost = so_far + size * item.unit_cost + item.order_cost * (size > 0)
            cost += left * item.holding_cost + max(wanted - stock - size, 0) * item.shortage_cost
            following[left] = min(cost, following.get(left, cost))
        best = following
    return min(best.values())
