"""A dc's promised savings, checked in the store simulator on a seeded sample of its pairs.

Pairs are drawn with a chance π that grows with what they promise. The replayed saving is the
difference estimator: the promised total, plus Σ (replayed − promised) / π over the sample.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from math import hypot

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.dc.unpacking.decision import is_unpacked
from invopt.dc.unpacking.pair_costs import evaluate_ways, handling
from invopt.dc.unpacking.ways import StoreModel, Way
from invopt.domain.demand import demand_of
from invopt.domain.items import find_items
from invopt.simulation.backroom import backroom_cost
from invopt.simulation.cost_rates import CostRates, common_divisor, pair_rates
from invopt.simulation.sampler import empty_path, sample_path, seed_sampler
from invopt.simulation.seeds import pair_seeds
from invopt.simulation.simulator import (
    Path,
    ReviewDays,
    costs_of,
    empty_trace,
    opening_stock,
    outcome_of,
    simulate,
)

# Sample sizes that keep a dc's replay near half a second and its margin to a few percent.
STORES, PAIRS = 4, 200  # in a dc's sample
_DAYS, _FEWEST_DAYS, _USUAL_LINES = 3640, 91, 20_000  # of a pair's paths together
_LONGEST = 8  # a sample of few pairs gets paths up to so many times as long
_OPENINGS = (0.125, 0.375, 0.625, 0.875)  # points of the order cycle from which a path is replayed
_SEASONS = 4  # the year's weeks, from slack to busy, are replayed in so many groups
_WARM_UP_DAYS = 28  # beyond the lead time
_Z_95 = 1.96


@dataclass(frozen=True)
class YearlySaving:
    """A yearly saving."""

    promised: float = 0.0
    replayed: float = 0.0
    margin: float = 0.0  # half the 95% interval of the replayed one

    def __add__(self, other: "YearlySaving") -> "YearlySaving":
        return YearlySaving(
            self.promised + other.promised,
            self.replayed + other.replayed,
            hypot(self.margin, other.margin),
        )


@dataclass(frozen=True)
class SavingsCheck:
    pairs: int = 0
    on_cases: YearlySaving = YearlySaving()
    on_today: YearlySaving = YearlySaving()

    def __add__(self, other: "SavingsCheck") -> "SavingsCheck":
        return SavingsCheck(
            self.pairs + other.pairs, self.on_cases + other.on_cases, self.on_today + other.on_today
        )


def replay_dc(
    decisions: pa.Table,
    store_ids: Collection[str],
    read: Callable[[str], tuple[StoreModel, pa.Table]],
    days_per_year: int,
) -> SavingsCheck:
    """Replay a sample of one dc's pairs.

    Args:
        decisions: The dc's rows of the unpacking table.
        store_ids: The stores to sample from.
        read: Gives a store's model, and its rows of unpacking_stores.
        days_per_year: Turns a day's saving into a year's.
    """
    names = ("yearly_saving", "yearly_saving_on_today")
    promised = np.array([decisions[name].to_numpy().sum() for name in names])
    unpacked = decisions["item_id"].filter(is_unpacked(decisions)).combine_chunks()
    ids = sorted(store_ids) if len(decisions) else []
    sample = np.random.default_rng(0).permutation(len(ids))[:STORES]
    errors = [np.zeros((0, 2))]
    for at in sample:
        found = _errors(*read(ids[at]), unpacked, PAIRS // len(sample))
        errors.append(found * days_per_year * len(ids) / len(sample))
    error = np.concatenate(errors)
    figures = (promised, promised + error.sum(axis=0), _Z_95 * np.linalg.norm(error, axis=0))
    return SavingsCheck(
        len(error), *(YearlySaving(*row) for row in np.column_stack(figures).tolist())
    )


def _errors(
    model: StoreModel, stores: pa.Table, unpacked: pa.Array, pairs: int
) -> NDArray[np.float64]:
    """For each sampled pair, (replayed − promised) / π of its saving on cases and on today."""
    item = find_items(stores, model.items)
    known = np.isin(item, model.forecast.item[model.advised])
    stores, row = stores.filter(known), np.searchsorted(model.forecast.item, item[known])
    chosen = pc.is_in(stores["item_id"], unpacked).to_numpy().astype(float)
    in_packs = pc.equal(stores["ships_as"], "pack").to_numpy()
    weight = stores["weight"].to_numpy() * (stores["daily_mean"].to_numpy() > 0)
    counts = weight[:, None] * np.column_stack([chosen, chosen - in_packs])
    cost = stores["case_cost"].to_numpy()
    gain = cost - stores["unpacked_cost"].to_numpy()
    # A pair that promises little may still be wrong by a share of its cost.
    stake = np.abs(counts) * (np.abs(gain) + 0.1 * cost)[:, None]
    chance = np.minimum(pairs / 2 * (stake / np.maximum(stake.sum(axis=0), 1e-300)).sum(axis=1), 1)
    seeds = pair_seeds(model.history.store.store_id, model.items.item_id[item[known]])
    drawn = np.flatnonzero(seeds / 2.0**64 < chance)
    if not len(drawn):
        return np.zeros((0, 2))
    replayed = gains_on_forecast(model, row[drawn], min(max(pairs // len(drawn), 1), _LONGEST))
    return counts[drawn] * ((replayed - gain[drawn]) / chance[drawn])[:, None]


def gains_on_forecast(
    model: StoreModel, rows: NDArray[np.intp], longer: int = 1
) -> NDArray[np.float64]:
    """What unpacking saves these pairs a day, on lines drawn from their forecast.

    Where the year's weeks differ, each season is replayed under policies of its own.
    """
    model, store = model.only(rows), model.history.store
    seasons = np.ones((1, len(model.advised)))
    if model.by_week is not None:
        seasons = np.sort(model.by_week).reshape(len(model.by_week), _SEASONS, -1).mean(axis=2).T
    seeds = pair_seeds(store.store_id, model.items.item_id[model.forecast.item[rows]])
    schedule, room = model.history.supply.usual_days(), empty_path()
    first, weight = schedule.lead_time_days + _WARM_UP_DAYS, np.array(model.forecast.weekday_weight)
    gains = np.zeros(len(rows))
    for number, factor in enumerate(seasons):
        season = model.with_rate(model.forecast.demand.rate * factor)
        ways = evaluate_ways(season)
        for at, row in enumerate(rows):
            demand = demand_of(season.forecast.demand, row)
            days = longer * min(_USUAL_LINES / max(demand.rate, 1), _DAYS) / len(seasons)
            end = first + max(int(days), _FEWEST_DAYS) // 7 * 7
            seed_sampler(seeds[at] ^ np.uint64(number))
            end, lines = sample_path(demand, weight, end, room, None, None)
            path = Path(room.day[:lines], room.quantity[:lines])
            gains[at] += gain_on_path(model, ways, row, path, schedule, (first, end))
    return gains / len(seasons)


def gain_on_path(
    model: StoreModel,
    ways: dict[str, Way],
    row: int,
    path: Path,
    schedule: ReviewDays,
    days: tuple[int, int],
) -> float:
    """What unpacking saves one pair a day, over these days of the path, handling included."""
    item, costs = model.forecast.item[row], {}
    demand = demand_of(model.forecast.demand, row)
    sizes = np.concatenate([demand.size, path.quantity])
    for name, way in ways.items():
        policy, rates = tuple(way.policy[row].tolist()), pair_rates(way.store_rates, row)
        unit = common_divisor(sizes, rates.multiple)
        # Spread over the order cycle, as a slow pair's case may outlast any path.
        openings = [opening_stock(policy, rates, unit, at) for at in _OPENINGS]
        openings = openings if demand.rate else [policy[1]]
        cost, lines, shipped = np.mean(
            [_replay(path, schedule, rates, policy, days, opening) for opening in openings], axis=0
        )
        packs, case_size = shipped / model.items.pack_size[item], model.items.case_size[item]
        handled = handling(name, lines, packs, case_size, model.settings.unpacking)
        costs[name] = cost + sum(handled.values())
    return float(costs["case"] - costs["unpacked"])


def _replay(
    path: Path,
    schedule: ReviewDays,
    rates: CostRates,
    policy: tuple[int, int],
    days: tuple[int, int],
    opening: int,
) -> NDArray[np.float64]:
    """The store's cost, order lines and base units ordered, each for a day."""
    trace = empty_trace(days[1])
    simulate(path, schedule, rates, policy, (0, days[1]), opening, trace)
    outcome = outcome_of(trace, days)
    backroom = backroom_cost(trace, schedule, rates.backroom, days, (0, opening))
    cost, shipped = sum(costs_of(outcome, rates)) + backroom, trace.ordered[days[0] :]
    return np.array([cost, outcome.orders, shipped.sum(dtype=float)]) / (days[1] - days[0])
