"""A division's plan under many settings, at a cost that does not grow with the division.

A large division is stood for by a sample of its stores and, in those, of its pairs. A pair is drawn
with a chance p that rises with its lines and its value, and counts 1 / p times (Horvitz and
Thompson 1952). `anchored` then scales each figure so that the sample agrees with all pairs under
one setting: a ratio estimate, exact there and close nearby. A small division is taken whole.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from invopt.domain.settings.load import Settings
from invopt.domain.stores import Store
from invopt.evaluation.frontier.point import Floats, Point, figures_of
from invopt.planning.problem import StoreProblem
from invopt.planning.store_plan import solve
from invopt.simulation.seeds import pair_seeds

# Heuristic limits on time and memory; benchmarks/frontier.py can measure the error that they leave.
MOST_STORES = 40  # their histories stay in memory
MOST_PAIRS = 6000
SIMULATED_PAIR = 8  # one that loses sales counts so many times, as it is priced by simulation

ProblemOf = Callable[[Store], StoreProblem]


@dataclass(frozen=True)
class PairSample:
    parts: list[tuple[StoreProblem, Floats]]  # with the pairs that each of its pairs stands for
    is_whole: bool
    scale: Floats = field(default_factory=lambda: np.ones(len(Point._fields)))

    def point(self, settings: Settings) -> Point:
        """Estimate the whole division's point.

        Args:
            settings: With the price or the service target to plan the sampled pairs at.
        """
        total = np.zeros(len(Point._fields))
        for problem, weight in self.parts:
            total += weight @ figures_of(problem, solve(problem, settings, values_markdown=False))
        return Point(*(total * self.scale).tolist())

    def anchored(self, settings: Settings, whole: Point) -> "PairSample":
        """Scale the sample so that it agrees with all pairs at one point.

        Args:
            settings, whole: Any settings, and the point of all pairs under them.
        """
        own = np.array(self.point(settings))
        ratio = np.divide(whole, own, out=np.ones(len(own)), where=own > 0)
        # A rare event in a sample of few is no guide to other settings.
        ratio[Point._fields.index("not_stocked")] = ratio[0]
        return replace(self, scale=self.scale * ratio)


def remembering(stores: Sequence[Store], problem_of: ProblemOf) -> ProblemOf:
    """Keep the problems of the stores that a sample takes, so that each is forecast only once.

    Args:
        stores, problem_of: As for `sample_of`.
    """
    kept = {store: problem_of(store) for store in _sampled(stores)}
    return lambda store: kept.get(store) or problem_of(store)


def _sampled(stores: Sequence[Store]) -> list[Store]:
    seeds = pair_seeds("", np.array([store.store_id for store in stores], object))
    return [stores[at] for at in np.argsort(seeds)[:MOST_STORES]]


def sample_of(stores: Sequence[Store], problem_of: ProblemOf, settings: Settings) -> PairSample:
    """Draw a sample by the ids, so that it changes little from week to week.

    Args:
        stores, problem_of: A division's stores, and what forecasts one.
        settings: Says which pairs lose sales, and so cost more to price.
    """
    chosen = _sampled(stores)
    problems = [problem_of(store) for store in chosen]
    importance = np.concatenate([_importance(problem) for problem in problems], axis=1)
    lost = [each.items.lost(settings.policy.unmet_demand)[each.forecast.item] for each in problems]
    chances = _chances(importance, np.where(np.concatenate(lost), SIMULATED_PAIR, 1))
    ends = np.cumsum([len(problem.forecast.item) for problem in problems])
    parts = []
    for problem, chance in zip(problems, np.split(chances, ends[:-1]), strict=True):
        ids = problem.items.item_id[problem.forecast.item]
        rows = np.flatnonzero(pair_seeds(problem.history.store.store_id, ids) / 2.0**64 < chance)
        if len(rows):
            parts.append((problem.take(rows), len(stores) / len(chosen) / chance[rows]))
    return PairSample(parts, len(chosen) == len(stores) and bool((chances == 1).all()))


def whole_point(stores: Sequence[Store], problem_of: ProblemOf, settings: Settings) -> Point:
    total = np.zeros(len(Point._fields))
    for problem in map(problem_of, stores):
        total += figures_of(problem, solve(problem, settings, values_markdown=False)).sum(axis=0)
    return Point(*total.tolist())


def _importance(problem: StoreProblem) -> Floats:
    """By pair: its lines, a rough stock value, and 1. Stock grows as the root of demand."""
    forecast, items = problem.forecast, problem.items
    rate, item = forecast.demand.rate, forecast.item
    stock = forecast.mean_size * np.sqrt(7 * rate) + items.order_multiple[item] * (rate > 0) / 2
    return np.stack([rate, stock * items.unit_cost[item], np.ones(len(rate))])


def _chances(importance: Floats, effort: np.ndarray) -> Floats:
    """In proportion to the sum of a pair's shares of each importance, but at most 1."""
    if effort.sum() <= MOST_PAIRS:
        return np.ones(len(effort))
    size = (importance / np.maximum(importance.sum(axis=1, keepdims=True), 1e-300)).sum(axis=0)
    size, factor = size / np.sqrt(effort), 1.0
    for _ in range(20):  # what the pairs at 1 leave over goes to the others
        factor *= MOST_PAIRS / (np.minimum(factor * size, 1) @ effort)
    return np.minimum(factor * size, 1)
