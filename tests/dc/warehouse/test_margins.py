import numpy as np
import pytest
from scipy import stats

from invopt.dc.warehouse.grid import factor_effects
from invopt.dc.warehouse.methods import exchange
from invopt.dc.warehouse.model.margins import (
    assured_service,
    interval,
    needed_budget,
    tolerated_overruns,
    verification_count,
    verified_overruns,
)
from invopt.dc.warehouse.results import abc_classes
from invopt.dc.warehouse.verdict import percent
from invopt.papers.warehouse.simulate import SERVICE, SERVICE_SD
from tests.dc.warehouse.cases import item, normal, problem_of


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
    assert exchange.lower_cost(options, [0, 0], np.zeros(700), 70) == best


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


def problem_with(items):
    return problem_of([item()] * items, normal([1] * items, [1] * items))


@pytest.mark.parametrize(
    ("items", "confidence", "count"), [(20, 0.9, 50_000), (500, 0.9, 2_000), (500, 0.999, 30_000)]
)
def test_verification_draws_the_documented_number_of_scenarios(items, confidence, count):
    assert verification_count(problem_with(items), confidence) == count


def test_the_needed_budget_is_the_least_with_so_few_overruns():
    spending = np.array([3.0, 9, 1, 7, 5])
    assert [needed_budget(spending, overruns) for overruns in range(3)] == [9, 7, 5]


def test_assured_service_fails_verification_about_twice_in_a_thousand():
    random, rows = np.random.default_rng(0), np.zeros((100_000, 8))
    rows[:, SERVICE], rows[:, SERVICE_SD] = random.normal(0.9, 0.1 / 256**0.5, len(rows)), 0.1
    verified = random.normal(0.9, 0.1 / 50_000**0.5, len(rows))
    assert 0.001 < np.mean(verified < assured_service(problem_with(1), rows, 256)) < 0.003


def test_a_near_miss_never_reads_as_the_target():
    assert [percent(share) for share in (0.899_99, 0.9, 0.57)] == ["89.99%", "90%", "57%"]
