"""Each bound is four standard errors, or a test at the 0.1% level."""

import numpy as np
import pytest
from scipy import stats

from invopt.domain.demand import PairDemand
from invopt.simulation.sampler import (
    RATE_DAYS,
    DailyTotals,
    Draws,
    empty_path,
    sample_path,
    seed_sampler,
)
from invopt.simulation.simulator import Path

SIZE, SHARE = np.array([10, 30]), np.array([0.75, 0.25])


def sample(demand, days, weight=(1.0,), totals=None, draws=None, room=None, seed=1):
    room = room or empty_path()
    seed_sampler(np.uint64(seed))
    days, lines = sample_path(demand, np.array(weight), days, room, totals, draws)
    return days, room.day[:lines], room.quantity[:lines]


def assert_mean(values, expected):
    assert np.mean(values) == pytest.approx(expected, abs=4 * stats.sem(values))


def test_lines_are_negative_binomial_on_their_weekdays_with_their_sizes():
    days, day, quantity = sample(PairDemand(1.5, 3.0, 0.0, SIZE, SHARE), 60_000, (2.0, 0.0))
    counts = np.bincount(day, minlength=days)
    assert not counts[1::2].any()
    chance = stats.nbinom.pmf(np.arange(15), 3 / 2, 1 / 3)  # mean 3, variance 9
    expected = np.append(chance, 1 - chance.sum()) * days / 2
    assert stats.chisquare(np.bincount(counts[::2].clip(max=15)), expected).pvalue > 0.001
    assert_mean(quantity == 30, 0.25)


def test_one_draw_of_the_rate_holds_for_a_season():
    days, day, _ = sample(PairDemand(0.5, 1.0, 0.2, SIZE, SHARE), 4000 * RATE_DAYS)
    counts, mean = np.bincount(day // RATE_DAYS, minlength=days // RATE_DAYS), 0.5 * RATE_DAYS
    assert_mean((counts - mean) ** 2, mean + 0.2 * mean**2)


@pytest.mark.parametrize(("mean", "variance"), [(0.4, 0.9), (2, 5), (40, 100), (40, 9)])
def test_day_totals_have_their_moments_in_whole_steps(mean, variance):
    totals = DailyTotals(np.full(50_000, 10.0 * mean), np.full(50_000, 100.0 * variance), 10)
    *_, quantity = sample(PairDemand(9.0, 1.0, 0.0, SIZE, SHARE), 50_000, totals=totals)
    assert len(quantity) == 50_000 and not (quantity % 10).any()
    assert_mean(quantity / 10, mean)
    assert_mean((quantity / 10 - mean) ** 2, variance)


def test_given_draws_are_quantiles():
    uniform = np.array([0.5, 0.05, 0.5, 0.95])
    totals = DailyTotals(np.full(4, 400.0), np.full(4, 6400.0), 1)
    draws = Draws(uniform, stats.norm.ppf(uniform))
    *_, quantity = sample(PairDemand(0.0, 1.0, 0.0, SIZE, SHARE), 4, totals=totals, draws=draws)
    assert quantity == pytest.approx(stats.gamma.ppf(uniform[1:], 25, scale=16), abs=1)


def test_a_path_ends_with_the_last_whole_day_that_fits():
    demand = PairDemand(10.0, 1.0, 0.0, SIZE, SHARE)
    days, day, _ = sample(demand, 100, room=Path(np.empty(95, np.int32), np.empty(95, np.int64)))
    _, whole, _ = sample(demand, 100)
    assert day.tolist() == whole[whole < days].tolist() and (whole <= days).sum() > 95
