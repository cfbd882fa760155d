"""Slow, obvious references for the unpacking model. They share no code with invopt."""

import math
import random
from collections import deque

import numpy as np
from scipy import stats


def adan(mean, variance, size):
    """P(0), ..., P(size − 1) by the formulas as Adan, van Eenige and Resing (1995) give them."""
    x = np.arange(size)
    if mean == 0:
        return 1.0 * (x == 0)
    fraction = mean % 1
    if variance <= fraction * (1 - fraction) + 1e-12:
        return (1 - fraction) * (x == mean // 1) + fraction * (x == mean // 1 + 1)
    a = (variance - mean) / mean**2
    if abs(a) < 1e-9:
        return stats.poisson.pmf(x, mean)
    k = math.floor(1 / abs(a))
    if a < 0:
        q = (1 + a * (1 + k) + math.sqrt(max(-a * k * (1 + k) - k, 0))) / (1 + a)
        p = min(mean / (k + 1 - q), 1)
        return q * stats.binom.pmf(x, k, p) + (1 - q) * stats.binom.pmf(x, k + 1, p)
    if a < 1:
        q = ((1 + k) * a - math.sqrt(max((1 + k) * (1 - a * k), 0))) / (1 + a)
        p = mean / (k + 1 - q + mean)
        return q * stats.nbinom.pmf(x, k, 1 - p) + (1 - q) * stats.nbinom.pmf(x, k + 1, 1 - p)
    root = math.sqrt(a * a - 1)
    p1, p2 = (mean * (1 + a + r) / (2 + mean * (1 + a + r)) for r in (root, -root))
    q = 1 / (1 + a + root)
    return q * (1 - p1) * p1**x + (1 - q) * (1 - p2) * p2**x


def span(pair, days, size):
    if pair.get("daily_frequencies") is None:
        return adan(pair["daily_mean"] * days, pair["daily_variance"] * days, size)
    day = np.array(pair["daily_frequencies"].split(), float)
    total = np.r_[1.0, np.zeros(size - 1)]
    for _ in range(int(days)):
        total = np.convolve(total, day / day.sum())[:size]
    return (1 - days % 1) * total + days % 1 * np.convolve(total, day / day.sum())[:size]


class Formulas:
    """Equations 4 to 10 for one pair, for every reorder level from 1 to `levels` at once."""

    def __init__(self, pair, settings, levels, widest):
        self.pair, self.settings, self.levels = pair, settings, levels
        review, lead = pair["review_days"], pair["lead_time_days"]
        size, refills = levels + widest + 1, settings.refills_per_review
        self.review = span(pair, review, size)

        def below(days, shelf=0):  # P(D < y − shelf), for y = 0, 1, ...
            chance = np.r_[np.zeros(min(shelf, size) + 1), np.cumsum(span(pair, days, size))]
            return chance[:size]

        shelf = size if pair["shelf_capacity"] is None else int(pair["shelf_capacity"])
        on_hand = np.cumsum(below(review + lead))
        sells = 1 - span(pair, review / refills, 1)[0]
        self.by_position = {
            "on_hand": on_hand,
            "fill_rate": (np.cumsum(below(lead)) - on_hand) / (pair["daily_mean"] * review),
            "backroom_stock": np.cumsum(below(lead, shelf)),
            "refills": sells
            * sum(below(lead + step * review / refills, shelf) for step in range(refills)),
        }

    def positions(self, size, multiples):
        """P(Δ = 1), ..., P(Δ = size); for (R, s, S), by solving the Markov chain."""
        if multiples:
            return np.full(size, 1 / size)
        steps = np.subtract.outer(np.arange(size), np.arange(size))
        moves = np.where(steps >= 0, self.review[np.abs(steps)], 0)
        moves[:, -1] += 1 - moves.sum(axis=1)
        balance = np.vstack([(moves.T - np.eye(size))[:-1], np.ones(size)])
        return np.linalg.solve(balance, np.eye(size)[-1])

    def drivers(self, size, multiples):
        chances = self.positions(size, multiples)
        drivers = {
            name: np.correlate(curve[1 : self.levels + size], chances)
            for name, curve in self.by_position.items()
        }
        return drivers | {"order_lines": chances @ (1 - np.cumsum(self.review)[:size])}

    def costs(self, way, size):
        """The cost of a day at each published reorder point; infinite if the fill rate fails."""
        settings = self.settings
        drivers = self.drivers(size, way == "case" or settings.unpacked_policy == "multiples")
        costs = daily_cost(self.pair, settings, way, drivers)
        if settings.model == "fill_rate":
            return np.where(drivers["fill_rate"] >= settings.fill_rate, costs, np.inf)
        return costs


def daily_cost(pair, settings, way, drivers):
    review, mean = pair["review_days"], pair["daily_mean"]
    holding = pair["pack_cost"] * settings.holding_rate / settings.days_per_year
    penalty = holding * settings.penalty_days * settings.fill_rate / (1 - settings.fill_rate)
    if way == "case":
        line = settings.case_pick_line
        handling = (settings.store_unpacking + settings.case_pick) / pair["case_size"]
    else:
        line = settings.pack_pick_line
        handling = settings.dc_unpacking / pair["case_size"] + settings.pack_pick
    return (
        holding * drivers["on_hand"]
        + (settings.model == "cost") * penalty * (1 - drivers["fill_rate"]) * mean
        + (line + settings.stacking_line) * drivers["order_lines"] / review
        + settings.backroom_storage / settings.days_per_year * drivers["backroom_stock"]
        + settings.refill * drivers["refills"] / review
        + handling * mean
    )


def simulate(pair, reorder_level, size, multiples, refills=1, lost_sales=False, reviews=40_000):
    """Run a store day by day, with a shelf and a backroom. All spans must be whole days."""
    review, lead = int(pair["review_days"]), int(pair["lead_time_days"])
    shelf_capacity = pair["shelf_capacity"]
    demands = random.Random(1).choices(range(200), span(pair, 1, 200), k=review * reviews + lead)
    shelf, backroom, owed = 0, 0, 0
    pipeline = deque([reorder_level] + [0] * lead)
    totals = dict.fromkeys(["on_hand", "served", "order_lines", "backroom_stock", "refills"], 0)

    def refill():
        nonlocal shelf, backroom
        moved = min(shelf_capacity - shelf, backroom)
        shelf, backroom = shelf + moved, backroom - moved
        return moved > 0

    for day, demand in enumerate(demands):
        gap = reorder_level - (shelf + backroom - owed + sum(pipeline))
        if day % review == 0 and gap > 0:
            pipeline[-1] += math.ceil(gap / size) * size if multiples else gap + size - 1
            totals["order_lines"] += 1
        arrived = pipeline.popleft()
        pipeline.append(0)
        backroom, owed = backroom + max(arrived - owed, 0), max(owed - arrived, 0)
        if arrived:
            refill()
        if (day - lead) % review == 0:
            totals["backroom_stock"] += backroom
        for _ in range(demand):
            if shelf == 0:
                totals["refills"] += refill()
            if shelf:
                shelf -= 1
                totals["served"] += 1
            elif not lost_sales:
                owed += 1
        if (day + 1 - lead) % (review // refills) == 0:
            totals["refills"] += refill()
        if (day + 1 - lead) % review == 0:
            totals["on_hand"] += shelf + backroom
    drivers = {name: total / reviews for name, total in totals.items() if name != "served"}
    return drivers | {"fill_rate": totals["served"] / sum(demands)}
