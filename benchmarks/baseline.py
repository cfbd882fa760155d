"""The stated baseline for speed: the paper's search in ordinary Python, one pair at a time.

It takes the same steps as `invopt.papers.pharmacy`, and a test holds the two to the same policies.
"""

import math
import random
import time
from dataclasses import dataclass

from invopt.domain.days import DAYS_A_YEAR, weekday
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.load import Settings
from invopt.papers.pharmacy.search import MAX_ORDER_SIZES, MAX_SHIFTS, PATH_DAYS
from invopt.simulation.cost_rates import CostRates


@dataclass(frozen=True)
class Problem:
    path: list[list[int]]  # the lines of each day
    review_days: frozenset[int]  # of the path's first seven
    lead_time_days: int
    terms: CostRates


def simulate(problem: Problem, reorder_point: int, order_up_to: int) -> tuple[float, list[int]]:
    """The cost of a day, and each day's ending stock."""
    terms = problem.terms
    stock = position = order_up_to
    arrivals: dict[int, int] = {}
    held = orders = partial = full = 0
    stocks = []
    for day, lines in enumerate(problem.path):
        stock += arrivals.pop(day, 0)
        for quantity in lines:
            if stock < quantity * terms.partial_share:
                full += 1
            elif stock < quantity:
                partial += 1
            stock -= quantity
            position -= quantity
        if stock > 0:
            held += stock
        stocks.append(stock)
        if position <= reorder_point and position < order_up_to and day % 7 in problem.review_days:
            order = math.ceil((order_up_to - position) / terms.multiple) * terms.multiple
            arrivals[day + problem.lead_time_days] = order
            position += order
            orders += 1
    short = partial * terms.partial_stockout + full * terms.full_stockout
    return (held * terms.holding + orders * terms.order_line + short) / len(stocks), stocks


def nearest_stocks(stocks: list[int]) -> tuple[int, int]:
    above = min((stock for stock in stocks if stock > 0), default=0)
    below = min((-stock for stock in stocks if stock < 0), default=0)
    return above, below


def shift(problem: Problem, reorder_point: int, size: int) -> tuple[int, float, int]:
    cost, stocks = simulate(problem, reorder_point, reorder_point + size)
    above, below = nearest_stocks(stocks)
    for upward in (True, False):
        for _ in range(MAX_SHIFTS):
            moved = reorder_point + below if upward else max(reorder_point - above, 0)
            if moved == reorder_point:
                break
            moved_cost, stocks = simulate(problem, moved, moved + size)
            if moved_cost >= cost:
                break
            reorder_point, cost = moved, moved_cost
            above, below = nearest_stocks(stocks)
    return reorder_point, cost, min(above, below) or max(above, below)


def search(problem: Problem, stop_early: bool = False) -> tuple[int, int]:
    terms, daily = problem.terms, [sum(lines) for lines in problem.path]
    total = sum(daily)
    if total == 0:
        return 0, 0
    unit = math.gcd(terms.multiple, *(quantity for lines in problem.path for quantity in lines))
    economic = math.sqrt(2 * terms.order_line * total / len(daily) / terms.holding)
    first_size = max(round(min(economic, total) / unit), 1) * unit
    reviews = sorted(problem.review_days)
    period = max(b - a for a, b in zip(reviews, [*reviews[1:], reviews[0] + 7], strict=True))
    span = problem.lead_time_days + period
    peak = max(sum(daily[day : day + span]) for day in range(len(daily)))

    first = shift(problem, peak, first_size)
    best, best_cost = (first[0], first[0] + first_size), first[1]
    for growing in (True, False):
        size, (reorder_point, cost, step) = first_size, first
        for _ in range(MAX_ORDER_SIZES):
            moved = min(size + step, 2 * first_size + peak) if growing else max(size - step, 0)
            if moved == size:
                break
            if growing:
                reorder_point = max(reorder_point + size - moved, 0)
            size = moved
            reorder_point, cost, step = shift(problem, reorder_point, size)
            if cost < best_cost:
                best, best_cost = (reorder_point, reorder_point + size), cost
            elif stop_early:
                break
    return best


def seconds_a_pair(
    history: StoreHistory, items: Items, settings: Settings, every: int = 1
) -> float:
    """CPU seconds to resample and search, over every `every`-th pair of the store that sold."""
    store, costs, days = history.store, settings.costs, history.as_of_day - history.first_day
    sold: dict[int, list[tuple[int, int]]] = {}
    for item, day, quantity in zip(*(column.tolist() for column in history.lines), strict=True):
        sold.setdefault(item, []).append((day - history.first_day, quantity))
    reviews = frozenset(
        (day - weekday(history.as_of_day)) % 7 for day in history.supply.review_weekdays
    )
    multiples, chosen = items.order_multiple.tolist(), list(sold)[::every]

    started = time.process_time()
    for item in chosen:
        by_day: list[list[int]] = [[] for _ in range(days)]
        for day, quantity in sold[item]:
            by_day[day].append(quantity)
        weight = float(items.stockout_weight[item])
        terms = CostRates(
            multiples[item],
            float(items.unit_cost[item]) * costs.holding_rate / DAYS_A_YEAR / BASE_UNITS,
            costs.order_line,
            costs.partial_stockout * weight,
            costs.full_stockout * weight,
            costs.partial_share,
        )
        path = random.Random(item).choices(by_day, k=PATH_DAYS)
        search(Problem(path, reviews, store.lead_time_days, terms))
    return (time.process_time() - started) / len(chosen)
