from datetime import timedelta
from functools import partial

import numpy as np
import pandas as pd
import pytest

from invopt.backtest.baselines import baseline_policies
from invopt.backtest.replaying import METHODS, fit_store
from invopt.backtest.run import backtest, learn_fits, split_trial, timetable_of
from invopt.chain.quantities import BASE_UNITS
from invopt.demand.estimation import forecast_store
from invopt.demand.evidence import learn_division
from invopt.files.storage import Location
from invopt.reading.source import open_source
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import InProcess
from invopt.settings.load import Settings, load_settings
from invopt.shelf.terms import tariff_of
from tests.chains import MONDAY, make_tables
from tests.policies.naive import live
from tests.policies.stores import make_history, make_items

SETTINGS = Settings()


def run(tables, folder, start=MONDAY, fits=3, every_weeks=3, **options):
    source = open_source(tables, SETTINGS)
    scratch = Location.of(folder)
    return backtest(source, start, fits, every_weeks, SETTINGS, InProcess(), scratch, **options)


def fitted_policies(tables, folder):
    """The first store's policies, by method, fit and item."""
    source, timetable = open_source(tables, SETTINGS), timetable_of(MONDAY, 3, 3, SETTINGS)
    trial = split_trial(source, timetable, None, SETTINGS, InProcess(), Location.of(folder))
    store = trial.stores[0]
    evidence = learn_fits(trial, InProcess())[store.division]
    return fit_store(
        partial(trial.history, store), trial.items, evidence, timetable, SETTINGS
    ).policy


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
    tables = make_tables(divisions=1, stores_each=1)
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
            stock, order, partial_lines, full_lines = np.array(log[21:]).T
            holding = stock.clip(0).sum() / BASE_UNITS * item.unit_cost * 0.25 / 365
            cost = holding + (order > 0).sum() + 10 * partial_lines.sum() + 25 * full_lines.sum()
            totals[method] += cost / 42, (partial_lines + full_lines).sum(), (order > 0).sum() / 42
    found = figures.loc[list(METHODS), ["cost_per_day", "lines_short", "order_lines_per_day"]]
    assert found.to_numpy() == pytest.approx(totals)
    assert set(figures.lines) == {lines.date.between(dates[21], dates[-1]).sum()}
    by_period = result.periods.groupby("method").cost_per_day.mean()
    assert by_period[figures.index].to_numpy() == pytest.approx(figures.cost_per_day.to_numpy())


def test_the_simple_rules_by_hand():
    history, items = make_history([(0, ago, 8) for ago in range(2, 221, 2)]), make_items(1, 0.73, 1)
    evidence = learn_division([history], items, SETTINGS)
    forecast = forecast_store(history, items, evidence, np.zeros(0, np.int32))
    found = baseline_policies(history, forecast, tariff_of(items, forecast.item, SETTINGS.costs))
    assert (found["days_of_supply"] / BASE_UNITS).tolist() == [[56, 112]]
    # Mean and deviation 4, T = 2 + 7/3: s = 17.33 + 3 * 8.33, and EOQ = 126.49.
    assert (found["textbook_z3"] / BASE_UNITS).tolist() == [[42, 169]]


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
    assert "16 pairs in 4 stores" in text and "the best z in hindsight" in text
    assert len(list(out.iterdir())) == 4 and (out / "backtest.html").exists()
    written = pd.read_parquet(out / "backtest_methods.parquet")
    pd.testing.assert_frame_equal(written, run(tables, tmp_path).methods)


def test_on_real_pharmacy_data_expected_beats_the_paper_and_the_textbook(shared, tmp_path):
    data = Location.of(shared / "data" / "nhs-pharmacy")
    settings, start = load_settings(None, data), MONDAY.replace(2015, 6, 1)
    source = open_source(data, settings)
    result = backtest(source, start, 20, 4, settings, InProcess(), Location.of(tmp_path))
    costs = result.methods.set_index("method").cost_per_day
    assert costs["expected"] < 0.92 * costs["paper"]
    assert costs["expected"] < costs[result.best_textbook]
