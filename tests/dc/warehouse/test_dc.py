"""The dc in a weekly run, on a synthetic chain with steady demand."""

import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import invopt
from invopt.dc.unpacking.notices import earlier_release
from invopt.dc.warehouse.weekly.demand import paths_for
from invopt.dc.warehouse.weekly.rate_variance import common_variance, shared_covariance
from invopt.domain.settings.load import load_settings
from invopt.pipeline.operations.interventions import roll_back
from invopt.publishing.dc_summary import DcSummary
from invopt.publishing.exports.rollout import RolloutPlan, adopt_plan
from invopt.publishing.output import Output
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location
from tests.chains import ITEMS, make_tables, week, with_cell, with_shelves
from tests.weeks import run_stages

FAST, SLOW = ITEMS[0], ITEMS[3]


@pytest.fixture(scope="module")
def tables():
    return make_tables(divisions=2, stores_each=1)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def run(out, tables, number=0, budget=1e9, more="", divisions=None):
    settings = f"[warehouse]\nhorizon_weeks = 8\nbudgets.D1 = {budget}\n{more}"
    return run_stages(out, tables, number, divisions, settings)


def without_settings(tables):
    return tables | {"store_items": tables["store_items"][["store_id", "item_id"]]}


def demand(out, item=FAST):
    return invopt.read(out, "warehouse_levels").query("item_id == @item").demand.to_numpy()


def counted(tables, on_hand, on=None, place="D1"):
    day = on or week(0) - timedelta(days=1)
    rows = {"date": day, "store_id": place, "item_id": list(on_hand), "on_hand": on_hand.values()}
    return tables | {"stock": pd.DataFrame(rows)}


def exported_orders(out):
    return list(out.glob("exports/(dcs)/D1/*/warehouse_orders.csv"))


def test_steady_stores_order_their_forecast_in_whole_packs(out, tables):
    summary = run(out, without_settings(tables)).dcs["D1"].warehouse
    plan = invopt.read(out, "warehouse_plan").set_index("item_id")
    forecast = 7 * invopt.read(out, "policies").groupby("item_id").demand_per_day.sum()
    assert plan.demand_per_week.to_numpy() == pytest.approx(forecast.to_numpy(), rel=0.12)
    assert plan.demand_per_week[FAST] == pytest.approx(demand(out)[:4].mean())
    assert plan.order_multiple[SLOW] == 85
    assert (plan.order_up_to % [100, 30, 30, 8.5] == 0).all()
    assert (plan[["service", "fill_rate"]] >= 0.9).all(axis=None)
    assert "is assumed" in summary.message
    assert not len(invopt.read(out, "warehouse_orders"))


def test_a_coming_promotion_raises_the_demand_of_its_week(out, tables):
    lines = tables["transactions"]
    past = lines[(lines.item_id == FAST) & lines.date.between(str(week(-8)), str(week(-7)))]
    events = pd.DataFrame(
        {"name": "flyer", "first_day": week(at), "last_day": week(at + 1), "item_id": FAST}
        for at in (-8, 4)
    )
    promoted = {"transactions": pd.concat([lines, past, past, past]), "events": events}
    run(out, without_settings(tables) | promoted)
    assert demand(out)[3:5].sum() > 2 * demand(out)[:2].sum()


def test_a_wave_brings_its_surge_in_the_week_that_it_goes_live(out, tables):
    """Until week 3 each store orders up to 100, and so replaces its sales.

    That week's first review, two days after the last, takes the position from Y − (two days' sales)
    to Y'. With packs of 100, 0 < Y < 200 and S ≤ Y' < S + 100, so Y' − Y is within 150 of S − 50.
    No second order follows in that week, as S − s is ten days' sales. The projection is a mean over
    paths, whose standard error is at most demand_sd / √paths; four of those are allowed.
    """
    low = tables["store_items"].assign(current_reorder_point=0, current_order_up_to=100)
    adopt_plan(Output.create(Location.of(out)), RolloutPlan(start=week(3)), ["001", "002"])
    run(out, tables | {"store_items": low})
    policies = invopt.read(out, "policies").query("item_id == @FAST")
    levels = invopt.read(out, "warehouse_levels").query("item_id == @FAST")
    error = 4 * levels.demand_sd.to_numpy() / np.sqrt(paths_for(np.array([len(policies)])))
    surge = (policies.order_up_to - 50 + 2 * policies.demand_per_day).sum()
    assert demand(out).argmax() == 3
    assert demand(out)[1] == pytest.approx(7 * policies.demand_per_day.sum(), abs=error[1])
    assert demand(out)[3] == pytest.approx(surge, abs=150 * len(policies) + error[3])
    assert not (out / "exports").exists()


def test_full_shelves_order_nothing_and_perishables_order_every_week(out, tables):
    shelves = with_shelves(tables)
    shelves["stock"].loc[shelves["stock"].item_id == FAST, "on_hand"] = 1e6
    run(out, with_cell(shelves, "items", SLOW, shortage_cost=50))
    assert not demand(out).any()
    assert invopt.read(out, "warehouse_plan").order_up_to[0] == 0
    daily = invopt.read(out, "daily_policies")
    assert demand(out, SLOW)[1:].mean() > daily.forecast.sum()  # some of it spoils


def test_orders_rest_on_the_dcs_stock_and_open_orders(out, tables):
    coming = {"store_id": "D1", "item_id": ITEMS[1], "due_on": week(1), "quantity": 60_000}
    late = without_settings(tables) | {"items": tables["items"].assign(supplier_lead_time_weeks=2)}
    given = counted(late, {FAST: 500, ITEMS[1]: 5_000, ITEMS[2]: 90_000})
    manifest = run(out, given | {"open_orders": pd.DataFrame([coming])})
    plan = invopt.read(out, "warehouse_plan").set_index("item_id")
    orders = invopt.read(out, "warehouse_orders").set_index("item_id")
    assert plan.opening_stock.tolist() == [500, 5_000, 90_000, 0]
    assert orders.index.tolist() == [FAST]  # the row of SLOW may have been rejected
    assert orders.quantity[FAST] == np.ceil((plan.order_up_to[FAST] - 500) / 1_200) * 1_200
    assert set(orders.due_on) == {week(2)}
    assert pd.read_csv(*exported_orders(out)).quantity.tolist() == orders.quantity.tolist()
    message = manifest.dcs["D1"].warehouse.message
    assert "will run short before an order can arrive" in message
    assert f"({SLOW!r}) have no usable count" in message
    assert (manifest.counts["stock_at_dcs"], manifest.counts["stock_rejected"]) == (3, 0)
    again = run(out, given | {"open_orders": pd.DataFrame([coming | {"quantity": 1}])})
    assert again.divisions["001"].fingerprint != manifest.divisions["001"].fingerprint


def test_a_stored_summary_keeps_its_text_and_gives_findings_again(out, tables):
    summary = run(out, tables).dcs["D1"]
    summary.warnings = earlier_release("D1", ["001"])
    stored = json.loads(summary.model_dump_json())
    assert stored["warnings"] == summary.warnings
    assert stored["warehouse"]["message"] == summary.warehouse.message
    loaded = DcSummary.model_validate(stored)
    assert loaded == summary
    assert loaded.warnings[0].code == "unpacking_of_earlier_release"
    assert loaded.warehouse.message.parameters["findings"][0]["code"] == "warehouse_plan_holds"
    del stored["findings"], stored["warehouse"]["finding"]
    earlier = DcSummary.model_validate(stored)
    assert earlier == summary
    assert {earlier.warnings[0].code, earlier.warehouse.message.code} == {"uncoded"}


def test_the_first_order_is_not_put_off_into_a_shortage_that_the_service_would_allow(out, tables):
    late = without_settings(tables) | {"items": tables["items"].assign(supplier_lead_time_weeks=1)}
    lax = "service = 0.3\nfill_rate = 0.3\norder_cost = 3000"
    manifest = run(out, counted(late, dict.fromkeys(ITEMS, 0) | {FAST: 5_000}), more=lax)
    assert demand(out)[0] < 5_000 < demand(out)[:2].sum()
    assert FAST in invopt.read(out, "warehouse_orders").item_id.tolist()
    levels = invopt.read(out, "warehouse_levels").query("2 <= week <= 5")
    assert "likely to be short" not in manifest.dcs["D1"].warehouse.message
    assert levels.service.min() >= 0.5


def test_a_coming_week_that_is_likely_to_be_short_is_warned_of(out, tables):
    message = (
        run(out, tables, more="service = 0.3\nfill_rate = 0\nshortage_markup = 0")
        .dcs["D1"]
        .warehouse.message
    )
    short = invopt.read(out, "warehouse_levels").query("week <= 4 and service < 0.5").item_id
    assert f"{short.nunique()} of the items ({short.iloc[0]!r}" in message


def test_a_stale_count_or_a_stores_id_gives_no_orders(out, tables):
    stale = run(out, counted(tables, {FAST: 0}, week(-1)))
    assert "over 3 days ago" in stale.dcs["D1"].warehouse.message
    assert not len(invopt.read(out, "warehouse_orders"))
    twin = {name: rows.replace({"store_id": {"11": "D1"}}) for name, rows in tables.items()}
    other = out.with_name("twin")
    assert "another id" in run(other, counted(twin, {FAST: 0})).dcs["D1"].warehouse.message
    assert not len(invopt.read(other, "warehouse_orders"))


@pytest.mark.parametrize("cause", ["no plan", "rollback"])
def test_old_orders_do_not_stay(out, tables, cause):
    run(out, counted(tables, {FAST: 0}))
    assert exported_orders(out)
    later = counted(tables, {FAST: 0}, week(1) - timedelta(days=1))
    if cause == "no plan":
        run(out, later, 1, budget=10)
    else:
        run(out, later, 1)
        roll_back(Output.open(out), "001", None)
        assert set(invopt.read(out, "warehouse_orders").as_of) == {week(1)}
        assert len(exported_orders(out)) == 1
        roll_back(Output.open(out), "002", None)
    assert set(invopt.read(out, "warehouse_plan").as_of) == {week(0)}
    assert not len(invopt.read(out, "warehouse_orders"))
    assert not list(out.glob("current/warehouse_orders/*"))
    assert not exported_orders(out)


def test_a_division_of_an_earlier_run_still_counts(out, tables):
    run(out, without_settings(tables))
    before = demand(out).mean()
    summary = run(out, without_settings(tables), 1, divisions=["001"]).dcs["D1"].warehouse
    assert summary.details["stores"] == 2
    assert demand(out).mean() == pytest.approx(before, rel=0.1)


def test_opening_stock_comes_from_the_file_and_is_held_at_cost(out, tables, tmp_path):
    file = tmp_path / "dc.csv"
    file.write_text(f"dc,item_id,opening_stock\nD1,{FAST},1000000\nD1,x,3\nD2,{SLOW},5\n")
    manifest = run(out, tables, more=f"opening_stock = '{file}'")
    plan = invopt.read(out, "warehouse_plan")
    assert plan.opening_stock.tolist() == [1e6, 0, 0, 0]
    held = (1e6 - demand(out).cumsum()).sum()
    assert plan.expected_holding_cost[0] == pytest.approx(held * 0.1 * 0.25 * 7 / 365, rel=1e-3)
    assert "'x' is not in the items table" in manifest.dcs["D1"].warehouse.message
    file.write_text(f"dc,item_id,opening_stock\nD2,{FAST},1\n")
    with pytest.raises(InvoptError, match="no row has dc 'D1'"):
        run(out, tables, more=f"opening_stock = '{file}'")
    with pytest.raises(InvoptError, match="relative path"):
        load_settings({"warehouse": {"opening_stock": "stock.csv"}})


@pytest.mark.parametrize(("shared", "common"), [(0, 0), (0.09, 0), (0.04, 0.04)])
def test_the_rate_variance_that_stores_share_is_measured(shared, common):
    random = np.random.default_rng(0)
    swing = 1 + np.sqrt(shared - common) * random.standard_normal((200, 16))
    swing = (swing + np.sqrt(common) * np.resize([1, -1], 16)).clip(0)
    errors = random.poisson(5 * swing, (30, 200, 16)) - 5.0
    stores = np.array([errors, np.full_like(errors, 5)])
    sums, squares = stores.sum(axis=1), (stores**2).sum(axis=1)
    assert shared_covariance(sums, squares).mean() == pytest.approx(shared, abs=0.01)
    assert common_variance(sums) == pytest.approx(common, abs=0.005)
