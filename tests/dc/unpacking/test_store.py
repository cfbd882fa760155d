"""The weekly run's prices of both ways of shipping."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from invopt.dc.unpacking.decision import decide
from invopt.dc.unpacking.notices import broken_promises, perishables_left_out, unused_settings
from invopt.dc.unpacking.pair_costs import evaluate_store, evaluate_ways, store_rows
from invopt.dc.unpacking.replay import gains_on_forecast, replay_dc
from invopt.dc.unpacking.schema import with_column
from invopt.dc.unpacking.ways import store_model
from invopt.domain.history import Lines, StoreHistory, StoreItems
from invopt.domain.items import Items
from invopt.domain.levels import Levels
from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.domain.settings.load import load_settings
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.domain.stores import Store
from invopt.forecast.pooling import learn_division
from invopt.papers.unpacking.costs import PARTS, WAYS
from invopt.planning.store_plan import plan_store

COUNT = 24
RANDOM = np.random.default_rng(3)
RATES = RANDOM.lognormal(-1, 1.2, COUNT)
ITEMS = Items(
    item_id=np.array([f"{number:03}" for number in range(COUNT)], object),
    name=np.full(COUNT, "", object),
    unit_cost=RANDOM.lognormal(-0.5, 1, COUNT),
    pack_size=RANDOM.choice([30, 100], COUNT) * BASE_UNITS,
    case_size=RANDOM.choice([6, 12, 24], COUNT),
    ships_as_case=np.arange(COUNT) % 2 == 0,
    shelf_life_days=np.zeros(COUNT, np.int64),
    stockout_weight=np.ones(COUNT),
    successor=np.arange(COUNT, dtype=np.int32),
    supplier_lead_time_weeks=np.zeros(COUNT, np.int64),
)
ITEM, DAY = np.divmod(np.repeat(np.arange(COUNT * 220), RANDOM.poisson(np.repeat(RATES, 220))), 220)
ROWS = np.arange(COUNT)
UNLIMITED = np.full(COUNT, UNSET)
HISTORY = StoreHistory(
    Store("007", "001", "East", (0, 2, 4), 2),
    0,
    220,
    Lines(
        ITEM.astype(np.int32), DAY.astype(np.int32), RANDOM.choice([30, 60], len(DAY)) * BASE_UNITS
    ),
    StoreItems(ITEMS.successor, np.full(COUNT, 8.0), *[UNLIMITED] * 4, UNLIMITED > 0),
)
DEFAULTS = load_settings()
PRIORS = learn_division([HISTORY], ITEMS, DEFAULTS)


def plan_of(settings=DEFAULTS, items=ITEMS, history=HISTORY, published=None):
    return plan_store(history, items, PRIORS, published, settings)


def rows_of(plan, settings=DEFAULTS, items=ITEMS, history=HISTORY):
    return evaluate_store(plan, history, items, settings).to_pandas()


def model_of(settings=DEFAULTS):
    plan = plan_of(settings)
    return store_model(plan.forecast, plan.levels, HISTORY, ITEMS, settings)


def with_pattern(plan, factor_on):
    """The coming week and the year follow a pattern, by day from the as-of date."""
    forecast = replace(
        plan.forecast,
        demand=plan.forecast.demand._replace(rate=plan.forecast.level * factor_on(np.array(0))),
        pattern=lambda days: np.tile(factor_on(np.array(days)), (COUNT, 1)).astype(np.float32),
    )
    return replace(plan, forecast=forecast)


@pytest.mark.parametrize("unmet_demand", ["owed", "lost"])
@pytest.mark.parametrize("way", WAYS)
def test_a_way_costs_what_a_plan_for_it_expects_plus_handling(way, unmet_demand):
    settings = load_settings(
        {"costs": {"holding_rate": 0.4, "order_line": 2}, "policy": {"unmet_demand": unmet_demand}}
    )
    rows = rows_of(plan_of(settings), settings)
    switched = plan_of(settings, replace(ITEMS, ships_as_case=np.full(COUNT, way == "case")))
    cost, lines = switched.choices.performance[:, [0, 4]].T
    packs = switched.forecast.daily_demand / ITEMS.pack_size
    cases = packs / ITEMS.case_size
    added = {
        "case": (0.03 + 0.03) * lines + (0.0225 + 0.025) * cases,
        "unpacked": (0.01 + 0.03) * lines + 0.0075 * packs + 0.015 * cases,
    }
    exactly = 1e-9 if unmet_demand == "owed" else 1e-3  # what is lost is not picked
    assert rows[f"{way}_cost"].to_numpy() == pytest.approx(cost + added[way], rel=exactly)
    parts = rows[[f"{way}_{part}_cost" for part in PARTS]]
    assert parts.sum(axis=1).to_numpy() == pytest.approx(rows[f"{way}_cost"].to_numpy())
    assert parts.sum().min() > 0
    assert list(rows[f"{way}_reorder_point"]) == list(
        switched.choices.policy[:, 0] // ITEMS.pack_size
    )


def test_neither_stability_nor_the_method_changes_the_prices():
    plan = plan_of()
    higher = Levels(plan.levels.item, *(plan.choices.policy + ITEMS.pack_size[:, None]).T)
    kept = plan_of(load_settings({"policy": {"min_saving": 0.9}}), published=higher)
    assert (kept.choices.policy != plan.choices.policy).any()
    paper = load_settings(method="paper")
    expected = rows_of(plan)
    assert rows_of(kept).equals(expected)
    assert rows_of(plan_of(paper), paper).equals(expected)


def test_a_minimum_reorder_point_holds_both_ways():
    listed = HISTORY.store_items._replace(min_reorder_point=50 * ITEMS.pack_size)
    history = replace(HISTORY, store_items=listed)
    rows = rows_of(plan_of(history=history), history=history)
    assert rows.case_reorder_point.min() == rows.unpacked_reorder_point.min() == 50


def test_a_peak_week_counts_as_one_week_of_the_year():
    plan = plan_of()
    peak = rows_of(with_pattern(plan, lambda day: np.where(day // 7 == 0, 14.0, 1.0)))
    assert peak.daily_mean.to_numpy() == pytest.approx(1.25 * rows_of(plan).daily_mean, rel=1e-5)


def test_perishables_and_items_without_a_case_get_no_advice():
    number = np.arange(COUNT)
    items = replace(ITEMS, perishable=number == 1, case_size=ITEMS.case_size * (number != 3))
    assert set(ITEMS.item_id) - set(rows_of(plan_of(), items=items).item_id) == {"001", "003"}
    assert "1 with a case_size, the first '001'" in perishables_left_out(items)[0]
    assert perishables_left_out(ITEMS) == []


def test_a_shelf_is_too_small_if_it_cannot_serve_the_days_between_refills():
    listed = HISTORY.store_items._replace(shelf_capacity=np.full(COUNT, 3.0))
    rows = rows_of(plan_of(), history=replace(HISTORY, store_items=listed))
    random = np.random.default_rng(0)
    for row, rate, pack in zip(rows.itertuples(), RATES, ITEMS.pack_size / BASE_UNITS, strict=True):
        sold = random.poisson(rate * 7 / 3 / 2, (20_000, 2)) @ [30, 60] / pack
        short = np.maximum(sold - 3, 0).mean() / sold.mean()
        assert row.shelf_too_small == (short > 0.01) or 0.002 < short < 0.03
    assert 0 < rows.shelf_too_small.sum() < COUNT


@pytest.mark.parametrize("unmet_demand", ["owed", "lost"])
def test_the_replay_bears_out_a_true_promise_and_not_a_false_one(unmet_demand):
    model = model_of(load_settings({"policy": {"unmet_demand": unmet_demand}}))
    rows = store_rows(model, evaluate_ways(model))

    def replay(rows):
        decisions = decide("East", None, [rows] * 8, UnpackingSettings())
        return replay_dc(decisions, list("abcdefgh"), lambda _: (model, rows), 360)

    true = replay(rows)
    for saving in (true.on_cases, true.on_today):
        assert saving.replayed == pytest.approx(saving.promised, rel=0.1)
        assert 0 < saving.margin < 0.1 * saving.promised
    assert broken_promises("East", true) == []
    false = replay(with_column(rows, "case_cost", pa.array(1.5 * rows["case_cost"].to_numpy())))
    assert false.on_cases.replayed < 0.7 * false.on_cases.promised
    assert "Rely on the replayed figure" in broken_promises("East", false)[0]


def test_the_replay_gives_each_season_policies_of_its_own():
    plan, flat = plan_of(), model_of()
    seasonal = with_pattern(plan, lambda day: np.where(day // 91 == 0, 3.7, 0.1)).forecast
    model = store_model(seasonal, plan.levels, HISTORY, ITEMS, DEFAULTS)

    def promised(factor):
        steady = flat.with_rate(factor * plan.forecast.level)
        rows = store_rows(steady, evaluate_ways(steady)).to_pandas()
        return (rows.case_cost - rows.unpacked_cost).sum()

    by_season, replayed = (promised(3.7) + 3 * promised(0.1)) / 4, gains_on_forecast(model, ROWS)
    assert replayed.sum() == pytest.approx(by_season, rel=0.1)
    assert abs(replayed.sum() - by_season) < abs(replayed.sum() - promised(1))


def test_settings_that_a_run_does_not_use_are_named():
    given = UnpackingSettings(holding_rate=0.1, model="fill_rate", refill=1)
    [warning] = unused_settings(given)
    assert "holding_rate (it takes costs.holding_rate)" in warning
    assert "model" in warning
    assert "refill" not in warning
    assert unused_settings(UnpackingSettings(**UnpackingSettings(slots=3).model_dump())) == []
