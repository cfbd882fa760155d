"""The store model, slowly and obviously. It shares no code with invopt."""

import math
from fractions import Fraction

import numpy as np


def live(days, policies, review_days, lead_time, pack, opening, partial_share=0.25, lost=False):
    """`days` holds each day's lines and `policies` each day's (s, S).

    Returns, for each day, the ending stock, the order, the partial and full stock-outs, and the
    units short.
    """
    stock, on_order, log = opening, [], []
    for day, (lines, (low, high)) in enumerate(zip(days, policies, strict=True)):
        stock += sum(quantity for due, quantity in on_order if due == day)
        on_order = [(due, quantity) for due, quantity in on_order if due > day]
        partial = full = order = short = 0
        for line in lines:
            if stock < Fraction(str(partial_share)) * line:
                full += 1
            elif stock < line:
                partial += 1
            short += line - min(max(stock, 0), line)
            stock = max(stock - line, 0) if lost else stock - line
        position = stock + sum(quantity for _, quantity in on_order)
        if day % 7 in review_days and position <= low and position < high:
            order = math.ceil(Fraction(high - position, pack)) * pack
            on_order.append((day + lead_time, order))
        log.append((stock, order, partial, full, short))
    return log


def daily_review_figures(rate, sizes, low, high, pack):
    """Long-run stock, short lines and orders a day, with daily reviews, a lead time of one day and
    Poisson lines: from the whole Markov chain of the position that a review leaves."""
    states = list(range(min(low, high - 1) + 1, high + pack))
    moves, figures = np.zeros((len(states), len(states))), np.zeros((len(states), 3))
    for row, position in enumerate(states):
        stocks, at_least = {position: 1.0}, 1.0
        for lines in range(30):
            exactly = math.exp(-rate) * rate**lines / math.factorial(lines)
            at_least -= exactly
            following = {}
            for stock, chance in stocks.items():
                orders = stock <= low and stock < high
                after = stock + math.ceil((high - stock) / pack) * pack if orders else stock
                moves[row, states.index(after)] += exactly * chance
                short = sum(share for size, share in sizes.items() if size > stock)
                figures[row] += chance * np.array(
                    [exactly * max(stock, 0), at_least * short, exactly * orders]
                )
                for size, share in sizes.items():
                    following[stock - size] = following.get(stock - size, 0) + chance * share
            stocks = following
    system = np.vstack([moves.T - np.eye(len(states)), np.ones(len(states))])
    return np.linalg.lstsq(system, np.eye(len(states) + 1)[-1], rcond=None)[0] @ figures
