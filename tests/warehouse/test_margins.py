import numpy as np
import pytest
from scipy import stats

from invopt.warehouse.grid import factor_effects
from invopt.warehouse.methods import exchange
from invopt.warehouse.model.margins import (
    interval,
    needed_budget,
    tolerated_overruns,
    verified_overruns,
)
from invopt.warehouse.results import abc_classes


@pytest.mark.parametrize("within", [0, 1, 180, 200])
def test_interval_is_the_exact_binomial_one(within):
    assert interval(within, 200) == pytest.approx(stats.binomtest(within, 200).proportion_ci())


@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.99])
def test_verified_overruns_is_the_last_count_whose_interval_clears(confidence):
    most = verified_overruns(3_000, confidence)
    assert interval(3_000 - most, 3_000)[0] >= confidence > interval(2_999 - most, 3_000)[0]


def test_tolerated_overruns_fail_verification_as_rarely_as_asked():
    random = np.random.default_rng(0)
    budgets = needed_budget(random.random((4_000, 500)), tolerated_overruns(500, 800, 0.9, 0.05))
    failed = random.binomial(800, 1 - budgets) > verified_overruns(800, 0.9)
    assert 0.025 < failed.mean() < 0.06


@pytest.mark.parametrize("seed", range(8))
def test_a_trade_between_two_items_is_the_best_pair(seed):
    random = np.random.default_rng(seed)
    options = [
        exchange.Options(
            np.sort(random.random(9)),
            random.normal(-np.arange(9)[:, None] / 4, size=(9, 700)).astype(np.float32),
        )
        for _ in range(2)
    ]
    first, second = options
    _, best = min(
        (first.cost[one] + second.cost[other], [one, other])
        for one in range(9)
        for other in range(9)
        if (first.purchases[one] + second.purchases[other] > 0).sum() <= 70
    )
    assert exchange.cheapen(options, [0, 0], np.zeros(700), 70) == best


def test_abc_classes_follow_the_cumulative_value():
    shares = np.array([0.04, 0.5, 0.15, 0.3, 0.01, 0])
    assert "".join(abc_classes(shares)) == "CABACC"


def test_effects_agree_with_a_textbook_analysis_of_variance():
    costs = np.array([[10.0, 12, 17], [8, 9, 10], [3, 6, 6]])
    effects = factor_effects([1, 2, 3], [0.9, 0.95, 0.99], costs)
    assert effects["budget"]["effects"] == pytest.approx([4, 0, -4])
    assert effects["confidence"]["effects"] == pytest.approx([-2, 0, 2])
    # Sums of squares: 96 and 24 on 2 degrees each; the residual is 10 on 4.
    assert (effects["budget"]["f"], effects["confidence"]["f"]) == pytest.approx((19.2, 4.8))
    assert effects["budget"]["p"] == pytest.approx(stats.f.sf(19.2, 2, 4))


def test_a_cell_without_a_plan_does_not_distort_the_effects():
    costs = np.add.outer([6.0, 3, 0], [0.0, 2])
    costs[0, 1] = np.nan
    effects = factor_effects([1, 2, 3], [0.9, 0.99], costs)
    assert effects["budget"]["effects"] == pytest.approx([3, 0, -3])
    assert effects["confidence"]["effects"] == pytest.approx([-1, 1])
    assert effects["budget"]["p"] is None
