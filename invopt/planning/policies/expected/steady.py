"""The stationary distribution of a pair's position under (s, S) with orders in whole packs.

Rounding up lands an order at S + a, with 0 ≤ a < pack. The landings form a Markov chain, whose
stationary distribution π is found by the elimination of Grassmann, Taksar and Heyman (1985). With
m the renewal density of `cycle`, renewal reward gives, for y > s:

    P(position = y) = Σ π(a) m(S + a − y) / T,    T = Σ π(a) (m(0) + ... + m(S + a − s − 1)).

T is the mean number of reviews from one order to the next. Where S - s is one point, the position
is uniform over a pack (Hadley and Whitin 1963), and no chain is needed.
"""

import numpy as np
from numpy.typing import NDArray

from invopt.planning.policies.expected.cycle import renew, undershoot
from invopt.planning.policies.expected.tables import Tables
from invopt.runtime.compiling import kernel
from invopt.runtime.vectors import add_outer, add_scaled, dot, mix

# Both lie far below any chance that moves a cost.
UNREACHED = 1e-7  # a landing that needs a rarer undershoot is left out of the chain
MIXING = 1e-12  # added to every transition, to make the chain irreducible


@kernel(fastmath=True)
def ordering_share(tables: Tables, pack: int) -> float:
    """The chance that a review orders, where S - s is one point."""
    total = 0.0
    for point in range(pack):
        total += tables.review_tail[point]
    return max(total, 1e-12) / pack


@kernel(fastmath=True)
def land(tables: Tables, pack: int, gap: int, unreached: float) -> float:
    """Fill `landing` with the chances that an order lands 0, 1, ... points above S, where
    S - s = `gap`. Returns the mean number of reviews from one order to the next."""
    moves, landing, chance = tables.moves, tables.landing, tables.state_chance
    renew(tables, gap + pack - 1)
    if pack == 1:
        landing[0] = 1.0
        return tables.cycle_length[gap]
    undershoot(tables, pack, gap + pack - 1)
    # State v is an undershoot of s by v points, modulo the pack; it lands at (-gap - v) % pack.
    states = 1
    while states < pack and tables.review_tail[states] > unreached * tables.review_tail[0]:
        states += 1
    nearest, mixing = -gap % pack, tables.state_scale
    for state in range(states):
        mixing[state], chance[state] = MIXING, 1.0
    for state in range(states):
        above = nearest - state if state <= nearest else nearest - state + pack
        mix(moves[state], states, tables.undershoots, (gap + above) * pack, 0, chance, 1)
    add_outer(moves, states, chance, mixing, 0, states)
    total = _stationary(moves, states, chance, tables.state_scale, landing)
    for above in range(pack):
        state = nearest - above if above <= nearest else nearest - above + pack
        landing[above] = chance[state] / total if state < states else 0.0
    return dot(landing, 0, tables.cycle_length, gap, pack)


@kernel(fastmath=True)
def _stationary(
    moves: NDArray[np.float64],
    states: int,
    chance: NDArray[np.float64],
    scale: NDArray[np.float64],
    shares: NDArray[np.float64],
) -> float:
    """Turn `chance` from ones into a multiple of the stationary distribution, and return its sum.

    The elimination never subtracts, so it stays accurate for a nearly reducible chain.
    """
    for state in range(states - 1, 0, -1):
        scale[state] = leaves = 1 / dot(moves[state], 0, chance, 0, state)
        for earlier in range(state):
            shares[earlier] = moves[earlier, state] * leaves
        add_outer(moves, state, shares, moves[state], 0, state)
    for state in range(1, states):
        chance[state] = 0.0
    total = 0.0
    for state in range(states):
        here = chance[state] * scale[state] if state else 1.0
        add_scaled(chance, state + 1, moves[state], state + 1, states - state - 1, here)
        chance[state] = here
        total += here
    return total


@kernel(fastmath=True)
def settle(tables: Tables, pack: int, gap: int) -> float:
    """Fill `steady` for S - s = `gap` points, and return the chance that a review orders."""
    steady, backward, width = tables.steady, tables.visits_reversed, gap + pack - 1
    if gap == 1:
        for point in range(pack):
            steady[point] = 1 / pack
        return ordering_share(tables, pack)
    reviews = land(tables, pack, gap, UNREACHED)
    for point in range(width):
        steady[point] = 0.0
        backward[point] = tables.visits[width - 1 - point]
    for above in range(pack):
        if tables.landing[above] > 0:
            share = tables.landing[above] / reviews
            add_scaled(steady, 0, backward, pack - 1 - above, gap + above, share)
    return 1 / reviews
