"""The default method: Lagrangian relaxation of the budget.

Only the budget couples the items. At a price λ, each item takes the policy with the least
cost + λ × load among those that reach its service; `item_search` defines the load. The plan is that
of the lowest λ whose simulated purchases fit the budget, improved by `exchange`.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property, partial

import numpy as np

from invopt.dc.warehouse.methods import exchange
from invopt.dc.warehouse.methods.item_search import Candidates, ItemSearch
from invopt.dc.warehouse.model.margins import (
    RISK,
    allowed_overruns,
    needed_budget,
    verification_count,
)
from invopt.dc.warehouse.model.verify import spending
from invopt.papers.warehouse.problem import Policies, Problem
from invopt.papers.warehouse.scenarios import Floats, Indices, Stream
from invopt.papers.warehouse.simulate import PURCHASE, simulate

# Heuristics that trade the duality gap for time. A price of 1e6 stands for infinity.
_SEARCH_PRICES = np.array([0, 0.03, 0.08, 0.2, 0.6, 3, 1e6])  # the λ that steer each item's search
_PATH_PRICES = np.concatenate([[0], np.geomspace(1e-3, 30, 254), [1e6]])
_TRADED_ITEMS = 5  # the most valuable ones, which `exchange` works on
_TRADED_SHARE = 0.02  # of the value; a smaller item leaves too small a duality gap to matter
_TRADED_OPTIONS = 120  # policies of each, spread along its efficient frontier
_MOST_SCENARIOS = 25_000  # on which the plans' spending is measured
_RISKS = (RISK, 1e-6)  # that the first plan for a budget, and the second, fail verification


class PricePath:
    """The best plan at each price, from free spending to the leanest that keeps the service.

    Nothing here depends on the budget, so one path serves every budget of a grid.
    """

    def __init__(self, problem: Problem, confidence: float, caution: float = 1.0) -> None:
        self.problem = problem
        count = min(verification_count(problem, confidence), _MOST_SCENARIOS)
        self._scenarios = problem.scenarios(Stream.CALIBRATION, count)
        self._overruns = [allowed_overruns(problem, confidence, count, risk) for risk in _RISKS]
        largest = np.argsort(-problem.value_share, kind="stable")[:_TRADED_ITEMS]
        self._traded = [item for item in largest if problem.value_share[item] >= _TRADED_SHARE]
        self._shortlists: dict[int, Candidates] = {}
        self._picks: dict[int, Indices] = {}  # at each price, a position in its shortlist
        self._plans = Policies(*np.empty((2, len(_PATH_PRICES), len(problem))))
        self.assured = np.empty(len(problem), bool)  # whether the search reached the service
        self._search = ItemSearch(problem, confidence, caution)
        self._search_items(range(len(problem)), thorough=False)
        self._spending = spending(problem, self._plans, self._scenarios, range(len(problem)))

    def searched_again(self, items: Sequence[int]) -> "PricePath":
        """A copy in which these items were searched on the most scenarios."""
        path = copy(self)
        path._plans = Policies(*(levels.copy() for levels in self._plans))
        path._shortlists, path._picks = dict(self._shortlists), dict(self._picks)
        path.assured = self.assured.copy()
        for stale in ("_options", "_leanest"):
            vars(path).pop(stale, None)
        path._search_items(items, thorough=True)
        before, after = (
            spending(self.problem, one._plans, self._scenarios, items) for one in (self, path)
        )
        path._spending = self._spending - before + after
        return path

    def within(self, budget: float) -> Iterator[Policies]:
        """Yield the cheapest plan that should verify, then one with more room to spare."""
        for overruns in self._overruns:
            fitting = np.flatnonzero(needed_budget(self._spending, overruns) <= budget)
            if len(fitting):
                price, chosen = int(fitting[0]), self._chosen_at(fitting[0])
            else:
                price, chosen = self._leanest
                spent = self._rest(price) + self._traded_spending(chosen)
                if needed_budget(spent, overruns) > budget:
                    return
            if self._traded:
                trials = [chosen, self._chosen_at(max(price - 1, 0)), self._chosen_at(0)]
                chosen = self._trade(trials, budget - self._rest(price), overruns)
            yield self._plan(price, chosen)

    def leanest(self) -> Policies:
        """The plan that needs the least budget."""
        return self._plan(*self._leanest)

    def _search_items(self, items: Sequence[int], *, thorough: bool) -> None:
        favourites = partial(self._best, prices=_SEARCH_PRICES)
        for item in items:
            found = self._search.run(item, favourites, thorough=thorough)
            picks = self._best(found, _PATH_PRICES)
            self._plans.reorder_point[:, item] = found.reorder_point[picks]
            self._plans.order_up_to[:, item] = found.order_up_to[picks]
            self.assured[item] = found.service.max() >= self.problem.service
            if item in self._traded:
                self._keep_shortlist(item, found, picks)

    def _best(self, found: Candidates, prices: Floats) -> Indices:
        serving = found.serving(self.problem.service)
        return serving[(found.cost[serving] + prices[:, None] * found.load[serving]).argmin(axis=1)]

    def _keep_shortlist(self, item: int, found: Candidates, picks: Indices) -> None:
        """Keep the picks, and a sample of the cost-load frontiers at five weights on variance."""
        serving = found.serving(self.problem.service)
        serving = serving[np.argsort(found.cost[serving], kind="stable")]
        efficient = np.zeros(len(serving), bool)
        for weight in (0, 0.5, 1, 2, 4):
            load = (found.spend + weight * (found.load - found.spend))[serving]
            efficient |= load <= np.minimum.accumulate(load)
        front = serving[efficient]
        spread = front[np.linspace(0, len(front) - 1, _TRADED_OPTIONS).astype(int)]
        kept = serving[np.isin(serving, np.concatenate([spread, picks]))]
        self._shortlists[item] = found.take(kept)
        self._picks[item] = (picks[:, None] == kept).argmax(axis=1)

    @cached_property
    def _options(self) -> list[exchange.Options]:
        options = []
        for row in self._traded:
            kept = self._shortlists[row]
            item = self.problem.items[row]
            demand = self._scenarios.of(row)
            purchases = np.empty((len(kept.cost), self._scenarios.count), np.float32)
            for option, levels in enumerate(zip(kept.reorder_point, kept.order_up_to, strict=True)):
                purchases[option] = simulate(item, *levels, demand)[PURCHASE] - kept.spend[0]
            options.append(exchange.Options(kept.cost, purchases))
        return options

    @cached_property
    def _leanest(self) -> tuple[int, list[int]]:
        overruns = self._overruns[0]
        price = int(needed_budget(self._spending, overruns).argmin())
        chosen = self._chosen_at(price)
        if self._traded:
            chosen = exchange.lower_budget(self._options, chosen, self._rest(price), overruns)
        return price, chosen

    def _trade(self, starts: list[list[int]], room: Floats, overruns: int) -> list[int]:
        """Return the cheapest end of trading from each start. The first start fits already."""

        def rank(chosen: list[int]) -> tuple[int, float]:
            over = int((self._traded_spending(chosen) > room).sum())
            costs = (item.cost[option] for item, option in zip(self._options, chosen, strict=True))
            return max(over, overruns), sum(costs)

        distinct = dict.fromkeys(map(tuple, starts))
        return min(
            (exchange.lower_cost(self._options, list(start), room, overruns) for start in distinct),
            key=rank,
        )

    def _chosen_at(self, price: int) -> list[int]:
        return [int(self._picks[item][price]) for item in self._traded]

    def _traded_spending(self, chosen: list[int]) -> Floats:
        return exchange.total(self._options, chosen)

    def _rest(self, price: int) -> Floats:
        return self._spending[price] - self._traded_spending(self._chosen_at(price))

    def _plan(self, price: int, chosen: list[int]) -> Policies:
        plan = Policies(*(levels[price].copy() for levels in self._plans))
        for item, option in zip(self._traded, chosen, strict=True):
            plan.reorder_point[item] = self._shortlists[item].reorder_point[option]
            plan.order_up_to[item] = self._shortlists[item].order_up_to[option]
        return plan
