"""One pair under the model that its policy was chosen on, for pages and what-ifs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invopt.domain.demand import demand_of, quantity_moments
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS, MAX_QUANTITY, to_base_units
from invopt.domain.settings.load import Settings
from invopt.forecast.estimation import forecast_store
from invopt.forecast.priors import Priors
from invopt.forecast.result import Forecast
from invopt.planning.policies.expected.lattice import lattice_for
from invopt.planning.policies.expected.lost_sales import Trials, empty_trials, evaluate_policy
from invopt.planning.policies.expected.pricing import PairModel, Performance, pair_of, points_for
from invopt.planning.policies.expected.span_demand import tabulate_spans
from invopt.planning.policies.expected.spans import TO_NEXT_REVIEW, spans_of
from invopt.planning.policies.expected.tables import empty_workspace
from invopt.runtime.errors import InvoptError
from invopt.simulation.cost_rates import pair_rates, store_cost_rates
from invopt.simulation.seeds import pair_seeds


@dataclass(frozen=True)
class PolicyFigures:
    """Long-run expectations, shaped like the policies asked for. Quantities are in units."""

    cost_per_day: NDArray[np.float64]
    holding_cost_per_day: NDArray[np.float64]
    ordering_cost_per_day: NDArray[np.float64]
    stockout_cost_per_day: NDArray[np.float64]
    backroom_cost_per_day: NDArray[np.float64]
    stock: NDArray[np.float64]
    stockouts_per_day: NDArray[np.float64]
    order_lines_per_day: NDArray[np.float64]


@dataclass(frozen=True)
class ProtectionDemand:
    """Demand from a review until the next review's delivery, averaged over the week's reviews."""

    quantity: NDArray[np.float64]  # units, evenly spaced from 0
    chance: NDArray[np.float64]  # adds up to 1, less a far tail


@dataclass(frozen=True)
class WhatIf:
    """One pair's row of its store's forecast, ready to be priced."""

    forecast: Forecast
    row: int
    model: PairModel
    trials: Trials | None


def what_if(
    history: StoreHistory, items: Items, priors: Priors, item: int, settings: Settings
) -> WhatIf:
    """Forecast a store as its run did, and set up one pair.

    Args:
        history, items, priors, settings: What the run planned on.
        item: Its position in the item table.
    """
    listed = np.union1d(history.store_items.item, np.array([item], np.int32))
    forecast = forecast_store(history, items, priors, listed, settings)
    row, alone = int(np.searchsorted(forecast.item, item)), np.array([item], np.int32)
    rates = pair_rates(store_cost_rates(history, items, alone, settings), 0)
    spans = spans_of(history.supply, forecast.weekday_weight, rates.backroom.refills)
    model = pair_of(
        demand_of(forecast.demand, row),
        spans,
        rates,
        float(settings.policy.service_target),
        empty_workspace(),
    )
    trials = (
        empty_trials(pair_seeds(history.store.store_id, items.item_id[alone]))
        if rates.lost
        else None
    )
    return WhatIf(forecast, row, model, trials)


def evaluate_policies(
    case: WhatIf, reorder_points: ArrayLike, order_up_tos: ArrayLike
) -> PolicyFigures:
    """Evaluate any policies of the pair.

    Args:
        case: From `what_if`.
        reorder_points, order_up_tos: In units. They are broadcast together.
    """
    low, high = np.broadcast_arrays(
        np.asarray(reorder_points, float), np.asarray(order_up_tos, float)
    )
    if not np.all((low >= 0) & (low <= high) & (high <= 1e5 * MAX_QUANTITY)):
        raise InvoptError("A policy needs 0 <= reorder point <= order-up-to level.")
    pair = case.model
    policies = zip(
        to_base_units(low).ravel().tolist(), to_base_units(high).ravel().tolist(), strict=True
    )
    figures = np.empty((len(Performance._fields), low.size))
    for column, policy in enumerate(policies):
        figures[:, column] = evaluate_policy(pair, policy, case.trials)
    cost, stock, short, _, orders, backroom = figures.reshape(len(figures), *low.shape)
    rates = pair.rates
    return PolicyFigures(
        cost_per_day=cost,
        holding_cost_per_day=stock * rates.holding,
        ordering_cost_per_day=orders * rates.order_line,
        stockout_cost_per_day=np.maximum(
            cost - stock * rates.holding - orders * rates.order_line - backroom, 0
        ),
        backroom_cost_per_day=backroom,
        stock=stock / BASE_UNITS,
        stockouts_per_day=short,
        order_lines_per_day=orders,
    )


def protection_demand(case: WhatIf) -> ProtectionDemand:
    """The modelled distribution of demand over the protection interval.

    Args:
        case: From `what_if`.
    """
    pair = case.model
    demand, spans = pair.demand, pair.spans
    if demand.rate == 0:
        return ProtectionDemand(np.zeros(1), np.ones(1))
    weight = np.zeros_like(spans.weight)
    weight[:, TO_NEXT_REVIEW] = spans.cover_weight
    covers = spans._replace(weight=weight)
    mean, variance = quantity_moments(demand, demand.rate * spans.longest)
    reach = mean + 6 * variance**0.5 + 2.0 * demand.size[-1]
    lattice = lattice_for(demand, int(np.gcd.reduce(demand.size)), reach)
    tables = empty_workspace()[0]
    points = points_for(lattice, reach)
    tabulate_spans(demand, covers, lattice, points, TO_NEXT_REVIEW + 1, tables)
    chance = np.trim_zeros(tables.measure[TO_NEXT_REVIEW, :points], "b").copy()
    return ProtectionDemand(np.arange(len(chance)) * lattice.step / BASE_UNITS, chance)
