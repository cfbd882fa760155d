"""The paper's genetic algorithm. A chromosome holds every item's (s, S), and its fitness is

    mean cost + Σ weight × _PENALTY × (v + _OFFSET)²

over the violated constraints, where v is the relative violation and the weight is the budget, or
about what serving the item costs. The squared penalty is the paper's; the operators are ours.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from invopt.papers.warehouse.problem import Policies, Problem, snap
from invopt.papers.warehouse.scenarios import Floats, Stream
from invopt.papers.warehouse.simulate import COST, FILL, FILL_SD, SERVICE, SERVICE_SD, summarise

_POPULATION = 100  # this and the mutation rate are the paper's
_MUTATION_RATE = 0.075
# The rest, and the ranges of the first population and of mutations, are heuristics.
_PENALTY = 100.0  # so that v + _OFFSET = 1% adds 1% of the weight
_OFFSET = 0.02  # makes the penalty jump at 0, or the optimum would be slightly infeasible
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
    overruns: Callable[[int], int],
    time_limit_seconds: float,
    start: Policies | None = None,
) -> GeneticSolution:
    """Breed plans until the best stops improving.

    Args:
        problem, budget: What to plan, and the limit on its purchases over the horizon.
        overruns: The chance constraint: how many of so many scenarios may exceed the budget.
        time_limit_seconds: Of this thread's CPU time.
        start: The deterministic optimum, from which the paper starts.
    """
    deadline = time.thread_time() + time_limit_seconds
    random = problem.scenarios(Stream.PROPOSALS, 0).generator()
    fitness = _fitness(problem, max(budget, 1.0), overruns)
    population, scale = _first_population(problem, random, start)
    scores = fitness(population)
    generations = stalled = 0
    record = scores.min()
    while stalled < _STALL and time.thread_time() < deadline:
        children = _breed(population, scores, scale, random)
        children = np.array(snap(children[0], children[1], problem.columns))
        scores = np.concatenate([scores, fitness(children)])
        fittest = np.argsort(scores, kind="stable")[:_POPULATION]
        population = np.concatenate([population, children], axis=1)[:, fittest]
        scores = scores[fittest]
        generations += 1
        stalled += 1
        if scores.min() < record * (1 - 1e-5):
            stalled = 0
            record = scores.min()
    best = Policies(*population[:, scores.argmin()].copy())
    return GeneticSolution(best, generations, stalled >= _STALL)


def _first_population(
    problem: Problem, random: np.random.Generator, start: Policies | None
) -> tuple[Floats, Floats]:
    """Return genes (s or S × chromosome × item) and the scale of their mutations.

    Half are `start`, once as it is and else with a range of safety stocks added. The others, or
    all, are its usual stand-in: economic order quantities, over the same range.
    """
    mean, sd = problem.demand.mean, problem.demand.sd
    items = problem.columns
    exposed = items.lead_time_weeks + 1
    economic = np.sqrt(2 * items.order_cost * mean / np.maximum(items.holding_cost, 1e-300))
    economic = np.minimum(economic, mean * problem.horizon_weeks / 2)
    safety = random.uniform(-1, 3, (_POPULATION, 1))
    low = mean * exposed + safety * sd * np.sqrt(exposed)
    high = low + economic * random.uniform(0.1, 1.5, (_POPULATION, 1))
    if start is not None:
        added = np.linspace(0, 4, _POPULATION // 2)[:, None] * sd * np.sqrt(exposed)
        low[::2], high[::2] = start.reorder_point + added, start.order_up_to + added
    scale = np.maximum([sd * np.sqrt(exposed), 0.5 * economic], items.step)
    return np.array(snap(low, high, items)), scale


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


def _fitness(
    problem: Problem, budget: float, overruns: Callable[[int], int]
) -> Callable[[Floats], Floats]:
    """Mean cost plus penalties, on scenarios that stay the same from generation to generation."""
    count = min(max(16_384 // len(problem), 64), 4_096)
    scenarios = problem.scenarios(Stream.SEARCH, count)
    demands = [scenarios.of(row) for row in range(len(problem))]
    rank = -1 - overruns(count)
    targets = np.array([problem.service, problem.fill_rate])

    def fitness(population: Floats) -> Floats:
        scores = np.zeros(population.shape[1])
        purchases = np.zeros((len(scores), count))
        for row, (item, demand) in enumerate(zip(problem.items, demands, strict=True)):
            rows, bought = summarise(item, *population[:, :, row].copy(), demand, np.zeros(count))
            purchases += bought
            error = _DEVIATIONS * rows[:, [SERVICE_SD, FILL_SD]] / sqrt(count)
            missed = (targets - (rows[:, [SERVICE, FILL]] - error).clip(0)).max(axis=1)
            # About what serving the item costs, so that no item is cheaper to abandon.
            wanted = max(demand[item.first_counted_week :].sum() / count, 1.0)
            weight = (wanted + item.order_multiple) * item.unit_cost
            weight += item.order_cost * sqrt(problem.horizon_weeks)
            scores += rows[:, COST] + _penalty(missed) * weight
        return scores + _penalty(np.partition(purchases, rank)[:, rank] / budget - 1) * budget

    return fitness


def _penalty(violation: Floats) -> Floats:
    return np.where(violation > 0, _PENALTY * (violation + _OFFSET) ** 2, 0.0)
