"""What a store's plan shows that its rows do not: notices, and the state of its stock."""

from collections.abc import Callable, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.domain.days import WEEKDAYS, to_date, weekday
from invopt.domain.events import ALL_ITEMS
from invopt.domain.findings.finding import Finding
from invopt.domain.history import StoreHistory
from invopt.domain.inventory import UNCOUNTED
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.forecast.censoring.days import Seen
from invopt.forecast.patterns.effects import Effects
from invopt.planning.policies.status import Status
from invopt.planning.review.notices import Cases, Notice, notices_of, rounded
from invopt.planning.store_plan import StorePlan
from invopt.publishing.manifest import SETTLING_WEEKS, Figures, FreshFigures, StockFigures

_QUIET_WEEKDAY = 0.05  # of an average day: the store is taken to be shut


def plan_notices(
    plan: StorePlan,
    history: StoreHistory,
    items: Items,
    effects: Effects,
    *,
    has_stock: bool,
    marks_down: bool,
) -> dict[str, Notice]:
    """Find the pairs of one store to warn of, by kind.

    Args:
        plan, history, items, effects: Its plan, and the history, items and events it rests on.
        has_stock: The run has stock counts, of this store or another.
        marks_down: A markdown is set, which needs a price.
    """
    forecast, stock = plan.forecast, plan.stock
    daily = _by_item(plan, items, forecast.daily_demand) / BASE_UNITS
    stocked = _by_item(plan, items, plan.choices.policy[:, 1] > 0)
    silent = (forecast.seen[:, -1] == Seen.SHORTAGE) & items.supplied[forecast.item] & plan.has_row

    def demand(item: int) -> Finding:
        return Finding("example_demand", units=rounded(daily[item]))

    def silence(item: int) -> Finding:
        seen = forecast.seen[np.searchsorted(forecast.item, item)]
        days = np.flatnonzero(
            np.append(True, (seen <= Seen.SOLD_OUT) & forecast.calendar.exposure.astype(bool))
        )[-1]
        day = to_date(history.first_day + days - 1)
        return Finding("example_demand_until", units=rounded(daily[item]), day=day)

    def units(quantity: NDArray[np.int64]) -> Callable[[int], Finding]:
        return lambda item: Finding("example_units", units=rounded(quantity[item] / BASE_UNITS))

    counted = stock.counted_on != UNCOUNTED
    fresh = items.perishable & (daily > 0)
    uncovered = _uncovered(plan, history, items)
    unknown = _unknown_events(history, items, effects)
    store_rates = plan.store_rates
    not_sold = (plan.choices.status == Status.NOT_STOCKED) & store_rates.lost
    free = (store_rates.shortage == 0) & (
        store_rates.partial_stockout + store_rates.full_stockout == 0
    )
    free &= (plan.rules.service_target == 0) & (plan.rules.fixed[:, 0] == UNSET) & ~not_sold
    blank = _last_day_without_sales(plan, history)
    expiring = _by_item(plan, items, stock.expiring(forecast, history.supply))
    cases: Cases = {
        "shortage": (_by_item(plan, items, silent), silence),
        "not_sold": (_by_item(plan, items, not_sold) & ~items.on_hold, demand),
        "free_stockout": (
            _by_item(plan, items, free & plan.has_row) & (daily > 0) & ~items.on_hold,
            demand,
        ),
        "old_count": (
            stocked & counted & ~stock.recent,
            lambda item: Finding("example_counted_on", day=to_date(stock.counted_on[item])),
        ),
        "uncounted": (stocked & ~counted & has_stock, demand),
        "unknown_event": (
            unknown.astype(bool) & (daily > 0),
            lambda item: Finding("example_event", name=unknown[item]),
        ),
        "uncovered": (
            np.isin(items.shelf_life_days, list(uncovered)) & fresh & ~items.on_hold,
            lambda item: uncovered[items.shelf_life_days[item]],
        ),
        "no_price": (fresh & (items.price == 0) & marks_down, demand),
        "overdue": (stock.recent & (stock.overdue > 0), units(stock.overdue)),
        "negative": (stock.recent & (stock.counted < 0), units(stock.counted)),
        "oversold": (
            stock.recent & (stock.counted >= 0) & (stock.balance < 0),
            units(stock.balance),
        ),
        "unseen_sales": (
            stocked & stock.recent & (stock.counted_on < blank),
            lambda item: Finding(
                "example_blank_day", day=to_date(stock.counted_on[item]), blank_day=to_date(blank)
            ),
        ),
        "expired": (stock.recent & (stock.expired > 0) & ~items.perishable, units(stock.expired)),
        "expiring": (stock.recent & (expiring > 0), units(expiring)),
        "held": (stock.recent & (stock.held > 0), units(stock.held)),
        "reserved": (stock.recent & (stock.reserved > 0), units(stock.reserved)),
        "unclear_movement": (
            stock.recent & stock.unclear,
            lambda item: Finding("example_counted_on", day=to_date(stock.counted_on[item])),
        ),
    }
    return notices_of(cases, items, daily)


def _last_day_without_sales(plan: StorePlan, history: StoreHistory) -> int:
    """Of those on which the store would usually sell, and which no event closes; else UNCOUNTED."""
    calendar = plan.forecast.calendar
    days = np.arange(-len(calendar.open), 0)
    trades = calendar.weekday_weight[(weekday(history.as_of_day) + days) % 7] > _QUIET_WEEKDAY
    blank = ~calendar.open & trades & ~plan.forecast.closed(range(-len(days), 0))
    blank &= history.as_of_day + days > history.lines.day.min(initial=history.as_of_day)
    return int((history.as_of_day + days[blank]).max(initial=UNCOUNTED))


def _uncovered(plan: StorePlan, history: StoreHistory, items: Items) -> dict[int, Finding]:
    """By shelf life, any trading weekdays by which even the last delivery has spoiled."""
    account = {}
    week = history.as_of_day + np.arange(7)
    age = history.supply.days_since_delivery(week[np.argsort(weekday(week))])
    trades = plan.forecast.calendar.weekday_weight > _QUIET_WEEKDAY
    for life in np.unique(items.shelf_life_days[items.perishable]).tolist():
        if days := [WEEKDAYS[day][:3] for day in range(7) if age[day] >= life and trades[day]]:
            account[life] = Finding("example_shelf_life", days=life, weekdays=" ".join(days))
    return account


def _unknown_events(history: StoreHistory, items: Items, effects: Effects) -> NDArray[np.object_]:
    """By item, the name of a promotion or the like that this week's orders must serve; else ""."""
    events, names = history.events, np.full(len(items), "", object)
    end = history.as_of_day + history.supply.lead_time_days + 14
    coming = (events.end_day > history.as_of_day) & (events.first_day < end) & ~events.holiday
    events = events.where(coming)
    if not len((events := events.where(events.moves_demand)).name):
        return names
    for name, _, _, item, category, *_ in zip(*events.where(effects.unknown(events)), strict=True):
        aimed = items.category == category if category else slice(None)
        names[aimed if item == ALL_ITEMS else items.successor[item]] = name
    return names


def plan_figures(plan: StorePlan, items: Items, tables: Mapping[str, pa.Table]) -> Figures:
    """Return the figures of one store that its policies do not show.

    Args:
        plan, items, tables: Its plan, the item table, and its `orders` and `daily_policies`.
    """
    discontinued = ~items.active[plan.forecast.item]
    return Figures(
        discontinued_lines_per_day=plan.forecast.demand.rate[discontinued].sum(),
        stock=_stock_figures(plan, items, tables["orders"]),
        fresh=_fresh_figures(tables["daily_policies"]),
    )


def _stock_figures(plan: StorePlan, items: Items, orders: pa.Table) -> StockFigures:
    stock = plan.stock
    if not stock.recent.any():
        return StockFigures()
    on_hand = np.maximum(stock.on_hand, 0) * stock.recent
    value = items.unit_cost / BASE_UNITS * ~items.faulty
    daily = _by_item(plan, items, plan.forecast.daily_demand)
    # An order is rounded up to whole packs, so a policy holds up to a pack over its S.
    order_up_to = _by_item(plan, items, plan.choices.policy[:, 1])
    excess = (on_hand - order_up_to - items.order_multiple * (order_up_to > 0)) * (daily > 0)
    return StockFigures(
        pairs=int(stock.recent.sum()),
        value=on_hand @ value,
        dead_value=(on_hand * (daily == 0)) @ value,
        excess_value=[
            np.maximum(excess - 7 * weeks * daily, 0) @ value for weeks in SETTLING_WEEKS
        ],
        order_lines=len(orders),
        order_value=_value(orders, "quantity"),
    )


def _fresh_figures(daily: pa.Table) -> FreshFigures:
    return FreshFigures(
        pairs=pc.count_distinct(daily["item_id"]).as_py(),
        demand_value=_value(daily, "forecast"),
        spoilage_value=_value(daily, "expected_spoilage"),
        lost_sales_value=_value(daily, "expected_lost_sales"),
        markdown_saving=pc.sum(daily["markdown_saving"], min_count=0).as_py(),
    )


def _value(rows: pa.Table, quantity: str) -> float:
    return float(rows[quantity].to_numpy() @ rows["unit_cost"].to_numpy())


def _by_item(plan: StorePlan, items: Items, values: np.ndarray) -> np.ndarray:
    spread = np.zeros(len(items), values.dtype)
    spread[plan.forecast.item] = values
    return spread
