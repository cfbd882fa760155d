"""The error of the backorder formulas in a store that loses the sales it cannot serve.

As in section 6.1, each best policy is simulated and its cost compared with the formulas'.
This has its own simulator: the paper's reviews and refills may fall within a day, and the store
simulator has whole days.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.dc.unpacking.schema import LOST_SALES, UNPACKING_STORES
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.costs import (
    NO_DEMAND,
    Drivers,
    PairInputs,
    build_model,
    build_pairs,
    daily_costs,
    take_pair,
)
from invopt.papers.unpacking.distribution import MASS, START, Bins, empty_bins, tabulate
from invopt.runtime.compiling import kernel

SAMPLE = 1000  # pairs; by judgement, to bound the time

_WARM_UP = 350  # review periods, as in section 6.1
# The least is that section's 10 replications of 7,000 periods. The rest is judgement.
_FEWEST_REVIEWS, _MOST_REVIEWS = 70_000, 1_000_000
_ORDER_CYCLES = 200  # a slow mover runs for longer, to see about this many


class SimulatedPolicy(NamedTuple):
    reorder_point: float  # order at or below it
    size: float  # the case size or minimum order
    multiples: bool


class Sample:
    """A seeded sample of the pairs that sell. Takes UNPACKING_STORES in pieces."""

    def __init__(self, size: int = SAMPLE) -> None:
        self.stores = UNPACKING_STORES.empty_table()
        self._size = size
        self._lots = np.zeros(0)
        self._random = np.random.default_rng(0)

    def add(self, stores: pa.Table) -> None:
        selling = stores.filter(stores["daily_mean"].to_numpy() >= NO_DEMAND)
        lots = np.concatenate([self._lots, self._random.random(len(selling))])
        kept = np.sort(np.argsort(lots)[: self._size])
        self.stores, self._lots = pa.concat_tables([self.stores, selling]).take(kept), lots[kept]


def simulate_pairs(stores: pa.Table, settings: UnpackingSettings) -> pa.Table:
    """Return LOST_SALES: both ways of shipping, for each of these pairs that sell."""
    model, pairs = build_model(settings), build_pairs(stores)
    bins = (empty_bins(), empty_bins(), empty_bins())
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
            results.append(
                {name: row[name] for name in ("store_id", "item_id", "shelf_too_small")}
                | {
                    "ships_as": ships_as,
                    "cost": row[f"{way}_cost"],
                    "simulated_cost": cost,
                    "error": (cost - row[f"{way}_cost"]) / cost if cost else 0.0,
                    "fill_rate": row[f"{way}_fill_rate"],
                    "simulated_fill_rate": 1 - drivers.short / (pair.mean * pair.review_days),
                }
            )
    return pa.Table.from_pylist(results, LOST_SALES)


@kernel
def _cumulate(pair: PairInputs, frequencies: NDArray[np.float64], days: float, bins: Bins) -> int:
    count = tabulate(pair.mean, pair.variance, frequencies, days, bins)
    for index in range(1, count):
        bins[MASS, index] += bins[MASS, index - 1]
    return count


@kernel(inline="always")
def _draw(cumulated: Bins, count: int) -> float:
    lot, low, high = np.random.random(), 0, count - 1
    if lot < cumulated[MASS, 0]:
        high = 0
    while low < high:
        middle = (low + high) // 2
        if lot < cumulated[MASS, middle]:
            high = middle
        else:
            low = middle + 1
    width = cumulated[START, low + 1] - cumulated[START, low]
    return cumulated[START, low] + (np.floor(width * np.random.random()) if width > 1 else 0.0)


@kernel
def simulate(
    pair: PairInputs,
    frequencies: NDArray[np.float64],
    policy: SimulatedPolicy,
    refills_per_review: int,
    bins: tuple[Bins, Bins, Bins],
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
    whole, before, after = bins
    whole_count = _cumulate(pair, frequencies, interval, whole)
    before_count = _cumulate(pair, frequencies, order_time - ordering * interval, before)
    after_count = _cumulate(pair, frequencies, (ordering + 1) * interval - order_time, after)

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
                demand = _draw(before, before_count)
                gap = policy.reorder_point - (position - min(demand, stock))
                if gap >= 0:
                    rounded = np.ceil((gap + 1) / policy.size) * policy.size
                    due[slot] = rounded if policy.multiples else gap + policy.size
                    position += due[slot]
                    lines += 1
                demand += _draw(after, after_count)
            else:
                demand = _draw(whole, whole_count)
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
