import numpy as np
import pytest

from benchmarks import baseline
from benchmarks.yardsticks import best_on_path
from invopt.domain.settings.load import Settings
from invopt.domain.supply import ReviewDays
from invopt.papers.pharmacy.search import PATH_DAYS, paper_search, path_cost, resample
from invopt.planning.policies.paper import Sources, path_of
from invopt.simulation.cost_rates import CostRates
from invopt.simulation.simulator import Path, empty_trace
from tests.planning.stores import levels, make_history, make_items, plan, steady


def problem(seed, days, rate):
    random = np.random.default_rng(seed)
    day = np.repeat(np.arange(days, dtype=np.int32), random.poisson(rate, days))
    rates = CostRates(
        int(random.choice([1, 3, 10])), random.uniform(0.001, 0.1), 1.0, 10.0, 25.0, 0.25
    )
    return (
        Path(day, random.choice([1, 3, 3, 9], len(day))),
        ReviewDays(np.isin(range(7), (0, 2, 4)), 2),
        rates,
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_kernel_and_the_plain_python_baseline_find_the_same_policy(seed):
    path, schedule, rates = problem(seed, PATH_DAYS, 0.02 * 1.5**seed)
    days = [path.quantity[path.day == day].tolist() for day in range(PATH_DAYS)]
    plain = baseline.search(baseline.Problem(days, frozenset({0, 2, 4}), 2, rates))
    assert paper_search(path, schedule, rates, empty_trace(PATH_DAYS), False) == plain


@pytest.mark.parametrize("seed", range(6))
def test_the_yardstick_is_exhaustive_and_the_local_search_never_beats_it(seed):
    case, trace = problem(seed, 40, 0.3), empty_trace(40)
    top = int(case[0].quantity.sum()) + 2
    policies = [(low, high) for high in range(top) for low in range(high + 1)]
    least = min(path_cost(*case, policy, trace) for policy in policies)
    assert path_cost(*case, best_on_path(*case, trace, False), trace) == pytest.approx(least)
    assert path_cost(*case, paper_search(*case, trace, False), trace) >= least - 1e-12


def test_a_path_draws_whole_days_evenly_from_the_days_given():
    history = Path(np.array([1, 1, 3], np.int32), np.array([5, 7, 9]))
    path = resample(history, np.array([1, 2, 3], np.int32), np.uint64(1))
    days = [tuple(path.quantity[path.day == day]) for day in range(PATH_DAYS)]
    assert set(days) == {(), (5, 7), (9,)}
    assert days.count((9,)) == pytest.approx(PATH_DAYS / 3, rel=0.2)


def test_the_seed_belongs_to_the_pair():
    lines, items = steady(1, 0.5, (10, 30, 90)), make_items(2, pack_size=1)

    def policy(lines, store_id):
        return levels(plan(make_history(lines, store_id=store_id), items, method="paper")[-1])

    assert policy(lines, "S1") == policy(lines + steady(0), "S1")
    assert len({policy(lines, store_id) for store_id in "ABCDEF"}) > 1


def test_the_baseline_times_a_store():
    assert baseline.seconds_a_pair(make_history(steady()), make_items(), Settings()) > 0


def test_stopping_early_never_finds_a_cheaper_policy_and_sometimes_a_dearer():
    trace, extra = empty_trace(PATH_DAYS), []
    for seed in range(12):
        case = problem(seed, PATH_DAYS, 0.5)
        early, full = (paper_search(*case, trace, stop) for stop in (True, False))
        extra.append(path_cost(*case, early, trace) - path_cost(*case, full, trace))
    assert 0 <= min(extra) < max(extra)


def test_a_path_leaves_out_the_days_before_the_pair_started():
    days = np.arange(200, dtype=np.int32)
    one_a_day = Path(days[100:], np.ones(100, np.int64))
    seed, counts = np.ones(1, np.uint64), np.ones((1, 200), bool)
    sources = Sources(one_a_day, days, np.array([[0, 100]]), np.array([100]), seed, counts)
    assert path_of(sources, 0).day.tolist() == list(range(PATH_DAYS))
    hidden = sources._replace(first_open_day=np.array([0]), counts=days[None] >= 100)
    assert path_of(hidden, 0).day.tolist() == list(range(PATH_DAYS))
