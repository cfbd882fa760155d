import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.dc.warehouse.model.bound import cost_above_bound, perfect_information_cost
from invopt.dc.warehouse.model.verify import verify
from invopt.papers.warehouse.problem import Item, Policies
from invopt.papers.warehouse.scenarios import HistoryDemand, Scenarios, Stream
from invopt.papers.warehouse.simulate import simulate, summarise
from tests.dc.warehouse import cases, naive
from tests.dc.warehouse.cases import UNIT, normal, paper_problem

small = st.integers(0, 12)


def test_a_month_followed_by_hand():
    # Order 12 (two cases) in week 0, lose 2 while waiting, and order 12 more in week 2.
    item = Item(2.0, 0.5, 7.0, 3.0, 1.0, 1, 6.0, 1.0)
    totals = simulate(item, 4.0, 11.0, np.array([[3.0], [8.0], [4.0], [5.0]]))
    assert totals[:, 0].tolist() == [24 * 2, (4 + 0 + 7) * 0.5, 2 * 7, 2 * 3, 2, 1]


@given(
    small,
    small,
    small,
    st.integers(0, 9),
    st.integers(1, 7),
    st.sampled_from([1, 85_000, 10**12 + 1]),
)
def test_simulator_matches_the_reference(low, span, opening, lead_time, case, scale):
    item = Item(1.5, 0.25, 7.0, 2.0, float(opening * scale), lead_time, float(case * scale), 1.0)
    demand = np.random.default_rng(low).integers(0, 7, (8, 261)) * float(scale)
    levels = float(low * scale), float((low + span) * scale)
    totals = simulate(item, *levels, demand)
    for scenario in (0, 1, 100, 255, 256, 260):
        assert tuple(totals[:, scenario]) == naive.run(item, *levels, demand[:, scenario])


def test_summary_matches_the_reference():
    item = Item(1.5, 0.25, 7.0, 2.0, 3.0, 1, 4.0, 1.0)
    random = np.random.default_rng(0)
    demand, others = random.integers(0, 9, (10, 40)) * 1.0, random.normal(size=40)
    others -= others.mean()
    runs = np.array([naive.run(item, 6, 13, path) for path in demand.T])
    service, fill_rate = 1 - runs[:, 5] / 10, 1 - runs[:, 4] / demand.sum(axis=0).mean()
    expected = [runs[:, :4].sum(axis=1).mean(), runs[:, 0].mean(), runs[:, 0].var()]
    expected += [np.cov(runs[:, 0], others, bias=True)[0, 1], service.mean(), service.std()]
    expected += [fill_rate.mean(), fill_rate.std()]
    row = summarise(item, np.array([6.0]), np.array([13.0]), demand, others)[0][0]
    assert row == pytest.approx(expected)


@given(st.lists(st.integers(0, 4), min_size=1, max_size=5), small, st.integers(0, 2), small, small)
def test_the_perfect_information_cost_is_the_best_of_all_order_sequences(
    weeks, opening, lead_time, order, shortage
):
    item = Item(2.0, 0.7, float(order), float(shortage), float(opening // 2), lead_time, 1.0, 1.0)
    cost = perfect_information_cost(item, np.array(weeks, float).reshape(-1, 1))[0]
    assert cost == pytest.approx(naive.best_orders_cost(item, weeks))


def test_table_4_reproduces_the_papers_first_scenario():
    policies = Policies(*np.array([[229, 17, 0, 254], [706, 258, 318, 4631]]) * UNIT)
    costs = verify(paper_problem(), policies, 0.9).distributions()
    for cost, printed in {"purchase": 201_459, "shortage": 13_004, "total": 221_176}.items():
        assert costs[cost]["mean"] == pytest.approx(printed, rel=0.015)


def test_normal_demand_is_whole_never_negative_and_independent():
    demand = normal([100, 100, 1], [20, 20, 5])
    scenarios = Scenarios(demand, 52, 2_000, 0, Stream.SEARCH)
    first, second, slow = (scenarios.of(item).ravel() / UNIT for item in range(3))
    assert (first.mean(), first.std()) == pytest.approx((100, 20), abs=0.2)
    assert (first % 1 == 0).all()
    assert slow.min() == 0
    assert (slow == 0).mean() == pytest.approx(0.4602, abs=0.005)  # P(N(1, 5) < 0.5)
    fresh = Scenarios(demand, 52, 2_000, 0, Stream.VERIFICATION).of(0).ravel()
    for other in (second, fresh, np.roll(first, 1)):
        assert abs(np.corrcoef(first, other)[0, 1]) < 0.01
    assert (scenarios.of(0).ravel() == first * UNIT).all()


def test_history_is_drawn_in_whole_weeks_across_items():
    scenarios = Scenarios(HistoryDemand(np.array([[1.0, 2, 3], [10, 20, 30]])), 9, 50, 0, 0)
    assert (scenarios.of(1) == 10 * scenarios.of(0)).all()
    assert set(scenarios.of(0).ravel()) == {1, 2, 3}


def test_the_cost_above_the_bound_by_hand():
    """Ten a week for four weeks: buying 50, not 40, wastes 10 and holds them for four weeks."""
    problem = cases.problem_of([cases.item()], normal([10], [0]), horizon_weeks=4)
    policies = Policies(np.array([0.0]), np.array([50 * UNIT]))
    assert cost_above_bound(problem, policies) == pytest.approx(10 * 10 + 10 * 4 * 0.1)


def test_no_two_uses_of_random_numbers_share_scenarios():
    streams = Stream.__members__.values()
    drawn = {paper_problem().scenarios(stream, 4).of(0).tobytes() for stream in streams}
    assert len(drawn) == len(streams)


@pytest.mark.parametrize(("fill_rate", "holds"), [(0.6, True), (0.61, False)])
def test_verification_checks_the_fill_rate(fill_rate, holds):
    problem = cases.problem_of([cases.item()], normal([10], [0]), 0.0, fill_rate=fill_rate)
    six_a_week = Policies(np.array([0.0]), np.array([6 * UNIT]))
    assert verify(problem, six_a_week, 0.9).meets(1e9) == holds
