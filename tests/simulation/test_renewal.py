import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.simulation.renewal import renewal_density


@given(
    odds=st.lists(st.integers(1, 9), min_size=2, max_size=6),
    lowest=st.integers(0, 3),
    first_part=st.integers(0, 20),
)
def test_the_density_is_the_sum_of_all_convolutions(odds, lowest, first_part):
    chance, density = np.array(odds) / sum(odds), np.zeros(20)
    by_demand = np.pad(chance, (lowest, 0))
    for start, end in ((0, first_part), (first_part, 20)):
        renewal_density(chance, lowest, 1 - by_demand[0], density, start, end)
    expected, after_reviews = np.zeros(20), np.eye(20)[0]
    for _ in range(1000):
        expected += after_reviews
        after_reviews = np.convolve(after_reviews, by_demand)[:20]
    assert density == pytest.approx(expected)
