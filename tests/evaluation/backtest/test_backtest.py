from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import invopt
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.load import Settings, load_settings
from invopt.evaluation.backtest import methods
from invopt.evaluation.backtest.baselines import baseline_policies
from invopt.evaluation.backtest.replay import StoreTrial
from invopt.evaluation.backtest.result import BacktestSums, differences
from invopt.evaluation.backtest.run import backtest, learn_fits
from invopt.evaluation.backtest.trial import Timetable, split_trial, timetable_of
from invopt.forecast.estimation import forecast_store
from invopt.forecast.pooling import learn_division
from invopt.ingest.source import open_source
from invopt.planning.replaying import MEASURES
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import InProcess
from invopt.simulation.cost_rates import item_cost_rates
from invopt.storage.location import Location
from invopt_flows.faults import AttentionNeeded
from tests.chains import ITEMS, MONDAY, make_tables, week, without_sales, write_tables
from tests.planning.naive import live
from tests.planning.stores import make_history, make_items

SETTINGS = Settings()
METHODS = [method for method in methods.METHODS if method not in (methods.ONE_PACK, *methods.FRESH)]


def run(tables, folder, start=MONDAY, fits=3, every_weeks=3, **options):
    source = open_source(tables, SETTINGS)
    scratch = Location.of(folder)
    return backtest(source, start, fits, every_weeks, SETTINGS, InProcess(), scratch, **options)


def roomy_store():
    tables = make_tables(divisions=1, stores_each=1)
    return tables | {"store_items": tables["store_items"].drop(columns="shelf_capacity")}


def fitted_policies(tables, folder):
    """The first store's policies, by method, fit and item."""
    source, timetable = open_source(tables, SETTINGS), timetable_of(MONDAY, 3, 3, SETTINGS)
    trial = split_trial(source, timetable, None, SETTINGS, InProcess(), Location.of(folder))
    store = trial.stores[0]
    learnt = learn_fits(trial, InProcess())
    sums = BacktestSums.zero(2, len(trial.items))
    each, policies = StoreTrial(trial, store, learnt.unplanned[store], sums), []
    for fit, day in enumerate(timetable.fit_days):
        each.step(fit, learnt.pooled[store.division].get(day))
        policies.append([each.levels[method].policy for method in METHODS])
    return np.swapaxes(policies, 0, 1)


def test_nothing_from_a_fits_date_on_reaches_the_fit(tmp_path):
    tables, cut = make_tables(), str(MONDAY + timedelta(weeks=3))
    before = fitted_policies(tables, tmp_path)
    lines = tables["transactions"]
    lines.loc[lines.date >= cut, "quantity"] *= 3
    # Returns on the day of the fit, which would undo sales that the fit has seen.
    returns = lines[lines.date < cut].sort_values("date").tail(300)
    returns = returns.assign(date=cut, quantity=-returns.quantity)
    tables["transactions"] = pd.concat([returns, lines]).sort_values("date", kind="stable")
    after = fitted_policies(tables, tmp_path)
    assert np.array_equal(before[:, :2], after[:, :2])
    assert not np.array_equal(before[0, 2], after[0, 2])


def test_every_methods_figures_match_a_plain_replay(tmp_path):
    tables = roomy_store()
    policies, result = fitted_policies(tables, tmp_path), run(tables, tmp_path)
    lines, figures = tables["transactions"], result.methods.set_index("method")
    dates = [str(MONDAY + timedelta(days=day)) for day in range(63)]
    totals = np.zeros((len(METHODS), 3))
    for at, item in enumerate(tables["items"].itertuples()):
        sold = lines[lines.item_id == item.item_id].groupby("date").quantity.agg(list)
        days = [[int(line * BASE_UNITS) for line in sold.get(date, [])] for date in dates]
        pack = int(item.pack_size * BASE_UNITS)
        opening = -(-policies[METHODS.index("days_of_supply"), 0, at, 1] // pack) * pack
        for method in range(len(METHODS)):
            daily = policies[method, :, at].repeat(21, axis=0).tolist()
            log = live(days, daily, {0, 2, 5}, 2, pack, int(opening))
            stock, order, partial_lines, full_lines = np.array(log[21:]).T[:4]
            holding = stock.clip(0).sum() / BASE_UNITS * item.unit_cost * 0.25 / 365
            cost = holding + (order > 0).sum() + 10 * partial_lines.sum() + 25 * full_lines.sum()
            totals[method] += cost / 42, (partial_lines + full_lines).sum(), (order > 0).sum() / 42
    found = figures.loc[list(METHODS), ["cost_per_day", "lines_short", "order_lines_per_day"]]
    assert found.to_numpy() == pytest.approx(totals)
    assert set(figures.lines) == {lines.date.between(dates[21], dates[-1]).sum()}
    by_period = result.periods.groupby("method").cost_per_day.mean()
    assert by_period[figures.index].to_numpy() == pytest.approx(figures.cost_per_day.to_numpy())

    tight = run(make_tables(divisions=1, stores_each=1), tmp_path).methods.set_index("method")
    assert tight.cost_per_day["today"] > figures.cost_per_day["today"]  # by the backroom alone
    assert tight.lines_short["today"] == figures.lines_short["today"]


def test_the_simple_rules_by_hand():
    history, items = make_history([(0, ago, 8) for ago in range(2, 221, 2)]), make_items(1, 0.73, 1)
    priors = learn_division([history], items, SETTINGS)
    forecast = forecast_store(history, items, priors, np.zeros(0, np.int32), SETTINGS)
    found = baseline_policies(
        history,
        forecast,
        item_cost_rates(items, forecast.item, SETTINGS.costs, SETTINGS.policy.unmet_demand),
    )
    assert (found["days_of_supply"] / BASE_UNITS).tolist() == [[56, 112]]
    # Mean and deviation 4, T = 2 + 7/3: s = 17.33 + 3 * 8.33, and EOQ = 126.49.
    assert (found["textbook_z3"] / BASE_UNITS).tolist() == [[42, 169]]


def test_a_textbook_rule_forgets_by_its_half_life():
    lines = [(0, ago, 10 if ago <= 14 else 2) for ago in range(1, 221)]
    history, items = make_history(lines), make_items(1, 0.73, 1)
    priors = learn_division([history], items, SETTINGS)
    forecast = forecast_store(history, items, priors, np.zeros(0, np.int32), SETTINGS)
    found = baseline_policies(
        history,
        forecast,
        item_cost_rates(items, forecast.item, SETTINGS.costs, SETTINGS.policy.unmet_demand),
    )
    # The last 14 days have half the weight: mean 6 and deviation 4, so EOQ = 154.92.
    assert (found["textbook_z3_h14"] / BASE_UNITS).tolist() == [[51, 206]]


def test_fits_are_what_runs_on_their_dates_publish(tmp_path, run_week):
    """A hole with stray lines in it stops store 11 at the second fit and is cut from the third."""
    tables = make_tables(divisions=1)
    lines, hole = tables["transactions"], (str(week(1)), str(week(2)))
    lost = (lines.store_id == "11") & lines.date.between(*hole)
    strays = pd.DataFrame(
        {"date": hole[0], "store_id": "11", "item_id": ITEMS[:1], "quantity": 400}
    )
    tables["transactions"] = pd.concat([lines[~lost], strays])
    del tables["store_items"]
    fitted, data = fitted_policies(tables, tmp_path), write_tables(tmp_path / "data", tables)
    statuses = []
    for fit in range(3):
        with suppress(AttentionNeeded):
            run_week(data, tmp_path / "out", week(3 * fit))
        rows = invopt.read(tmp_path / "out", "policies").query("store_id == '11'")
        assert set(rows.as_of) == {week(3 * fit)}
        levels = rows[["reorder_point", "order_up_to"]].to_numpy()
        assert np.array_equal(fitted[0, fit] / BASE_UNITS, levels)
        statuses.append("carried_over" in set(rows.status))
    assert statuses == [False, True, False]
    assert np.array_equal(fitted[:, 0], fitted[:, 1])
    assert "store 11 on 2026-01-26: its feed has a hole" in run(tables, tmp_path).warnings[-1]


def test_after_the_first_fit_todays_settings_count_only_where_they_are_locked(tmp_path):
    tables = roomy_store()
    free = fitted_policies({**tables, "store_items": None}, tmp_path)[0]
    # Demand doubles for good, to where today's settings are right. They must not come back.
    lines = tables["transactions"]
    tables["transactions"] = pd.concat([lines, lines[lines.date >= str(MONDAY)]])
    later = fitted_policies({**tables, "store_items": None}, tmp_path)[0]
    today = later[2] + np.array([0, 1]) * 100 * BASE_UNITS * np.array([[1], [0.3], [0], [0]])
    tables["store_items"] = tables["store_items"].assign(
        current_reorder_point=today[:, 0] / BASE_UNITS,
        current_order_up_to=today[:, 1] / BASE_UNITS,
        locked=[False, True, False, False],
    )
    found = fitted_policies(tables, tmp_path)[0]
    assert found[:, 0].tolist() == later[:, 0].tolist() != free[:, 0].tolist()
    assert found[:, 1].tolist() == [today[1].tolist()] * 3


@pytest.fixture(scope="module")
def short_and_promised(tmp_path_factory):
    """Lines short on steady Poisson demand."""
    tables = make_tables(divisions=1, stores_each=9)
    tables["items"] = tables["items"].assign(unit_cost=40.0)
    periods = run(
        tables, tmp_path_factory.mktemp("steady"), MONDAY - timedelta(weeks=8), 4, 4
    ).periods
    settled = periods.query("method == 'expected'")[1:]  # the opening stock has sold by then
    return settled.lines_short.sum(), settled.forecast_lines_short.sum()


def test_lines_short_are_within_a_third_of_the_promise(short_and_promised):
    short, promised = short_and_promised
    assert short > 100
    assert 0.75 < short / promised < 1.33


def test_intervals_cover_the_true_ratio_19_times_in_20(monkeypatch):
    """Each of 150 items costs 0.9 of what it does under the other method, times noise of mean 1."""
    monkeypatch.setattr("invopt.evaluation.backtest.intervals.RESAMPLES", 200)
    random, covered = np.random.default_rng(1), []
    for _ in range(200):
        by_item = np.zeros((len(METHODS), 150, len(MEASURES)))
        by_item[:2, :, MEASURES.index("pairs")] = 1
        size = random.gamma(2, size=150)
        by_item[:2, :, 0] = 0.9 * size * random.gamma(10, 0.1, 150), size
        sums = BacktestSums(np.zeros(0), by_item, by_item[0])
        row = differences(sums, [METHODS[1]], Timetable(0, 2, 7, 220)).iloc[0]
        covered.append(row.ratio_low < 0.9 < row.ratio_high)
    assert 0.89 <= np.mean(covered) <= 0.985


def test_today_is_compared_on_the_pairs_that_have_a_setting(tmp_path):
    tables = make_tables()
    tables["store_items"] = tables["store_items"].query("store_id in ['11', '12']")
    whole, part = run(tables, tmp_path), run(tables, tmp_path, divisions=["001"])
    assert whole.methods.set_index("method").pairs[["expected", "today"]].tolist() == [16, 8]
    today = [each.differences.query("method == 'today'") for each in (whole, part)]
    pd.testing.assert_frame_equal(*today)
    del tables["store_items"]
    assert "today" not in set(run(tables, tmp_path).methods.method)


def test_intervals_surround_the_differences(tmp_path):
    result = run(make_tables(), tmp_path)
    costs = result.methods.set_index("method").cost_per_day
    rows = result.differences.query("measure == 'cost_per_day'").set_index("method")
    assert rows.difference.to_numpy() == pytest.approx((costs["expected"] - costs[1:]).to_numpy())
    assert ((rows.ratio_low < rows.ratio) & (rows.ratio < rows.ratio_high)).all()
    assert costs[result.best_textbook] == costs.filter(like="textbook").min()


def test_a_pair_that_no_fit_has_seen_is_short_for_every_method(tmp_path):
    tables = make_tables(divisions=1, stores_each=1)
    lines, last = tables["transactions"], str(MONDAY + timedelta(weeks=6))
    tables["transactions"] = lines[(lines.item_id != "00103") | (lines.date >= last)]
    del tables["store_items"]
    unseen = (lines.item_id == "00103") & lines.date.between(last, str(MONDAY + timedelta(days=62)))
    assert set(run(tables, tmp_path).methods.lines_short_without_history) == {unseen.sum()}


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"fits": 1}, "first period is not counted"),
        ({"every_weeks": 0}, "1 or more"),
        ({"fits": 10**9}, "at most ten years"),
        ({"fits": 9}, "stop on 2026-03-16.*fewer --fits"),
        ({"start": MONDAY - timedelta(days=230)}, "later --from"),
        ({"divisions": ["9"]}, "No division '9'"),
    ],
)
def test_a_backtest_that_cannot_be_done_says_why(tmp_path, request_, message):
    with pytest.raises(InvoptError, match=message):
        run(make_tables(), tmp_path, **request_)


def test_the_command_on_dask_equals_the_library(cli, prefect_server, scheduler, tmp_path):
    tables, data, out = make_tables(), tmp_path / "data", tmp_path / "out"
    data.mkdir()
    for name, table in tables.items():
        table.to_csv(data / f"{name}.csv", index=False)
    timing = ("--from", MONDAY, "--fits", 3, "--every-weeks", 3)
    code, text = cli("backtest", "--data", data, *timing, "--out", out, "--scheduler", scheduler)
    assert code == 0, text
    assert "16 pairs in 4 stores" in text and "the best in hindsight" in text
    assert len(list(out.iterdir())) == 4 and (out / "backtest.html").exists()
    written = pd.read_parquet(out / "backtest_methods.parquet")
    pd.testing.assert_frame_equal(written, run(tables, tmp_path).methods)


def test_on_public_pharmacy_data_expected_beats_the_paper_and_the_textbook(shared, tmp_path):
    data = Location.of(shared / "data" / "nhs-pharmacy")
    settings, start = load_settings(None, data), MONDAY.replace(2015, 6, 1)
    source = open_source(data, settings)
    result = backtest(source, start, 20, 4, settings, InProcess(), Location.of(tmp_path))
    costs = result.methods.set_index("method").cost_per_day
    assert costs["expected"] < 0.95 * costs[result.best_paper]
    assert costs["expected"] < costs[result.best_textbook]


def test_the_paper_is_reported_by_the_cheaper_of_two_readings(tmp_path):
    result = run(make_tables(divisions=1, stores_each=1), tmp_path)
    costs = result.methods.set_index("method").cost_per_day
    assert costs["paper"] != costs["paper_early_stop"]
    for cheaper in methods.PAPER_READINGS:
        table = result.methods.assign(cost_per_day=2 - (result.methods.method == cheaper))
        assert replace(result, methods=table).best_paper == cheaper


def test_the_share_of_policies_changed_is_that_of_the_fits(tmp_path):
    tables = make_tables(divisions=1, stores_each=1)
    changed = np.diff(fitted_policies(tables, tmp_path), axis=1).any(axis=-1).mean(axis=(1, 2))
    found = run(tables, tmp_path).methods.set_index("method").changed_share[METHODS]
    assert found.to_numpy() == pytest.approx(changed) and changed.any()


def test_a_discontinued_item_counts_for_no_method(tmp_path):
    tables = make_tables(divisions=1, stores_each=1)
    del tables["store_items"]
    lines = tables["transactions"]
    without = tables | {"transactions": lines[lines.item_id != ITEMS[1]]}
    tables["items"] = tables["items"].assign(active=["yes", "no", "yes", "yes"])
    pd.testing.assert_frame_equal(run(tables, tmp_path).methods, run(without, tmp_path).methods)


def test_a_hole_in_the_feed_stops_one_fit_and_is_cut_from_the_next(tmp_path):
    tables = without_sales(make_tables(divisions=1, stores_each=1), "11", week(1), week(2))
    stray = {"date": str(week(1)), "store_id": "11", "item_id": ITEMS[:1], "quantity": 400}
    # Twice the lines, so that a day with one is under a tenth of the usual and part of the hole.
    lines = tables["transactions"]
    tables["transactions"] = pd.concat([lines, lines.assign(quantity=1), pd.DataFrame(stray)])
    source, timetable = open_source(tables, SETTINGS), timetable_of(MONDAY, 3, 3, SETTINGS)
    trial = split_trial(source, timetable, None, SETTINGS, InProcess(), Location.of(tmp_path))
    [store], (_, second, third) = trial.stores, timetable.fit_days
    assert list(trial.unplanned(store)) == [second]
    assert trial.future(store).lines.quantity.max() == 400 * BASE_UNITS
    assert trial.history(store, third).lines.quantity.max() == 90 * BASE_UNITS
