"""The scores' figures, against plain sums and a plain shelf."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import invopt
from invopt.evaluation.scoring.periods import last_month
from invopt.publishing.exports.rollout import RolloutPlan, adopt_plan
from invopt.publishing.output import Output
from invopt.storage.location import Location
from tests.chains import ITEMS, make_tables, week, with_cell
from tests.evaluation.scoring.shelves import (
    PAIR,
    lines_in,
    score,
    scored_weeks,
    scores,
    trade,
    traded,
    until,
    with_stock,
)
from tests.weeks import run_stages


def of_week(out, number):
    return scores(out).query("week == @first", local_dict={"first": week(number)}).set_index(PAIR)


def units(tables, first, end):
    return lines_in(tables, first, end).groupby(PAIR).quantity.sum()


def test_demand_stands_beside_the_forecast_and_the_mean_of_the_weeks_before(published, tables):
    rows, policies = of_week(published, 2), invopt.read(published, "policies", week(2))
    sold = units(tables, week(2), week(3)).reindex(rows.index, fill_value=0)
    assert list(rows.realised_demand) == list(rows.sales) == list(sold)
    assert list(rows.naive_demand) == pytest.approx(units(tables, week(-6), week(2)) / 8, rel=1e-4)
    assert list(rows.promised_demand) == pytest.approx(7 * policies.demand_per_day, rel=1e-4)
    assert list(rows.promised_stock) == list(policies.expected_stock)
    assert list(rows.promised_stockouts) == pytest.approx(7 * policies.expected_stockouts_per_day)

    own = rows[rows.division == "001"]
    demand = scored_weeks(published)["001"][2].sums.demand
    value = own.unit_cost @ own.realised_demand
    assert demand.bias == pytest.approx(own.unit_cost @ own.promised_demand / value - 1)
    for error, forecast in (
        (demand.error, own.promised_demand),
        (demand.naive_error, own.naive_demand),
    ):
        assert error == pytest.approx(own.unit_cost @ abs(forecast - own.realised_demand))


def test_the_promise_is_the_weeks_own_forecast_and_not_that_of_its_orders_days(tmp_path):
    tables, out = make_tables(1, 1), tmp_path / "out"
    spans = [(week(at), week(at) + timedelta(days=6)) for at in (-12, -8, -4, 1)]
    extra = [lines_in(tables, first, last).query("item_id == '00101'") for first, last in spans]
    events = pd.DataFrame(spans, columns=["first_day", "last_day"]).assign(name="flyer")
    tables["events"] = events.assign(item_id=ITEMS[0])
    tables["transactions"] = pd.concat([tables["transactions"], *extra * 4])
    run_stages(out, tables, 0)
    score(out, tables)
    promised, blended = scores(out).promised_demand[0], invopt.read(out, "policies").demand_per_day
    assert promised == pytest.approx(4 * 60 * 7, rel=0.2)
    assert 7 * blended[0] > 1.3 * promised


def test_the_replay_carries_its_stock_through_the_published_weeks(out, tables):
    busy = lines_in(tables, week(2), week(3))
    tables = tables | {"transactions": pd.concat([tables["transactions"], busy, busy])}
    score(out, tables)
    rows = scores(out).set_index([*PAIR, "week"]).sort_index()
    assert set(rows.stock_source) == set(rows.stockouts_source) == {"replay"}
    assert rows.realised_stockouts.sum() > 10
    policies = {n: invopt.read(out, "policies", week(n)).set_index(PAIR) for n in (1, 2, 3)}
    shelves = pd.read_parquet(out / "ledger" / "scores" / "001" / "shelves" / f"{week(1)}.parquet")
    # Store 11's rows come first: its stock, and then its open orders.
    shelves = shelves[(shelves.due.diff() < 0).cumsum() == 0].assign(
        units=lambda s: s.quantity / 1e4
    )
    for item_id, pack in zip(ITEMS, tables["items"].pack_size, strict=True):
        pair, own = ("11", item_id), shelves[shelves.item_id == item_id]

        def levels(day, pair=pair):
            row = policies[(day - week(0)).days // 7].loc[pair]
            return row.reorder_point, row.order_up_to

        orders = {week(1) + timedelta(days=r.due - 1): r.units for r in own.itertuples() if r.due}
        lines = tables["transactions"].query("store_id == '11' and item_id == @item_id")
        days = pd.date_range(week(1), week(4), inclusive="left").date
        _, stock, short, _ = zip(
            *trade(lines, days, levels, pack, own.units[own.due == 0].sum(), orders), strict=True
        )
        found = rows.loc[pair].iloc[1:]
        assert list(found.realised_stock) == pytest.approx(
            np.maximum(stock, 0).reshape(3, 7).mean(1)
        )
        assert list(found.realised_stockouts) == list(np.reshape(short, (3, 7)).sum(axis=1))


def test_daily_counts_give_the_stock_and_each_line_that_was_owed(out, tables):
    shelves = traded(tables, week(-9), week(4), lambda *_: 2)
    score(out, with_stock(tables, shelves))
    rows, truth = of_week(out, 1), shelves[shelves.date.between(week(1), week(2), "left")]
    truth = truth.assign(held=truth.on_hand.clip(0)).groupby(PAIR)
    assert set(rows.stock_source) == set(rows.stockouts_source) == {"stock"}
    assert list(rows.realised_stock) == pytest.approx(truth.held.mean())
    assert truth.short.sum().sum() > 10
    assert rows.realised_stockouts.sum() == pytest.approx(truth.short.sum().sum(), abs=1)


def test_weekly_counts_give_the_stock_but_not_the_stockouts(out, tables):
    counts = tables["store_items"][PAIR].assign(date=week(2) - timedelta(days=1), on_hand=777)
    score(out, tables | {"stock": counts[counts.store_id != "22"]})
    rows = of_week(out, 1)
    assert list(rows.stock_source) == ["stock"] * 12 + ["replay"] * 4
    assert list(rows.realised_stock[:12]) == [777] * 12
    assert set(rows.stockouts_source) == set(of_week(out, 2).stock_source) == {"replay"}
    assert last_month(scored_weeks(out)).source("stock") == "81% replay"


@pytest.mark.slow
def test_sales_from_an_empty_shelf_are_not_taken_for_demand(tmp_path):
    tables, out, lost = make_tables(1, 4), tmp_path / "out", '[policy]\nunmet_demand = "lost"'
    for number in (0, 7):
        run_stages(out, tables, number, settings=lost)
    shelves = traded(tables, week(-9), week(9), lambda *_: 1.2, lost=True)
    sales = shelves.explode("sold").query("sold > 0").rename(columns={"sold": "quantity"})
    recorded = with_stock(tables | {"transactions": sales[["date", *PAIR, "quantity"]]}, shelves)
    score(out, recorded, lost)
    rows, demand = scores(out), lines_in(tables, week(0), week(8)).quantity.sum()
    forecast = invopt.read(out, "policies", week(0)).demand_per_day.sum() * 56
    assert rows.sales.sum() < 0.75 * demand
    # The line that empties the shelf is cut short, which leaves a few percent.
    ratio = rows.realised_demand.sum() / rows.promised_demand.sum()
    assert ratio == pytest.approx(demand / forecast, abs=0.1)
    short = shelves[shelves.date.between(week(0), week(8), "left")].short.sum()
    assert rows.realised_stockouts.sum() == pytest.approx(short, rel=0.15)


def test_the_counts_of_a_division_in_shadow_do_not_score_our_promise(tmp_path, tables):
    out = tmp_path / "out"
    adopt_plan(
        Output.create(Location.of(out)), RolloutPlan(start=week(0), wave_size=1), ["001", "002"]
    )
    run_stages(out, tables, 0)
    counts = tables["store_items"][PAIR].assign(date=week(0), on_hand=7777)
    score(out, tables | {"stock": counts})
    rows = scores(out)
    assert list(rows.live) == list(rows.stock_source == "stock") == list(rows.division == "001")
    assert list(rows.realised_stock == 7777) == list(rows.live)
    assert set(rows.counted_stock) == {7777}


def test_demand_for_a_pair_without_a_row_is_scored_and_short(out, tables):
    new = pd.DataFrame({"item_id": ["new"], "unit_cost": 3, "pack_size": 10, "case_size": 1})
    lines = pd.DataFrame(
        {"date": str(week(1)), "store_id": "12", "item_id": "new", "quantity": [5, 6]}
    )
    added = {"items": new, "transactions": lines}
    score(out, tables | {name: pd.concat([tables[name], added[name]]) for name in added})
    row = of_week(out, 1).loc["12", "new"]
    assert (row.planned, row.promised_demand, row.realised_demand) == (False, 0, 11)
    assert row.realised_stockouts == 2
    assert scored_weeks(out)["001"][1].sums.demand.unplanned == 33


def test_a_replaced_items_promise_follows_its_lines(out, tables):
    before = of_week(out, 1).loc["11"]
    score(out, with_cell(tables, "items", ITEMS[1], replaced_by=ITEMS[2]))
    after = of_week(out, 1).loc["11"]
    assert ITEMS[1] not in after.index
    for column in ("promised_demand", "realised_demand", "promised_stock"):
        assert after[column][ITEMS[2]] == pytest.approx(before[column][ITEMS[1:3]].sum())


@pytest.mark.parametrize("thrown_out_first", [False, True])
def test_spoilage_is_read_from_dated_lots_or_else_replayed(tmp_path, thrown_out_first):
    tables = with_cell(make_tables(1, 1), "items", ITEMS[2], perishable="yes", shelf_life_days=4)
    out, last_day = tmp_path / "out", week(0) + timedelta(days=3)
    run_stages(out, tables, 0)
    score(out, tables)
    assert scores(out).spoilage_source.dropna().tolist() == ["replay"]
    sold = lines_in(tables, last_day, last_day + timedelta(days=1)).query("item_id == '00103'")
    days = pd.date_range(week(0) - timedelta(days=1), periods=8).date
    lots = pd.DataFrame({"date": days, "store_id": "11", "item_id": ITEMS[2]})
    expiring = lots[lots.date <= last_day - timedelta(days=thrown_out_first)].assign(
        on_hand=lambda rows: 500 - sold.quantity.sum() * (rows.date == last_day),
        expires_on=last_day,
    )
    stock = pd.concat([lots.assign(on_hand=40, expires_on=week(2)), expiring])
    score(out, tables | {"stock": stock})
    rows = scores(out).set_index("item_id")
    assert rows.spoilage_source.dropna().to_dict() == {ITEMS[2]: "stock"}
    assert rows.realised_spoilage[ITEMS[2]] == 500 - sold.quantity.sum()
    promised = invopt.read(out, "daily_policies").expected_spoilage.sum()
    assert rows.promised_spoilage[ITEMS[2]] == pytest.approx(promised)


def test_week_totals_are_scored_once_their_week_is_over(tmp_path):
    tables, out, weekly = make_tables(1, 1), tmp_path / "out", '[input]\nrows_are = "week_totals"'
    lines = tables["transactions"]
    mondays = pd.to_datetime(lines.date).dt.to_period("W").dt.start_time.dt.strftime("%Y-%m-%d")
    totals = lines.assign(date=mondays).groupby(["date", *PAIR], as_index=False).quantity.sum()
    tables |= {"transactions": totals}
    for number in (0, 1):
        run_stages(out, tables, number, settings=weekly)
    assert score(out, until(tables, week(1)), weekly).waiting == [week(1)]
    rows = scores(out).set_index(PAIR)
    assert set(rows.week) == {week(0)}
    assert rows.realised_demand.sum() == units(tables, week(0), week(1)).sum()
