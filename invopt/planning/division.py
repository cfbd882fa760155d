"""A division's stores reviewed and pooled: the first step of planning, in a run or a backtest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from invopt.domain.history import Histories, StoreHistory
from invopt.domain.items import Items
from invopt.domain.levels import Levels
from invopt.domain.settings.load import Settings
from invopt.domain.stores import Store
from invopt.forecast.pooling import learn_division
from invopt.forecast.priors import Priors
from invopt.planning.problem import StoreProblem, problem_of
from invopt.planning.review.pairs import Review, review_division
from invopt.planning.review.units import in_likely_units
from invopt.planning.store_plan import StorePlan, solve

_KEPT_LINES = 6_000_000  # about 100 MB: so many stay in memory, and the rest are read again


class ReadHistory(Protocol):
    def __call__(self, store: Store, *, older: bool = False) -> StoreHistory: ...


@dataclass(frozen=True)
class Pooled:
    """What a division's stores show together."""

    priors: Priors
    review: Review
    stockout_price: float | None = None  # of a line, if the division has a target

    def corrected(self, history: StoreHistory) -> StoreHistory:
        """With the lines that seem to be in packs or cases converted to units.

        Args:
            history: Of one of the division's stores.
        """
        return _corrected(history, self.review)

    def problem(
        self, history: StoreHistory, items: Items, published: Levels | None, settings: Settings
    ) -> StoreProblem:
        """Forecast one store, and gather its rules.

        Args:
            history: Already `corrected`.
            items, published, settings: As in `problem_of`.
        """
        mismatches = self.review.mismatches.get(history.store.store_id, ())
        unit_suspects = [mismatch.item for mismatch in mismatches if mismatch.ongoing]
        return problem_of(history, items, self.priors, published, settings, unit_suspects)

    def plan(
        self,
        history: StoreHistory,
        items: Items,
        published: Levels | None,
        settings: Settings,
        *,
        stop_early: bool = False,
    ) -> StorePlan:
        """Solve `problem`, at the division's price of a stock-out if a target sets one.

        Args:
            history, items, published, settings: As in `problem`.
            stop_early: As in `solve`.
        """
        problem = self.problem(history, items, published, settings)
        return solve(
            problem, settings.with_stockout_cost(self.stockout_price), stop_early=stop_early
        )


def pool_stores(
    stores: Sequence[Store], read: ReadHistory, items: Items, settings: Settings
) -> Pooled:
    """Review the stores first, so that lines in a wrong unit do not mislead the other stores.

    Args:
        stores: Those of one division whose feeds are sound.
        read: Gives a store's history, with its older sales if asked. It may be called often.
        items, settings: The item table, and the run's settings.
    """
    kept: dict[Store, StoreHistory] = {}
    room = _KEPT_LINES

    def first_reading(store: Store) -> StoreHistory:
        nonlocal room
        history = read(store, older=room > 0)
        room -= len(history.lines.item) + len(history.older.item) + len(history.stock.item)
        if room > 0:
            kept[store] = history
        return history

    review = review_division(map(first_reading, stores), items, settings)
    histories = Histories(
        stores, lambda store: _corrected(kept.get(store) or read(store, older=True), review)
    )
    return Pooled(learn_division(histories, items, settings), review)


def _corrected(history: StoreHistory, review: Review) -> StoreHistory:
    return in_likely_units(history, review.mismatches.get(history.store.store_id, ()))
