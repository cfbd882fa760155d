"""Scenarios A to E of section 6, and the cumulative savings of Figure 9."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

SCENARIOS = {
    "A": "today",
    "B": "all cases",
    "C": "all unpacked",
    "D": "best by item",
    "E": "best by pair",
}


def scenario_costs(unpacking: pa.Table) -> dict[str, float]:
    """Each scenario's cost for a day. No scenario heeds the line's limits.

    Args:
        unpacking: Rows of UNPACKING, of any dcs.
    """
    today, case, unpacked, by_pair = (
        unpacking[f"{name}_cost"].to_numpy()
        for name in ("today", "case", "unpacked", "best_by_pair")
    )
    costs = (today, case, unpacked, np.minimum(case, unpacked), by_pair)
    return {letter: float(cost.sum()) for letter, cost in zip(SCENARIOS, costs, strict=True)}


def savings_curve(unpacking: pa.Table) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Shares of the items, largest saving first, and their shares of the saving; both from 0.

    Args:
        unpacking: Rows of UNPACKING, of any dcs.
    """
    savings = np.sort(unpacking["yearly_saving"].to_numpy())[::-1]
    running = np.concatenate([[0.0], np.cumsum(savings)])
    return np.linspace(0, 1, len(running)), running / (running[-1] or 1)


def top_share(unpacking: pa.Table, share_of_items: float) -> float:
    """The share of the saving that the best items give.

    Args:
        unpacking: Rows of UNPACKING, of any dcs.
        share_of_items: From 0 to 1, counted from the largest saving.
    """
    return float(np.interp(share_of_items, *savings_curve(unpacking)))
