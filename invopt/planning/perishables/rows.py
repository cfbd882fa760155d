"""A store's fresh plan as rows of daily_policies, and as one setting for each pair."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.forecast.result import Forecast
from invopt.planning.perishables.plan import FreshPlan
from invopt.planning.perishables.weeks import BACKROOM, COST, ORDERS, SHORT, SPOILED, STOCK


def single_setting(plan: FreshPlan) -> NDArray[np.int64]:
    """The levels of the review with the median S, among those with a delivery."""
    reviews = plan.reviews.day
    live = reviews[plan.delivers[plan.reviews.due]]
    levels = plan.levels[:, live if len(live) else reviews]
    middle = np.argsort(levels[..., 1], axis=1, kind="stable")[:, levels.shape[1] // 2]
    return levels[np.arange(len(levels)), middle]


def performance_of(
    daily: NDArray[np.float64], plan: FreshPlan, forecast: Forecast
) -> NDArray[np.float64]:
    """The fields of `Performance`, over the seven days from the week's first delivery."""
    first = plan.reviews.due[0]
    mean = daily[..., first : first + 7].mean(axis=2)
    lines = mean[:, SHORT] / forecast.mean_size[plan.rows]
    orders = daily[:, ORDERS, 1:8].mean(axis=1)
    return np.column_stack([mean[:, COST], mean[:, STOCK], lines, lines, orders, mean[:, BACKROOM]])


def daily_columns(
    plan: FreshPlan,
    history: StoreHistory,
    items: Items,
    forecast: Forecast,
    shown: NDArray[np.bool_],
) -> dict[str, np.ndarray | pa.Array]:
    """All the columns of daily_policies but those that name the store. `shown` is by plan row."""
    reviews, due, _ = plan.reviews
    end = np.append(due[1:], due[0] + 7)  # so that the rows' figures add up to a week's
    item = forecast.item[plan.rows[shown]]
    days = np.arange(plan.demand.shape[1])
    serves = (days >= due[:, None]) & (days < end[:, None])
    latest = np.maximum.accumulate(np.where(plan.delivers[: len(days)], days, -len(days)))
    stale = (days - latest >= items.shelf_life_days[item, None]) & (
        plan.demand[shown] > 0.01 * plan.demand[shown].mean(axis=1, keepdims=True)
    )

    def over_days(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return (values[shown] @ serves.T).ravel() / BASE_UNITS

    def by_pair(values: np.ndarray) -> np.ndarray:
        return np.repeat(values, len(reviews))

    def dates(day: NDArray[np.int64]) -> pa.Array:
        return pa.array(np.tile(history.as_of_day - 1 + day, len(item)).astype("datetime64[D]"))

    return {
        "item_id": pa.array(by_pair(items.item_id[item]), pa.string()),
        "date": dates(reviews),
        "due_on": dates(due),
        "reorder_point": plan.levels[shown][:, reviews, 0].ravel() / BASE_UNITS,
        "order_up_to": plan.levels[shown][:, reviews, 1].ravel() / BASE_UNITS,
        "order_multiple": by_pair(items.order_multiple[item]) / BASE_UNITS,
        "unit_cost": by_pair(items.unit_cost[item]),
        "forecast": over_days(plan.demand),
        "expected_spoilage": over_days(plan.daily[:, SPOILED]),
        "expected_lost_sales": over_days(plan.daily[:, SHORT]),
        "uncovered_days": (stale.astype(np.int64) @ serves.T).ravel(),
        "markdown_saving": pa.array(
            np.outer(plan.markdown_saving[shown], serves.sum(axis=1)).ravel(), from_pandas=True
        ),
    }
