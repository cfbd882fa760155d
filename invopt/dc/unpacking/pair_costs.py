"""One store's rows of `unpacking_stores`: the store model's costs, plus the paper's handling."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.special import pdtrc

from invopt.dc.unpacking.schema import UNPACKING_STORES
from invopt.dc.unpacking.ways import StoreModel, Way, evaluate_way, gets_advice, store_model
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.load import Settings
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.costs import WAYS, build_model
from invopt.planning.policies.expected.pricing import Performance
from invopt.planning.rows import store_columns
from invopt.planning.store_plan import StorePlan

Floats = NDArray[np.float64]


def evaluate_store(
    plan: StorePlan, history: StoreHistory, items: Items, settings: Settings
) -> pa.Table:
    """Return UNPACKING_STORES for the store's pairs that get advice, by item_id.

    Args:
        plan: The store's, with the forecast and the levels to be published.
        history, items, settings: What it was planned from.
    """
    if not gets_advice(items).any():
        return UNPACKING_STORES.empty_table()
    model = store_model(plan.forecast, plan.levels, history, items, settings)
    return store_rows(model, evaluate_ways(model, plan))


def evaluate_ways(model: StoreModel, plan: StorePlan | None = None) -> dict[str, Way]:
    return {way: evaluate_way(model, way, plan) for way in WAYS}


def store_rows(model: StoreModel, ways: Mapping[str, Way]) -> pa.Table:
    rows, columns = model.advised, _inputs(model)
    pack = model.items.pack_size[model.forecast.item[rows]]
    rate = np.maximum(model.forecast.demand.rate[rows], 1e-300)
    for name, way in ways.items():
        parts = cost_parts(model, name, way)
        columns |= {f"{name}_{part}_cost": cost for part, cost in parts.items()}
        columns[f"{name}_cost"] = sum(parts.values())
        columns[f"{name}_reorder_point"] = way.policy[rows, 0] // pack
        stockouts = Performance(*way.performance[rows].T).stockouts
        columns[f"{name}_fill_rate"] = np.clip(1 - stockouts / rate, 0, 1)
    reorder_point, order_up_to = ways["unpacked"].policy[rows].T
    columns["unpacked_min_order"] = np.maximum(-((reorder_point - order_up_to) // pack), 1)
    return pa.table(columns, schema=UNPACKING_STORES)


def cost_parts(model: StoreModel, name: str, way: Way) -> dict[str, Floats]:
    """A day's cost of each pair that gets advice, by `costs.PARTS`."""
    rows, forecast, store_rates = model.advised, model.forecast, way.store_rates
    item = forecast.item[rows]
    cost, stock, short, full, lines, backroom = way.performance[rows].T
    holding, ordering = stock * store_rates.holding[rows], lines * store_rates.order_line
    # A lost line is never shipped; of a partial stock-out, about half is.
    lost = store_rates.lost[rows] * (short + full) / 2 * forecast.mean_size[rows]
    packs = np.maximum(forecast.daily_demand[rows] - lost, 0) / model.items.pack_size[item]
    parts = handling(name, lines, packs, model.items.case_size[item], model.settings.unpacking)
    return parts | {
        "holding": holding,
        "penalty": np.maximum(cost - holding - ordering - backroom, 0),
        "stacking": parts["stacking"] + ordering,
        "backroom": backroom,
    }


def handling(
    way: str,
    order_lines: Floats,
    packs: Floats,
    case_size: NDArray[np.int64],
    settings: UnpackingSettings,
) -> dict[str, Floats]:
    """What equation 10 of Broekmeulen et al. (2016) charges for shipping these lines and packs."""
    model, cases = build_model(settings), packs / case_size
    rates = model.in_cases if way == "case" else model.unpacked
    picks = rates.case_pick * cases + rates.pack_pick * packs
    return {
        "picking": rates.pick_line * order_lines + picks,
        "unpacking": rates.unpacking * cases,
        "stacking": model.stacking_line * order_lines,
    }


def _inputs(model: StoreModel) -> dict[str, object]:
    """The columns of PAIRS, and `shelf_too_small`."""
    rows, forecast, items, history = model.advised, model.forecast, model.items, model.history
    item, store, settings = forecast.item[rows], history.store, model.settings.unpacking
    pack, count = items.pack_size[item], len(item)
    mean, sale = forecast.daily_demand[rows] / pack, forecast.sale_size[rows] / pack
    shelf = np.full(len(items), np.nan)
    shelf[history.store_items.item] = history.store_items.shelf_capacity
    review_days = history.supply.review_interval_days
    between_refills = mean * review_days / settings.refills_per_review
    unserved = _beyond_shelf(between_refills, sale, np.floor(shelf[item]))
    return {
        **store_columns(history, count),
        "dc": pa.repeat(store.dc, count),
        "item_id": items.item_id[item],
        "daily_mean": mean,
        "daily_variance": mean * (sale + forecast.demand.rate_variance[rows] * mean),
        "daily_frequencies": pa.nulls(count, pa.string()),
        "review_days": np.full(count, review_days),
        "lead_time_days": np.full(count, float(history.supply.lead_time_days)),
        "shelf_capacity": pa.array(shelf[item], from_pandas=True),
        "case_size": items.case_size[item],
        "pack_cost": items.unit_cost[item] * pack / BASE_UNITS,
        "weight": np.ones(count),
        "ships_as": pa.array(["pack", "case"]).take(items.ships_as_case[item].astype(np.int8)),
        "shelf_too_small": unserved > (1 - settings.fill_rate) * between_refills,
    }


def _beyond_shelf(mean: Floats, sale: Floats, shelf: Floats) -> Floats:
    """E[(D − shelf)+], where D is a Poisson count of sales of one size. 0 without a shelf."""
    beyond, some = np.zeros(len(mean)), (mean > 0) & ~np.isnan(shelf)
    mean, sale, shelf = mean[some], sale[some], shelf[some]
    fit = np.floor(shelf / sale)
    fills = np.where(fit > 0, pdtrc(np.maximum(fit - 1, 0), mean / sale), 1)
    beyond[some] = mean * fills - shelf * pdtrc(fit, mean / sale)
    return beyond
