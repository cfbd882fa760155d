"""The error of the backorder formulas in a store that loses the sales it cannot serve.

This is the paper's own experiment (section 6.1): each best policy is simulated, on demand from the
paper's fitted distribution, and its cost compared with the formulas'. The store simulator and its
sampler cannot do that. They know whole days and order lines, whereas here the review period, the
lead time and the time between refills are any real numbers, and each has a fit of its own.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.costs import (
    Drivers,
    PairInputs,
    build_model,
    build_pairs,
    daily_costs,
    take_pair,
)
from invopt.papers.unpacking.distribution import MASS, START, Bins, empty_bins, tabulate
from invopt.runtime.compiling import kernel

_WARM_UP = 350  # review periods, as in section 6.1
# The least is that section's 10 replications of 7,000 periods. The most bounds the time.
_FEWEST_REVIEWS, _MOST_REVIEWS = 70_000, 1_000_000
_ORDER_CYCLES = 200  # heuristic: a slow mover runs for longer, to see about this many

_LOST_SALES = pa.schema(
    dict.fromkeys(["store_id", "item_id", "ships_as"], pa.string())
    | {"shelf_too_small": pa.bool_()}
    | dict.fromkeys(["cost", "simulated_cost", "error"], pa.float64())
    | dict.fromkeys(["fill_rate", "simulated_fill_rate"], pa.float64())
)


class SimulatedPolicy(NamedTuple):
    reorder_point: float  # order at or below it
    size: float  # the case size or minimum order
    multiples: bool


def simulate_pairs(stores: pa.Table, settings: UnpackingSettings) -> pa.Table:
    """Return the table `lost_sales`: a row for each pair and way of shipping.

    Args:
        stores: What `evaluate_pairs` gave, for pairs that sell.
        settings: Those that it was given.
    """
    model, pairs = build_model(settings), build_pairs(stores)
    bins = empty_bins()
    results = []
    for index, row in enumerate(stores.to_pylist()):
        pair, frequencies = take_pair(pairs, index)
        for way, ships_as, handling, size, multiples in (
            ("case", "case", model.in_cases, row["case_size"], True),
            ("unpacked", "pack", model.unpacked, row["unpacked_min_order"], model.multiples),
        ):
            policy = SimulatedPolicy(float(row[f"{way}_reorder_point"]), float(size), multiples)
            drivers = simulate(pair, frequencies, policy, model.refills_per_review, bins, index)
            cost = sum(daily_costs(pair, model, handling, drivers))
            simulated = {
                "ships_as": ships_as,
                "cost": row[f"{way}_cost"],
                "simulated_cost": cost,
                "error": (cost - row[f"{way}_cost"]) / cost if cost else 0.0,
                "fill_rate": row[f"{way}_fill_rate"],
                "simulated_fill_rate": 1 - drivers.short / (pair.mean * pair.review_days),
            }
            results.append(row | simulated)
    return pa.Table.from_pylist(results, _LOST_SALES)


@kernel
def _cumulated(pair: PairInputs, frequencies: NDArray[np.float64], days: float, bins: Bins) -> Bins:
    """A copy of the bins of so many days' demand, with cumulative masses."""
    count = tabulate(pair.mean, pair.variance, frequencies, days, bins)
    for index in range(1, count):
        bins[MASS, index] += bins[MASS, index - 1]
    return bins[:, : count + 1].copy()


@kernel(inline="always")
def _draw(cumulated: Bins) -> float:
    at = np.searchsorted(cumulated[MASS, :-2], np.random.random(), side="right")
    width = cumulated[START, at + 1] - cumulated[START, at]
    return cumulated[START, at] + (np.floor(width * np.random.random()) if width > 1 else 0.0)


@kernel
def simulate(
    pair: PairInputs,
    frequencies: NDArray[np.float64],
    policy: SimulatedPolicy,
    refills_per_review: int,
    bins: Bins,
    seed: int,
) -> Drivers:
    """Average the cost drivers over many review periods, each from one delivery to the next.

    A shelf that runs empty while the backroom has stock gets an extra refill (section 4.2).
    """
    np.random.seed(seed)
    # The order is placed within one of the intervals between refills, and splits its demand.
    interval = pair.review_days / refills_per_review
    delay = int(pair.lead_time_days / pair.review_days + 1e-9) + 1
    order_time = delay * pair.review_days - pair.lead_time_days
    ordering = min(int(order_time / interval), refills_per_review - 1)
    whole = _cumulated(pair, frequencies, interval, bins)
    before = _cumulated(pair, frequencies, order_time - ordering * interval, bins)
    after = _cumulated(pair, frequencies, (ordering + 1) * interval - order_time, bins)

    wanted = _ORDER_CYCLES * policy.size / (pair.mean * pair.review_days)
    reviews = int(min(max(wanted, _FEWEST_REVIEWS), _MOST_REVIEWS))
    due = np.zeros(delay)
    stock = position = policy.reorder_point + policy.size
    on_hand = short = lines = backroom = refills = 0.0
    for review in range(_WARM_UP + reviews):
        if review == _WARM_UP:
            on_hand = short = lines = backroom = refills = 0.0
        slot = review % delay
        stock += due[slot]
        due[slot] = 0.0
        backroom += max(stock - pair.shelf, 0.0)
        for step in range(refills_per_review):
            if step == ordering:
                demand = _draw(before)
                gap = policy.reorder_point - (position - min(demand, stock))
                if gap >= 0:
                    rounded = np.ceil((gap + 1) / policy.size) * policy.size
                    due[slot] = rounded if policy.multiples else gap + policy.size
                    position += due[slot]
                    lines += 1
                demand += _draw(after)
            else:
                demand = _draw(whole)
            sold = min(demand, stock)
            if sold > 0 and stock > pair.shelf:
                load = max(pair.shelf, 1.0)
                extra = np.ceil(max(sold - pair.shelf, 0.0) / load)
                refills += extra + (stock - pair.shelf > extra * load)
            short += demand - sold
            stock -= sold
            position -= sold
        on_hand += stock
    return Drivers(
        on_hand / reviews, short / reviews, lines / reviews, backroom / reviews, refills / reviews
    )
