import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from invopt.papers.unpacking.distribution import MASS, START, empty_bins, tabulate
from tests.dc.unpacking import naive

FITTED = np.zeros(0)


def bins_of(mean, variance, days=1.0, frequencies=FITTED):
    bins = empty_bins()
    count = tabulate(float(mean), float(variance), frequencies, days, bins)
    return bins[START, : count + 1], bins[MASS, :count]


def moments(mean, variance):
    starts, mass = bins_of(mean, variance)
    centres = (starts[:-1] + starts[1:] - 1) / 2
    found = mass @ centres
    return found, mass @ ((centres - found) ** 2 + (np.diff(starts) ** 2 - 1) / 12)


@given(st.integers(1, 40_000), st.integers(0, 1500))
@example(1000, 0)
@example(300, 70)
@example(2000, 300)
@example(2000, 100)
def test_fit_is_adans(thousandths, percent):
    mean = thousandths / 1000
    starts, mass = bins_of(mean, mean * percent / 100)
    expected = naive.adan(mean, mean * percent / 100, int(starts[-1]))
    assert mass == pytest.approx(expected[int(starts[0]) :], abs=1e-8)
    assert mass.sum() == pytest.approx(1)


@pytest.mark.parametrize(("mean", "least"), [(0.3, 0.21), (2.5, 0.25), (7, 0), (1e9 + 0.5, 0.25)])
def test_variance_is_raised_to_the_least_feasible(mean, least):
    assert moments(mean, 0) == pytest.approx((mean, least), rel=1e-9, abs=1e-3)


@pytest.mark.parametrize(
    ("mean", "variance"),
    [(1e6, 2e5), (1e6, 1e6), (1e6, 1e9), (1e6, 2.5e11), (4545, 4.5e9), (1e9, 1e21), (1e-9, 1e3)],
)
def test_wide_distributions_keep_their_moments(mean, variance):
    assert moments(mean, variance) == pytest.approx((mean, variance), rel=2e-4)


def test_a_third_of_an_empirical_day_is_a_whole_day_one_time_in_three():
    _, mass = bins_of(0.5, 0.25, 4 / 3, np.array([10.0, 10.0]))
    assert mass == pytest.approx([2 / 6 + 1 / 12, 2 / 6 + 1 / 6, 1 / 12])
