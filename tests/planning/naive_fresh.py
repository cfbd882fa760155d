"""A perishable shelf, slowly and obviously. It shares no code with invopt."""

import itertools
import math

import numpy as np
from scipy.stats import gamma


def live(demands, levels, life, lead_time, pack=1, freshest_first=False):
    """One line a day. Each unit on the shelf is known by its last day.

    Returns, for each day, the ending stock, the order, the units lost and the units spoiled.
    """
    shelf, on_order, log = [], [], []
    for day, (demand, (low, high)) in enumerate(zip(demands, levels, strict=True)):
        shelf += [day + life - 1] * sum(units for due, units in on_order if due == day)
        on_order = [(due, units) for due, units in on_order if due > day]
        lost = max(demand - len(shelf), 0)
        shelf = sorted(shelf, reverse=freshest_first)[demand:]
        spoiled = shelf.count(day)
        shelf = [last for last in shelf if last > day]
        position, order = len(shelf) + sum(units for _, units in on_order), 0
        if position <= low and position < high:
            order = math.ceil((high - position) / pack) * pack
            on_order.append((day + lead_time, order))
        log.append((len(shelf), order, lost, spoiled))
    return log


def rounded_gamma(mean, deviation):
    edges = gamma.cdf(np.arange(41) - 0.5, (mean / deviation) ** 2, scale=deviation**2 / mean)
    return np.diff(edges) / edges[-1]


def daily_cost(chances, costs, freshest_first, level=None, most=12):
    """Relative value iteration for a shelf life and a lead time of two days.

    The state is the evening's stock and tomorrow's delivery. `costs` are those of a unit held,
    spoiled and lost. With a `level`, every order is up to it; without, each is the best.
    """
    sizes, demand = range(most + 1), np.arange(len(chances))
    value = np.zeros((most + 1, most + 1))
    for _ in range(60):
        following = np.zeros_like(value)
        for old, new in itertools.product(sizes, sizes):
            from_new = np.minimum(demand if freshest_first else np.maximum(demand - old, 0), new)
            from_old = np.minimum(demand - from_new, old)
            today = np.dot(costs, [new - from_new, old - from_old, demand - from_new - from_old])
            by_order = chances @ today + chances @ value[new - from_new]
            ordered = by_order.argmin() if level is None else max(level - old - new, 0)
            following[old, new] = by_order[ordered]
        gain = following[0, 0] - value[0, 0]
        value = (value + following) / 2  # damped, as a rule may cycle
    return gain
