"""The cost of a pair for one review period, and the inputs in the form that kernels take.

    h E[on hand] + p E[short] + (pick line + stacking) E[order lines] + b E[backroom stock]
        + refill × E[refills] + μ ((case pick + unpacking) / Q + pack pick)

This is equation 10, for holding, penalty and backroom rates h, p and b, mean demand μ and case size
Q. Equations and tables cited in this folder are those of Broekmeulen et al. (2016).
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.frequencies import parse_frequencies
from invopt.runtime.compiling import kernel

WAYS = ("case", "unpacked")
PARTS = ("holding", "penalty", "picking", "unpacking", "stacking", "backroom")  # as in Table 5
NO_DEMAND = 1e-15  # packs a day; a smaller mean counts as none, to keep divisions finite


class Handling(NamedTuple):
    """What the dc and the store pay for one way of shipping."""

    pick_line: float
    case_pick: float
    pack_pick: float
    unpacking: float  # a case


class Model(NamedTuple):
    in_cases: Handling
    unpacked: Handling
    holding: float  # share of pack cost, a day
    penalty: float  # share of pack cost, for each pack short
    backroom: float  # a pack, a day
    stacking_line: float
    refill: float
    fill_rate: float
    constrained: bool
    multiples: bool
    refills_per_review: int
    largest_min_order: int


class Pairs(NamedTuple):
    mean: NDArray[np.float64]
    variance: NDArray[np.float64]
    review_days: NDArray[np.float64]
    lead_time_days: NDArray[np.float64]
    shelf: NDArray[np.float64]  # whole packs; infinite where not given
    case_size: NDArray[np.int64]
    pack_cost: NDArray[np.float64]
    frequencies: NDArray[np.float64]  # of all pairs, end to end
    frequency_starts: NDArray[np.int64]


class PairInputs(NamedTuple):
    mean: float
    variance: float
    review_days: float
    lead_time_days: float
    shelf: float
    case_size: int
    pack_cost: float


class Drivers(NamedTuple):
    """Equations 4 to 9 for one review period; `short` is (1 − fill rate) × demand."""

    on_hand: float
    short: float
    order_lines: float
    backroom_stock: float
    refills: float


def build_model(settings: UnpackingSettings) -> Model:
    """Return the cost rates and options in the form that kernels take.

    Args:
        settings: [unpacking], whose yearly rates become daily ones.
    """
    holding = settings.holding_rate / settings.days_per_year
    constrained = settings.model == "fill_rate"
    newsvendor_ratio = settings.fill_rate / (1 - settings.fill_rate)
    return Model(
        Handling(settings.case_pick_line, settings.case_pick, 0.0, settings.store_unpacking),
        Handling(settings.pack_pick_line, 0.0, settings.pack_pick, settings.dc_unpacking),
        holding,
        0.0 if constrained else holding * settings.penalty_days * newsvendor_ratio,
        settings.backroom_storage / settings.days_per_year,
        settings.stacking_line,
        settings.refill,
        settings.fill_rate,
        constrained,
        settings.unpacked_policy == "multiples",
        settings.refills_per_review,
        settings.largest_min_order,
    )


def build_pairs(table: pa.Table) -> Pairs:
    """Take the model's inputs from a table with a row for each pair, in packs and days."""

    def column(name: str) -> NDArray:
        # A copy, since Numba would compile again for Arrow's read-only arrays.
        return table[name].to_numpy().copy()

    return Pairs(
        column("daily_mean"),
        column("daily_variance"),
        column("review_days"),
        column("lead_time_days"),
        np.floor(np.nan_to_num(column("shelf_capacity"), nan=np.inf)),
        column("case_size"),
        column("pack_cost"),
        *parse_frequencies(table["daily_frequencies"]),
    )


@kernel
def take_pair(pairs: Pairs, row: int) -> tuple[PairInputs, NDArray[np.float64]]:
    """Return one pair and its daily frequencies, which are empty if demand is to be fitted."""
    pair = PairInputs(
        pairs.mean[row],
        pairs.variance[row],
        pairs.review_days[row],
        pairs.lead_time_days[row],
        pairs.shelf[row],
        pairs.case_size[row],
        pairs.pack_cost[row],
    )
    return pair, pairs.frequencies[pairs.frequency_starts[row] : pairs.frequency_starts[row + 1]]


@kernel
def daily_costs(
    pair: PairInputs, model: Model, handling: Handling, drivers: Drivers
) -> tuple[float, float, float, float, float, float]:
    """Equation 10 for one day, in the order of PARTS."""
    lines = drivers.order_lines / pair.review_days
    cases = pair.mean / pair.case_size
    return (
        model.holding * pair.pack_cost * drivers.on_hand,
        model.penalty * pair.pack_cost * drivers.short / pair.review_days,
        handling.pick_line * lines + handling.case_pick * cases + handling.pack_pick * pair.mean,
        handling.unpacking * cases,
        model.stacking_line * lines,
        model.backroom * drivers.backroom_stock + model.refill * drivers.refills / pair.review_days,
    )
