"""The renewal density of an order cycle (Zheng and Federgruen 1991).

With D the demand from one review to the next, m(x) is the expected number of reviews at which the
demand since an order is exactly x, if no other order follows:

    m(x) = ([x = 0] + Σ P(D = d) m(x − d)) / P(D > 0),    summed over 1 ≤ d ≤ x.
"""

import numpy as np
from numpy.typing import NDArray

from invopt.runtime.compiling import kernel


@kernel(fastmath=True)
def renewal_density(
    chance: NDArray[np.float64],
    lowest: int,
    any_demand: float,
    density: NDArray[np.float64],
    start: int,
    end: int,
) -> None:
    """Extend m. Demand is in any whole step, such as packs.

    Args:
        chance: P(D = d), from d = `lowest` on. Any larger demand ends the cycle.
        lowest: The least demand that `chance` lists.
        any_demand: P(D > 0).
        density: Holds m below `start`, and receives the rest.
        start, end: The range of x to fill.
    """
    for total in range(start, end):
        arrivals = 1.0 if total == 0 else 0.0
        for demand in range(max(lowest, 1), min(total + 1, lowest + len(chance))):
            # Unsigned indices need no test for wrapping round, so the loop is vectorised.
            arrivals += chance[np.uint64(demand - lowest)] * density[np.uint64(total - demand)]
        density[total] = arrivals / any_demand
