"""Replays by orders, on a method's own sales and on week totals, where the demand is known."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from invopt.domain.quantities import BASE_UNITS
from invopt.domain.records import StockCounts
from invopt.domain.settings.load import load_settings
from invopt.evaluation.backtest.own_sales import OwnSales
from invopt.evaluation.backtest.run import backtest
from invopt.ingest.source import open_source
from invopt.planning.division import Pooled
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from tests.chains import MONDAY
from tests.planning.stores import AS_OF, make_history

DAY = np.arange(-112, 168)  # day 0 is the Monday of the first fit

pytestmark = pytest.mark.slow  # they compile kernels that no other test needs


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr("invopt.evaluation.backtest.intervals.RESAMPLES", 10)


@pytest.fixture
def planned_on(monkeypatch):
    """The history behind each plan, in the order in which they were made."""
    histories, plan = [], Pooled.plan

    def recording(pooled, history, *arguments, **options):
        histories.append(history)
        return plan(pooled, history, *arguments, **options)

    monkeypatch.setattr(Pooled, "plan", recording)
    return histories


def tables_of(rates, delivery_days="Mon Thu", lead_time_days=2, **item_columns):
    """One store with Poisson lines of one unit. `rates` is by item and DAY."""
    counts = np.random.default_rng(0).poisson(rates)
    item, at = (index.repeat(counts[counts > 0]) for index in np.nonzero(counts))
    names = np.array([f"A{number}" for number in range(len(rates))])
    dates = np.array([str(MONDAY + timedelta(days=int(day))) for day in DAY])
    store = {"store_id": "1", "division": "1", "dc": "D", "lead_time_days": lead_time_days}
    return {
        "stores": pd.DataFrame([store | {"delivery_days": delivery_days}]),
        "items": pd.DataFrame({"item_id": names, "pack_size": 1, **item_columns}),
        "transactions": pd.DataFrame(
            {"date": dates[at], "store_id": "1", "item_id": names[item], "quantity": 1}
        ),
    }


def run(tables, folder, fits=3, every_weeks=4, sections=None, **options):
    sections = sections or {}
    reading = {"history_days": 84, "repeated_rows_are": "sales", **sections.get("input", {})}
    settings = load_settings(sections | {"input": reading})
    source, scratch = open_source(tables, settings), Location.of(folder)
    return backtest(source, MONDAY, fits, every_weeks, settings, InProcess(), scratch, **options)


def figures(result):
    return result.methods.set_index("method")


@pytest.mark.parametrize("lead_time_days", [1, 5])
def test_on_even_demand_orders_cost_what_policies_do(tmp_path, lead_time_days):
    """With the longer lead time, an order is placed while another is on its way."""
    tables = tables_of(np.full((12, len(DAY)), 3.0), lead_time_days=lead_time_days, unit_cost=100)
    policies, orders = (figures(run(tables, tmp_path, replay=by)) for by in ("policies", "orders"))
    for figure in ("cost_per_day", "stock_value"):
        assert orders[figure].expected == pytest.approx(policies[figure].expected, rel=0.12)
    pd.testing.assert_frame_equal(orders.drop("expected"), policies.drop("expected"))


def test_orders_provide_for_a_busy_saturday_only_when_it_comes(tmp_path):
    """Order lines are free, or a pair would order in batches and keep to its policy."""
    rates, free = np.tile(np.where(DAY % 7 == 5, 20.0, 1.0), (8, 1)), {"order_line": 0}
    tables = tables_of(rates, "Mon Tue Wed Thu Fri Sat Sun", 1, unit_cost=500)
    policies, orders = (
        figures(run(tables, tmp_path, sections={"costs": free}, replay=by)).loc["expected"]
        for by in ("policies", "orders")
    )
    assert orders.cost_per_day < 0.7 * policies.cost_per_day
    assert orders.lines_short < 0.03 * orders.lines


def test_own_sales_are_the_lines_less_the_last_ones_of_a_day_that_sold_out():
    history = make_history([(0, 4, 7), (0, 3, 2), (0, 3, 3), (0, 3, 4), (1, 3, 5), (1, 1, 6)])
    own = OwnSales(AS_OF - 3)
    stock, lost = np.array([[[0, 0, 8], [9, 9, 3]], [[5, 0, 0], [0, 0, 0]]]) * BASE_UNITS
    own.add(history.lines.where(history.lines.day >= AS_OF - 3), AS_OF - 3, stock, lost)
    seen = own.seen(history)

    def rows(item, day, quantity):
        return np.column_stack([item, AS_OF - day, quantity // BASE_UNITS]).tolist()

    assert rows(*seen.lines) == [[0, 4, 7], [0, 3, 2], [0, 3, 2], [1, 3, 5], [1, 1, 6]]
    assert rows(*seen.stock) == [[0, 3, 0], [0, 2, 0], [0, 1, 8], [1, 3, 9], [1, 1, 3]]


def test_levels_spiral_down_on_own_sales_only_if_the_stock_counts_are_withheld(
    tmp_path, monkeypatch
):
    """Stock is so dear that it pays to lose about a fifth of the lines."""
    tables = tables_of(np.full((6, len(DAY)), 3.0), "Mon", unit_cost=5000)

    def last_share_served(own_sales):
        lost = {"policy": {"unmet_demand": "lost"}, "input": {"history_days": 56}}
        periods = run(tables, tmp_path, 8, 3, lost, own_sales=own_sales).periods
        last = periods.query("method == 'expected'")[-2:]
        return 1 - last.lines_short.sum() / last.lines.sum()

    knowing_demand, with_counts = last_share_served(False), last_share_served(True)
    seen = OwnSales.seen
    monkeypatch.setattr(OwnSales, "seen", lambda *given: replace(seen(*given), stock=StockCounts()))
    assert 0.6 < knowing_demand < 0.9
    assert with_counts == pytest.approx(knowing_demand, abs=0.04)
    assert last_share_served(True) < knowing_demand - 0.1


def test_where_demand_is_owed_own_sales_are_all_of_it(tmp_path, planned_on):
    tables = tables_of(np.full((10, len(DAY)), 3.0), "Mon", unit_cost=1000)
    assert figures(run(tables, tmp_path, own_sales=True)).lines_short.expected > 30
    own, real = planned_on[-2:]
    assert (own.stock.on_hand < 0).any() and not len(real.stock.item)
    assert np.array_equal(own.lines, real.lines)


def test_only_the_expected_method_is_blind_to_an_item_that_it_never_stocked(tmp_path):
    tables = tables_of(2.0 * (np.array([[-112], [-112], [7]]) <= DAY), unit_cost=1)
    lost = {"policy": {"unmet_demand": "lost"}}
    real, own = (figures(run(tables, tmp_path, 2, 4, lost, own_sales=by)) for by in (False, True))
    assert own.lines_short.expected > real.lines_short.expected + 30
    pd.testing.assert_frame_equal(own.drop("expected"), real.drop("expected"))


def by_week(tables):
    lines = tables["transactions"]
    monday = pd.to_datetime(lines.date).dt.to_period("W").dt.start_time.dt.strftime("%Y-%m-%d")
    totals = lines.assign(date=monday).groupby(["date", "store_id", "item_id"], as_index=False)
    return tables | {"transactions": totals.quantity.sum()}


WEEK_TOTALS = {"input": {"rows_are": "week_totals"}}


@pytest.mark.parametrize("options", [{}, {"replay": "orders", "own_sales": True}])
def test_week_totals_give_the_backtest_of_the_lines_behind_them(tmp_path, options):
    tables = tables_of(np.full((20, len(DAY)), 2.0), unit_cost=100)
    lines = figures(run(tables, tmp_path)).loc["expected"]
    weeks = figures(run(by_week(tables), tmp_path, sections=WEEK_TOTALS, **options)).loc["expected"]
    demand = [each.stock_value / each.days_of_supply for each in (lines, weeks)]
    assert demand[1] == pytest.approx(demand[0])
    assert weeks.stock_value == pytest.approx(lines.stock_value, rel=0.1)
    assert weeks.cost_per_day == pytest.approx(lines.cost_per_day, rel=0.15)


def test_on_fresh_items_spoilage_is_costed_and_expected_beats_every_rule(tmp_path, planned_on):
    rates = np.tile(np.where(DAY % 7 == 5, 20.0, 8.0), (6, 1))
    fresh = {"unit_cost": 2, "price": 5, "perishable": "yes", "shelf_life_days": 2}
    result = run(tables_of(rates, "Mon Tue Wed Thu Fri Sat Sun", 1, **fresh), tmp_path)
    found = figures(result)
    assert found.spoilage_cost_per_day.to_numpy() == pytest.approx(2 * found.units_spoiled / 56)
    parts = found.filter(like="_cost_per_day").sum(axis=1)
    assert found.cost_per_day.to_numpy() == pytest.approx(parts.to_numpy())
    rules = found.cost_per_day.filter(like="fresh_")
    assert "weekday" in rules.idxmin()
    assert found.cost_per_day.expected < 0.75 * rules.min()
    # The last fit knew the replay's shelves, and Monday's delivery.
    assert planned_on[-1].lots.on_hand.any()
    assert set(planned_on[-1].open_orders.due_day) == {planned_on[-1].as_of_day}


def test_the_lines_short_of_new_items_are_promised(tmp_path):
    """An item is launched every four days, and no fit can know it before."""
    launch = np.arange(DAY[0], 84, 4)
    found = figures(run(tables_of(1.0 * (launch[:, None] <= DAY), unit_cost=1), tmp_path))
    assert found.forecast_lines_unforeseen.expected == pytest.approx(
        found.lines_short.expected, rel=0.15
    )
    assert found.forecast_lines_short.expected > found.forecast_lines_unforeseen.expected
