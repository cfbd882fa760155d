"""The day-by-day forecast of perishable pairs, on stores where the truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from invopt.domain.quantities import BASE_UNITS
from invopt.forecast.parts.fresh import fit_fresh
from tests.forecast.truth import DAYS, forecasts, history_of, spells
from tests.planning.stores import AS_OF, make_items

AHEAD = 28
DAY = np.arange(-DAYS, AHEAD)  # day 0 is Monday 5 January
DAY_OF_MONTH = np.array([day.day for day in (AS_OF + DAY).astype("datetime64[D]").tolist()])


def draw(rates, seed=0):
    return np.random.default_rng(seed).poisson(rates)


def forecast_of(history, perishable=True):
    items = make_items(
        history.lines.item.max() + 1, pack_size=1, perishable=perishable, shelf_life_days=3
    )
    return forecasts([history], items)[0]


def predicted(rates, perishable=True):
    """By item and coming day."""
    return forecast_of(history_of(draw(rates[:, :DAYS])), perishable).lines_by_day(range(AHEAD))


def fitted(units):
    """Sales of one unit each, on days that are all alike."""
    pairs = np.ones(len(units))
    return fit_fresh(units * 1.0, np.ones(units.shape), AS_OF, pairs, units.mean(axis=1))


def test_each_pair_has_its_own_weekdays():
    """The store as a whole sells the same on every day."""
    weekend = np.where(DAY % 7 >= 5, 30.0, 10.0)
    rates = np.repeat([weekend, 40 - weekend], 5, axis=0)
    assert predicted(rates) == pytest.approx(rates[:, DAYS:], rel=0.2)
    assert predicted(rates, perishable=False).std(axis=1).max() < 1


def test_noise_is_not_taken_for_a_pairs_weekdays():
    """The plain mean of a weekday strays by 0.1."""
    assert fitted(draw(np.full((100, DAYS), 3.0))).weekday_factor.std() < 0.03


def test_a_pairs_weekdays_follow_its_recent_habit():
    rates = np.where(np.where(DAY < -110, 1, 5) == DAY % 7, 40.0, 20.0)
    factor = fitted(draw(np.tile(rates[:DAYS], (10, 1)))).weekday_factor.mean(axis=0)
    # The last 110 days have three quarters of the weight.
    assert factor[[1, 5]] / factor[3] == pytest.approx([1.25, 1.75], abs=0.1)


def test_a_busy_first_week_of_the_month_is_foreseen():
    rates = np.tile(np.where(DAY_OF_MONTH <= 7, 26.0, 20.0), (12, 1))
    assert predicted(rates).mean(axis=0) == pytest.approx(rates[0, DAYS:], rel=0.05)


def test_weeks_of_the_month_are_seldom_found_where_there_are_none():
    stores = draw(np.full((200, 3, DAYS), 20.0))
    assert np.mean([(fitted(units).month_week_factor != 1).any() for units in stores]) < 0.12


def test_two_months_are_too_few_to_show_a_week_of_the_month():
    units = draw(np.tile(np.where(DAY_OF_MONTH <= 7, 26.0, 20.0)[:DAYS], (12, 1)))
    assert fitted(units[:, -60:]).month_week_factor.tolist() == [1] * 5


def test_a_level_that_moves_fast_is_followed_and_a_steady_one_is_averaged():
    walk = np.random.default_rng(1).normal(0, 0.08, (30, DAYS)).cumsum(axis=1)
    moving = 40 * np.exp(walk - walk.mean(axis=1, keepdims=True))
    for rates, most_error in ((moving, 0.14), (np.full((30, DAYS), 40.0), 0.02)):
        found = forecast_of(history_of(draw(rates)))
        assert np.sqrt((np.log(found.level / rates[:, -1]) ** 2).mean()) < most_error
        assert found.demand.rate == pytest.approx(found.lines_by_day(range(7)).mean(axis=1))


@pytest.mark.parametrize(("daily_swing", "daily_drift"), [(0.3, 0), (0, 0.06)])
def test_the_variance_holds_for_a_day_and_for_a_week(daily_swing, daily_drift):
    random, shape = np.random.default_rng(2), (150, DAYS + 7)
    walk = random.normal(0, daily_drift, shape).cumsum(axis=1)
    counts = draw(20 * np.exp(walk - walk[:, [DAYS]] + random.normal(0, daily_swing, shape)))
    found = forecast_of(history_of(counts[:, :DAYS]))
    ratios = []
    for days in (range(3, 4), range(7)):
        mean, variance = found.total(days)
        error = counts[:, DAYS:][:, days].sum(axis=1) * BASE_UNITS - mean
        ratios.append((error**2).sum() / variance.sum())
    assert ratios == pytest.approx([1, 1], abs=0.35)


def test_one_wild_day_does_not_set_the_variance():
    units = draw(np.full((20, DAYS), 20.0))
    units[np.arange(20), 100 + np.arange(20)] = 200
    # Uncut, that day alone would give c = 9² / 220.
    assert fitted(units).day_variance.mean() < 0.1


def test_a_fresh_item_that_stops_selling_is_soon_dropped_but_not_a_slow_one():
    rates = np.repeat([20.0, 0.2, 20.0], 10)[:, None] * np.ones(DAYS)
    counts = draw(rates)
    counts[:2, -12:] = counts[10:20, -12:] = 0
    found = forecast_of(history_of(counts))
    assert not found.in_shortage.any()
    assert found.level[:2].max() < 0.5
    assert found.level[10:20].mean() > 0.1  # halving every three days would leave 0.025


def test_days_out_of_stock_and_before_a_launch_do_not_lower_a_fresh_level():
    counts = draw(np.full((12, DAYS), 10.0))
    counts[:4, -10:] = counts[4:8, :-10] = 0
    found = forecast_of(history_of(counts, stockouts=spells(*((at, -10, 0) for at in range(4)))))
    assert found.level.reshape(3, -1).mean(axis=1) == pytest.approx([10] * 3, rel=0.08)
    assert found.level_variance.max() < 0.05


def test_an_outlier_does_not_raise_a_fresh_level():
    history = history_of(draw(np.full((6, DAYS), 10.0)))
    quantity = history.lines.quantity.copy()
    quantity[-1] *= 2000
    found = forecast_of(replace(history, lines=history.lines._replace(quantity=quantity)))
    assert found.daily_demand[-1] / BASE_UNITS == pytest.approx(10, rel=0.1)
