"""Each part of the model of levels and sizes, on data where it matters and the truth is known."""

import numpy as np
import pytest
from scipy import stats

from invopt.domain.days import to_date
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.load import Settings
from invopt.forecast.parts.recency import Series, _filter
from invopt.forecast.pooling import learn_division
from invopt.forecast.unforeseen import unforeseen_lines
from tests.forecast.truth import DAYS, division_of, forecasts, history_of
from tests.planning.stores import AS_OF, levels, listing, make_history, make_items, plan, steady


def share_of(found, row, size):
    demand = found.demand
    own = slice(*demand.first_size[row : row + 2])
    return demand.share[own] @ (demand.size[own] >= size * BASE_UNITS)


@pytest.mark.parametrize("dispersion", [1.0, 2.5])
def test_the_filter_matches_a_plain_one(dispersion):
    lines, exposure, discount = [3, 0, 25, 7, 1], [7, 7, 0.0, 5.5, 7], 0.8
    a = b = fit = 0.0
    for count, time in zip(lines, exposure, strict=True):
        if time:
            mean, excess = (2 + a) / (4 + b) * time, dispersion - 1 + time / (4 + b)
            fit += stats.nbinom.logpmf(count, mean / excess, 1 / (1 + excess))
            fit += np.log(np.arange(1, count + 1)).sum()  # the same for every discount, so left out
            a, b = discount * (a + count / dispersion), discount * (b + time / dispersion)
    series = Series(*(np.array([x], float) for x in (lines, exposure, 2, 4, exposure)))
    found = _filter(series, np.array([dispersion]), np.array([discount]))
    assert found.ravel() == pytest.approx([fit, (2 + a) / (4 + b), 1 / (2 + a)])


def test_the_variance_of_a_rate_is_its_true_error():
    truth = np.random.default_rng(0).uniform(0.1, 1, 1500)
    [found] = forecasts(division_of(truth[:, None] * np.ones(DAYS), 1))
    error = (truth[found.item] / found.level - 1) ** 2
    assert found.demand.rate_variance.mean() == pytest.approx(error.mean(), rel=0.3)


def test_on_a_drifting_level_the_variance_holds_near_and_far():
    random = np.random.default_rng(1)
    walk = np.exp(random.normal(0, 0.12, (600, 40)).cumsum(axis=1))
    rates = 3 * np.repeat(walk / walk[:, 31:32], 7, axis=1)[:, 4:]
    counts = random.poisson(rates)
    [found] = forecasts([history_of(counts[:, :DAYS])])
    ratios = []
    for days in (range(7), range(35, 56)):
        mean, variance = found.total(days)
        error = counts[:, DAYS:][:, days].sum(axis=1) * BASE_UNITS - mean
        ratios.append((error**2).sum() / variance.sum())
    assert ratios == pytest.approx([1, 1], abs=0.4)


def test_dispersion_is_found_for_slow_and_busy_items_alike():
    random = np.random.default_rng(2)
    weekly = np.repeat([1.0, 100.0], 50)[:, None] * random.gamma(25, 0.04, (100, 32))
    [found] = forecasts([history_of(random.poisson(np.repeat(weekly / 7, 7, axis=1)[:, 4:]))])
    assert found.demand.dispersion.reshape(2, -1).mean(axis=1) == pytest.approx([1.04, 5], rel=0.15)


def test_an_items_trend_in_the_division_reaches_a_store_too_small_to_show_it():
    rates = np.full((30, DAYS), 0.05)
    rates[0, -42:] = 0.2
    found = [each.level[0] for each in forecasts(division_of(rates, 30))]
    assert np.mean(found) == pytest.approx(0.2, rel=0.25)


def test_a_stores_own_trend_reaches_items_too_slow_to_show_it():
    rates = np.full((1500, DAYS), 0.02)
    rates[:, -28:] = 0.04
    [found] = forecasts(division_of(rates, 1))
    assert found.level.sum() == pytest.approx(60, rel=0.1)


def test_pooling_is_as_strong_as_the_stores_are_alike():
    def store_variance(spread):
        random = np.random.default_rng(3)
        truth = 0.03 * random.gamma(spread**-2, spread**2, (12, 200, 1))
        histories = [
            history_of(random.poisson(each * np.ones(DAYS)), str(n)) for n, each in enumerate(truth)
        ]
        found = learn_division(histories, make_items(200), Settings())
        return found.store_variance.mean()

    assert [store_variance(0.3), store_variance(1.0)] == pytest.approx([0.09, 1.0], rel=0.3)


def test_weekdays_shape_the_forecast_by_day():
    week = np.array([2, 1, 1, 1, 1, 1, 0.0])
    [found] = forecasts(division_of(np.tile(np.tile(week, 32)[4:], (20, 1)), 1))
    assert found.lines_by_day(range(7)).mean(axis=0) == pytest.approx(week, abs=0.12)


def test_a_line_may_double_the_record_as_often_as_it_does():
    random = np.random.default_rng(4)
    sizes = np.ceil(10 * (1 + random.pareto(1.0, (2000, 9))))
    lines = [
        (item, 10 + 20 * at, size)
        for item in range(2000)
        for at, size in enumerate(sizes[item, :8])
    ]
    [found] = forecasts([make_history(lines)], make_items(2000, pack_size=np.arange(1, 2001)))
    record = sizes[:, :8].max(axis=1)
    rows = np.flatnonzero(~found.outlier)
    chance = np.mean([share_of(found, row, 2 * record[row]) for row in rows])
    assert chance == pytest.approx((sizes[:, 8] >= 2 * record)[rows].mean(), rel=0.35)


def test_recent_sizes_count_for_more():
    lines = steady(0, 2, (30,), range(220, 110, -1)) + steady(0, 2, (90,), range(110, 0, -1))
    assert share_of(forecasts([make_history(lines)])[0], 0, 90) == pytest.approx(0.7, abs=0.05)


def test_a_lone_stores_rare_item_takes_sizes_from_items_in_the_same_pack():
    lines = [line for item in range(1, 60) for line in steady(item, 0.1, (30, 90))]
    [found] = forecasts([make_history([*lines, (0, 9, 30)])], make_items(60))
    assert share_of(found, 0, 90) == pytest.approx(0.5, abs=0.1)


def neighbours():
    return division_of(np.linspace(0.05, 2, 60)[:, None] * np.ones(DAYS), 5)


@pytest.mark.parametrize("open_days", [-10, 0, 3])
def test_a_new_store_is_planned_from_its_division(open_days):
    counts = np.random.default_rng(5).poisson(
        np.linspace(0.05, 2, 60)[:, None] * (np.arange(DAYS) >= DAYS - open_days)
    )
    new = history_of(counts, "new", {"opened_on": to_date(AS_OF - open_days)})
    rows = plan(new, make_items(60, pack_size=1), others=neighbours())
    assert {row.status for row in rows} == {"new_store"}
    assert [row.lines_per_day for row in rows[10:]] == pytest.approx(
        np.linspace(0.05, 2, 60)[10:], rel=0.35
    )


def test_a_new_store_soon_shows_its_own_size():
    counts = np.random.default_rng(5).poisson(
        np.linspace(0.15, 6, 60)[:, None] * (np.arange(DAYS) >= DAYS - 7)
    )
    new = history_of(counts, "new", {"opened_on": to_date(AS_OF - 7)})
    assert forecasts([new, *neighbours()])[0].level.sum() == pytest.approx(184.5, rel=0.08)


@pytest.mark.parametrize("others", [[], neighbours()])
def test_a_new_store_never_loses_its_opening_levels_for_want_of_sales(others):
    listed = [listing(item, (400, 900)) for item in (0, 30, 60)]
    new = make_history([(30, 2, 1)], listed, store_id="new", opened_on=to_date(AS_OF - 3))
    rows = plan(new, make_items(61, pack_size=1), others=others)
    assert [(*levels(row), row.status) for row in rows] == [(400, 900, "new_store")] * 3


@pytest.mark.parametrize("method", ["expected", "paper"])
def test_the_divisions_assortment_stocks_what_pays_and_no_more(method):
    histories = division_of(np.full((40, DAYS), 0.008), 12)
    items = make_items(40, np.repeat([0.5, 5000], 20), pack_size=1)
    sold, whole = (
        plan(histories[0], items, others=histories[1:], assortment=each, method=method)
        for each in ("sold", "division")
    )
    unsold = sorted(set(range(40)) - set(histories[0].lines.item))
    added = [row for row in whole if row.item_id not in {each.item_id for each in sold}]
    assert [int(row.item_id) for row in added] == [item for item in unsold if item < 20] != []
    assert {row.status for row in added} == {"not_yet_sold"}
    assert {row.status for row in whole if row.order_up_to == 0} == {"not_stocked"}


def test_the_lines_of_pairs_without_history_are_promised():
    found = forecasts(division_of(np.full((400, DAYS), 0.004), 20))
    unsold = sum(400 - len(each.item) for each in found)
    assert sum(each.unsold_rate.sum() for each in found) == pytest.approx(0.004 * unsold, rel=0.15)


def test_new_items_and_leaps_are_promised_at_the_pace_at_which_they_came():
    """One item a day starts to sell a line a day. A plan misses 1 to 7 days, then 4 more."""
    launched = np.arange(DAYS) >= np.arange(DAYS)[:, None]
    history = history_of(launched * 1)
    priors = learn_division([history], make_items(DAYS), Settings())
    assert unforeseen_lines(history, priors, 7) == pytest.approx(4 + 4)
    calm = np.ones((DAYS, DAYS), int)
    leaps = calm + 100 * np.eye(DAYS, dtype=int)
    found = [
        unforeseen_lines(h, learn_division([h], make_items(DAYS), Settings()), 7)
        for h in map(history_of, (calm, leaps))
    ]
    assert found == pytest.approx([0, 84], abs=10)


def test_a_longer_lead_time_adds_the_drift_of_its_weeks_to_the_variance():
    walk = np.exp(np.random.default_rng(1).normal(0, 0.05, (50, DAYS)).cumsum(axis=1))
    counts = np.random.default_rng(2).poisson(3 * walk)
    near, far = (forecasts([history_of(counts, store={"lead_time_days": n})])[0] for n in (2, 30))
    # The middle of the days covered lies 14 days further off.
    added = far.demand.rate_variance - near.demand.rate_variance
    assert added == pytest.approx(2 * near.drift) and added.min() > 0


def test_noise_is_not_taken_for_a_small_stores_weekdays():
    """The plain mean of a weekday strays by 0.18."""
    found = forecasts(division_of(np.full((4, DAYS), 0.25), 20))
    assert np.std([each.calendar.weekday_weight for each in found]) < 0.09


def test_one_stores_outlier_does_not_reach_the_others_sizes():
    others = [make_history(steady(0, 0.05, (30, 60), seed=n), store_id=str(n)) for n in range(8)]
    outlier, thin = make_history([(0, 5, 9000)], store_id="outlier"), make_history([(0, 9, 30)])
    assert share_of(forecasts([thin, outlier, *others])[0], 0, 200) == 0
