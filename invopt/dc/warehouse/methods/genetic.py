"""The paper's genetic algorithm. A chromosome holds every item's (s, S), and its fitness is

    mean cost + Σ stake × _PENALTY × (v + _BREACH)²

over the violated constraints, where v is the relative violation and the stake is the budget, or
about what serving the item costs. The squared penalty is the paper's; the operators are ours.
"""

import time
from dataclasses import dataclass
from math import sqrt

import numpy as np

from invopt.dc.warehouse.model.demand import Floats
from invopt.dc.warehouse.model.margins import needed_budget, tolerated_overruns, verification_count
from invopt.dc.warehouse.model.problem import Item, Policies, Problem, snap
from invopt.dc.warehouse.model.scenarios import Stream, generator
from invopt.dc.warehouse.model.simulate import LOST, PURCHASE, SHORT_WEEKS, simulate
from invopt.runtime.compiling import kernel

_POPULATION = 100  # this and the mutation rate are the paper's
_MUTATION_RATE = 0.075
# The rest, and the ranges of the first population and of mutations, were chosen by judgement.
_PENALTY = 100.0  # so that v + _BREACH = 1% adds 1% of the stake
_BREACH = 0.02  # makes the penalty jump at 0, or the optimum would be slightly infeasible
_DEVIATIONS = 3.5  # standard errors kept clear of each service target
_STALL = 50  # generations without a gain of one part in 100,000


@dataclass(frozen=True)
class GeneticSolution:
    policies: Policies
    generations: int
    converged: bool  # else the time ran out, and the result depends on the machine


def solve_genetic(
    problem: Problem,
    budget: float,
    confidence: float,
    time_limit_seconds: float,
    start: Policies | None = None,
) -> GeneticSolution:
    """`start` is the deterministic optimum, from which the paper starts."""
    deadline = time.thread_time() + time_limit_seconds
    random = generator(problem.seed, Stream.PROPOSALS)
    fitness = _Fitness(problem, budget, confidence)
    numbers = Item._fields.index("arrivals")  # the terms before it are single numbers
    terms = Item(*np.array([item[:numbers] for item in problem.items]).T)  # for all items at once
    population, scale = _first_population(problem, random, terms, start)
    scores = fitness(population)
    generations, stalled, record = 0, 0, scores.min()
    while stalled < _STALL and time.thread_time() < deadline:
        children = _breed(population, scores, scale, random)
        children = np.array(snap(children[0], children[1], terms))
        scores = np.concatenate([scores, fitness(children)])
        fittest = np.argsort(scores, kind="stable")[:_POPULATION]
        population = np.concatenate([population, children], axis=1)[:, fittest]
        scores = scores[fittest]
        generations, stalled = generations + 1, stalled + 1
        if scores.min() < record * (1 - 1e-5):
            stalled, record = 0, scores.min()
    best = Policies(*population[:, scores.argmin()].copy())
    return GeneticSolution(best, generations, stalled >= _STALL)


def _first_population(
    problem: Problem, random: np.random.Generator, terms: Item, start: Policies | None
) -> tuple[Floats, Floats]:
    """Return genes (s or S × chromosome × item) and the scale of their mutations.

    Half are `start`, once as it is and else with a range of safety stocks added. The others, or
    all, are its usual stand-in: economic order quantities, over the same range.
    """
    mean, sd = problem.demand.mean, problem.demand.sd
    exposed = terms.lead_time_weeks + 1
    economic = np.sqrt(2 * terms.order_cost * mean / np.maximum(terms.holding_cost, 1e-300))
    economic = np.minimum(economic, mean * problem.horizon_weeks / 2)
    safety = random.uniform(-1, 3, (_POPULATION, 1))
    low = mean * exposed + safety * sd * np.sqrt(exposed)
    high = low + economic * random.uniform(0.1, 1.5, (_POPULATION, 1))
    if start is not None:
        added = np.linspace(0, 4, _POPULATION // 2)[:, None] * sd * np.sqrt(exposed)
        low[::2], high[::2] = start.reorder_point + added, start.order_up_to + added
    scale = np.maximum([sd * np.sqrt(exposed), 0.5 * economic], terms.step)
    return np.array(snap(low, high, terms)), scale


def _breed(
    population: Floats, scores: Floats, scale: Floats, random: np.random.Generator
) -> Floats:
    """Tournaments of two, uniform crossover by item, and normal mutations of varied size."""
    _, count, items = population.shape
    one, other = random.integers(_POPULATION, size=(2, 2, count))
    mothers, fathers = np.where(scores[one] <= scores[other], one, other)
    inherits = random.random((count, items)) < 0.5
    children = np.where(inherits, population[:, mothers], population[:, fathers])
    # A child of many items has many mutations, and survives them only if they are small.
    size = 10 ** random.uniform(-2, 0, (count, 1))
    moves = random.standard_normal(children.shape) * size * scale[:, None]
    return children + moves * (random.random(children.shape) < _MUTATION_RATE)


class _Fitness:
    """Mean cost plus penalties, on scenarios that stay the same from generation to generation."""

    def __init__(self, problem: Problem, budget: float, confidence: float) -> None:
        self.problem, self.budget = problem, budget
        self.count = min(max(16_384 // len(problem), 64), 4_096)
        scenarios = problem.scenarios(Stream.SEARCH, self.count)
        self.demand = [scenarios.of(item) for item in range(len(problem))]
        self.wanted = [
            max(demand[terms.first_counted_week :].sum() / self.count, 1.0)
            for terms, demand in zip(problem.items, self.demand, strict=True)
        ]
        verified_on = verification_count(problem, confidence)
        self.overruns = tolerated_overruns(self.count, verified_on, confidence, 0.002)

    def __call__(self, population: Floats) -> Floats:
        problem, size = self.problem, population.shape[1]
        scores, purchases = np.zeros(size), np.zeros((size, self.count))
        for item, terms in enumerate(problem.items):
            low, high = population[:, :, item].copy()
            cost, missed = _assess(
                terms,
                Policies(low, high),
                self.demand[item],
                (problem.service, problem.fill_rate, self.wanted[item]),
                purchases,
            )
            scores += cost + _penalty(missed) * self._stake(item)
        excess = needed_budget(purchases, self.overruns) / max(self.budget, 1.0) - 1
        return scores + _penalty(excess) * max(self.budget, 1.0)

    def _stake(self, item: int) -> float:
        """About what serving the item costs, so that no item is cheaper to abandon."""
        terms = self.problem.items[item]
        bought = (self.wanted[item] + terms.order_multiple) * terms.unit_cost
        return bought + terms.order_cost * sqrt(self.problem.horizon_weeks)


def _penalty(violation: Floats) -> Floats:
    return np.where(violation > 0, _PENALTY * (violation + _BREACH) ** 2, 0.0)


@kernel
def _assess(
    item: Item,
    policies: Policies,
    demand: Floats,
    targets: tuple[float, float, float],
    purchases: Floats,
) -> tuple[Floats, Floats]:
    """Return each policy's mean cost and its miss of the service; add to `purchases`."""
    service, fill_rate, wanted = targets
    weeks, count = len(demand) - item.first_counted_week, demand.shape[1]
    costs, missed = np.zeros(len(purchases)), np.zeros(len(purchases))
    for policy in range(len(purchases)):
        totals = simulate(
            item, policies.reorder_point[policy], policies.order_up_to[policy], demand
        )
        for scenario in range(count):
            purchases[policy, scenario] += totals[PURCHASE, scenario]
            for cost in range(4):
                costs[policy] += totals[cost, scenario] / count
        missed[policy] = max(
            _miss(totals[SHORT_WEEKS], float(weeks), service),
            _miss(totals[LOST], wanted, fill_rate),
        )
    return costs, missed


@kernel
def _miss(failures: Floats, whole: float, target: float) -> float:
    mean = square = 0.0
    for failure in failures:
        mean += failure
        square += failure * failure
    mean, square = mean / len(failures), square / len(failures)
    error = np.sqrt(max(square - mean * mean, 0.0) / len(failures))
    return target - max(1 - (mean + _DEVIATIONS * error) / whole, 0.0)
