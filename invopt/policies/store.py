"""One store's policies: model the demand, apply the rules, search, and tabulate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.chain.days import to_date
from invopt.chain.history import StoreHistory
from invopt.chain.items import Items, find_items
from invopt.chain.levels import Levels, read_levels
from invopt.chain.quantities import BASE_UNITS, UNSET
from invopt.demand.estimation import forecast_store
from invopt.demand.evidence import Evidence
from invopt.demand.forecast import Forecast
from invopt.policies.choosing import Choices, choose_policies
from invopt.policies.expected.positions import empty_tables
from invopt.policies.expected.pricing import Price
from invopt.policies.expected.spans import Spans, spans_of
from invopt.policies.paper.paths import propose
from invopt.policies.rules import Rules, rules_of
from invopt.policies.schema import POLICIES
from invopt.policies.status import Status, demand_status
from invopt.policies.whole_units import fractional_share, whole_levels, whole_store_items
from invopt.settings.load import Settings
from invopt.shelf.terms import tariff_of

_STATUS_NAMES = pa.array([status.name.lower() for status in Status])


@dataclass(frozen=True)
class StorePlan:
    forecast: Forecast
    spans: Spans
    rules: Rules
    choices: Choices

    @property
    def levels(self) -> Levels:
        return Levels(self.forecast.item, self.choices.policy[:, 0], self.choices.policy[:, 1])


def plan_policies(
    history: StoreHistory,
    items: Items,
    evidence: Evidence,
    published: pa.Table | None,
    settings: Settings,
    doubted: Sequence[int] = (),
    latest: pa.Table | None = None,
) -> pa.Table:
    """A row for each pair that sold, is listed in store_items or was published, by item_id.

    `published` holds the store's last policies for an earlier date. An item whose row is faulty
    keeps those, or the `latest` where this date has been published before. `doubted` are the items
    whose lines may be in another unit.
    """
    last = None if published is None else read_levels(published, items)
    plan = plan_store(history, items, evidence, last, settings, doubted=doubted)
    tables = [_tabulate(plan, history, items)]
    if items.on_hold.any():
        tables = [tables[0].filter(~items.on_hold[plan.forecast.item])]
        if (kept := published if latest is None else latest) is not None:
            tables.append(_carried_over(kept, history, items))
    if published is not None and last is not None and len(last.item) < len(published):
        tables.append(_withdrawn(published, history, items))
    return tables[0] if len(tables) == 1 else pa.concat_tables(tables).sort_by("item_id")


def plan_store(
    history: StoreHistory,
    items: Items,
    evidence: Evidence,
    published: Levels | None,
    settings: Settings,
    *,
    stop_early: bool = False,
    doubted: Sequence[int] = (),
) -> StorePlan:
    """`stop_early` takes the paper's method in its other reading, for the backtest."""
    share = fractional_share(history.lines, items, evidence)
    listed = whole_store_items(history.store_items, share)
    published = None if published is None else whole_levels(published, share)
    known = listed.item if published is None else np.concatenate([listed.item, published.item])
    forecast = forecast_store(history, items, evidence, known, settings)
    item = forecast.item
    rules = rules_of(forecast, items, listed, published, doubted, settings.policy)
    status = demand_status(forecast, items)
    tariff = tariff_of(items, item, settings.costs)
    if settings.policy.method == "paper":
        policy, saving, widened = propose(history, items, forecast, tariff, rules, stop_early)
        status[widened] = Status.MIN_ORDER_QUANTITY
    else:
        policy, saving = np.full((len(item), 2), UNSET, np.int64), np.full((len(item), 2), np.nan)
    prices = np.full((2, len(item), len(Price._fields)), np.nan)
    choices = Choices(policy, saving, status, prices[0], prices[1])
    spans = spans_of(history.store, forecast.calendar.weekday_weight)
    choose_policies(forecast.demand, spans, tariff, rules, empty_tables(), choices)
    status[np.isin(item, doubted) & ~rules.conflict & (rules.fixed[:, 0] == UNSET)] = (
        Status.UNIT_IN_DOUBT
    )
    return StorePlan(forecast, spans, rules, choices)


def _tabulate(plan: StorePlan, history: StoreHistory, items: Items) -> pa.Table:
    item, choices = plan.forecast.item, plan.choices
    new, today = Price(*choices.price.T), Price(*choices.current_price.T)

    def where_set(values: NDArray[np.float64] | float) -> pa.Array:
        return pa.array(values, mask=plan.rules.current[:, 0] == UNSET)

    columns = {
        **_store_columns(history, len(item)),
        "item_id": pa.array(items.item_id[item], pa.string()),
        "reorder_point": choices.policy[:, 0] / BASE_UNITS,
        "order_up_to": choices.policy[:, 1] / BASE_UNITS,
        "order_multiple": items.order_multiple[item] / BASE_UNITS,
        "status": _STATUS_NAMES.take(choices.status),
        "unit_cost": items.unit_cost[item],
        "demand_per_day": plan.forecast.daily_demand / BASE_UNITS,
        "lines_per_day": plan.forecast.demand.rate,
        "expected_cost_per_day": new.cost,
        "expected_stock": new.stock / BASE_UNITS,
        "expected_stockouts_per_day": new.stockouts,
        "expected_order_lines_per_day": new.order_lines,
        "current_reorder_point": where_set(plan.rules.current[:, 0] / BASE_UNITS),
        "current_order_up_to": where_set(plan.rules.current[:, 1] / BASE_UNITS),
        "current_cost_per_day": where_set(today.cost),
        "current_stock": where_set(today.stock / BASE_UNITS),
        "current_stockouts_per_day": where_set(today.stockouts),
    }
    return pa.table(columns, schema=POLICIES)


def _carried_over(published: pa.Table, history: StoreHistory, items: Items) -> pa.Table:
    """The last rows of the items on hold, as they were."""
    kept = published.filter(np.isin(find_items(published, items), np.flatnonzero(items.on_hold)))
    columns = {name: kept[name] for name in POLICIES.names} | _store_columns(history, len(kept))
    columns["status"] = _STATUS_NAMES.take(np.full(len(kept), Status.CARRIED_OVER))
    return pa.table(columns, schema=POLICIES)


def _withdrawn(published: pa.Table, history: StoreHistory, items: Items) -> pa.Table:
    """A last (0, 0) for stocked items that have left the item table, so that ordering stops."""
    stocked = published["order_up_to"].to_numpy() > 0
    gone = published.filter(stocked & (find_items(published, items) < 0))
    rows = len(gone)
    columns = {
        field.name: pa.nulls(rows, field.type) if field.nullable else np.zeros(rows)
        for field in POLICIES
    }
    columns |= _store_columns(history, rows)
    columns |= {name: gone[name] for name in ("item_id", "order_multiple", "unit_cost")}
    columns["status"] = _STATUS_NAMES.take(np.full(rows, Status.NO_DEMAND))
    return pa.table(columns, schema=POLICIES)


def _store_columns(history: StoreHistory, rows: int) -> dict[str, pa.Array]:
    return {
        "as_of": pa.repeat(to_date(history.as_of_day), rows),
        "division": pa.repeat(history.store.division, rows),
        "store_id": pa.repeat(history.store.store_id, rows),
    }
