"""The stationary distribution of a pair's position under (s, S) with orders in whole packs.

Rounding up lands an order at S + a, with 0 ≤ a < pack. The landings form a Markov chain, whose
stationary distribution π is found by the elimination of Grassmann, Taksar and Heyman (1985). With
m the renewal density of `positions`, renewal reward gives, for y > s:

    P(position = y) = Σ π(a) m(S + a − y) / T,    T = Σ π(a) (m(0) + ... + m(S + a − s − 1)).

T is the mean number of reviews from one order to the next.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.policies.expected.positions import (
    ABOVE,
    LANDING,
    REVIEWS,
    SPARE,
    STEADY,
    VISITS,
    Tables,
)
from invopt.policies.expected.span_demand import add_scaled
from invopt.runtime.compiling import LEAN, kernel

# Both chosen by judgement, far below any chance that moves a cost.
UNREACHED = 1e-7  # a landing that needs a rarer undershoot is left out of the chain
MIXING = 1e-12  # added to every transition, to make the chain irreducible


class Shape(NamedTuple):
    """The sizes of a pair's tables, in points."""

    points: int
    pack: int


@kernel(fastmath=True, inline="always")
def dot(first: NDArray[np.float64], second: NDArray[np.float64]) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@kernel(fastmath=True, **LEAN)
def land(tables: Tables, pack: int, gap: int) -> float:
    """Fill LANDING with the chances that an order lands 0, 1, ... points above S, where
    S - s = `gap`. Returns the mean number of reviews from one order to the next."""
    rows, moves = tables.rows, tables.moves
    landing, chance = rows[LANDING], rows[SPARE]
    # State v is an undershoot of s by v points, modulo the pack; it lands at (-gap - v) % pack.
    states = 1
    while states < pack and rows[ABOVE, states] > UNREACHED * rows[ABOVE, 0]:
        states += 1
    nearest = -gap % pack
    for state in range(states):
        above = nearest - state if state <= nearest else nearest - state + pack
        undershoot = tables.undershoots[(gap + above) * pack :]
        leaving = moves[state * states :]
        for following in range(states):
            leaving[following] = undershoot[following] + MIXING
    # This elimination never subtracts, so it stays accurate for a nearly reducible chain.
    for state in range(states - 1, 0, -1):
        leaving = moves[state * states : state * states + state]
        total = 0.0
        for following in range(state):
            total += leaving[following]
        for earlier in range(state):
            entering = moves[earlier * states :]
            entering[state] /= total
            add_scaled(entering[:state], leaving, entering[state])
    total = chance[0] = 1.0
    for state in range(1, states):
        inflow = 0.0
        for earlier in range(state):
            inflow += chance[earlier] * moves[earlier * states + state]
        chance[state] = inflow
        total += inflow
    for above in range(pack):
        state = nearest - above if above <= nearest else nearest - above + pack
        landing[above] = chance[state] / total if state < states else 0.0
    return dot(landing[:pack], rows[REVIEWS, gap:])


@kernel(fastmath=True, **LEAN)
def settle(tables: Tables, pack: int, gap: int) -> float:
    """Fill STEADY for S - s = `gap` points, and return the chance that a review orders."""
    rows = tables.rows
    reviews = land(tables, pack, gap)
    width = gap + pack - 1
    steady, backward = rows[STEADY], rows[SPARE]
    for point in range(width):
        steady[point] = 0.0
        backward[point] = rows[VISITS, width - 1 - point]
    for above in range(pack):
        if rows[LANDING, above] > 0:
            share = rows[LANDING, above] / reviews
            add_scaled(steady[: gap + above], backward[pack - 1 - above :], share)
    return 1 / reviews
