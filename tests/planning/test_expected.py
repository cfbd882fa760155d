from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import policy_quality as quality
from benchmarks.known_demand import known_division
from benchmarks.yardsticks import least_expected_cost
from invopt.domain.history import Lines
from invopt.domain.quantities import MAX_LEAD_TIME_DAYS, MAX_PACK_SIZE, MAX_QUANTITY
from invopt.domain.settings.load import Settings
from invopt.forecast.pooling import learn_division
from invopt.planning.store_plan import plan_store
from tests.planning.stores import (
    levels,
    listing,
    make_history,
    make_items,
    plan,
    plan_table,
    steady,
)


def test_the_search_is_within_a_thousandth_of_exhaustive_search_for_99_pairs_in_100():
    items, (known,) = known_division(1, 300, 0.1, 220)
    history = known.history(220)
    found = plan_store(
        history, items, learn_division([history], items, Settings()), None, Settings()
    )
    gaps = [
        quality.cost_of(pair, policy) / least_expected_cost(pair) - 1
        for pair, policy in quality.modelled_pairs(found, items, Settings())
    ]
    assert len(gaps) > 250
    assert np.mean(np.array(gaps) <= 1e-3) >= 0.99


def test_on_known_demand_the_cost_is_near_the_true_optimum():
    assert 0 < quality.over_the_optimum(1, 400, 0.2, "expected") < 0.03


def test_on_steady_demand_few_policies_change_and_it_costs_little():
    worst_week, _, extra_cost = quality.week_to_week(1, 300, 0.1, 6, Settings())
    assert 0 < worst_week < 0.10
    assert extra_cost < 0.01


def test_the_order_of_a_days_lines_changes_nothing():
    items, (known,) = known_division(1, 50, 0.5, 220)
    history = known.history(220)
    lines = history.lines
    order = np.lexsort((np.random.default_rng(0).random(len(lines.day)), lines.day, lines.item))
    shuffled = replace(history, lines=Lines(*(column[order] for column in lines)))
    assert plan_table(shuffled, items).equals(plan_table(history, items))


@pytest.mark.parametrize("lines_a_day", [3, 200])
def test_a_million_units_a_day_with_no_common_divisor(lines_a_day):
    sizes = np.random.default_rng(0).uniform(0, 2e6 / lines_a_day, 50_000).round(4)
    lines = steady(0, lines_a_day, sizes)
    (row,) = plan(make_history(lines), make_items(1, 1e-4, 1))
    assert row.demand_per_day == pytest.approx(sum(line[2] for line in lines) / 220, rel=0.1)
    assert 3e6 < row.reorder_point < row.order_up_to < 2e7
    assert row.expected_stockouts_per_day < 0.02 * row.lines_per_day


@settings(max_examples=150)
@given(
    rate=st.sampled_from([0.01, 0.3, 5, 30]),
    sizes=st.lists(st.sampled_from([0.0001, 0.3, 1, 7, 30, 997, MAX_QUANTITY / 1e3]), min_size=1),
    pack=st.sampled_from([0.0001, 0.3, 1, 97, 1000, MAX_PACK_SIZE]),
    cost=st.sampled_from([1e-6, 0.1, 1e5]),
    lead=st.sampled_from([1, 7, MAX_LEAD_TIME_DAYS]),
    minimum=st.sampled_from([None, 5, MAX_QUANTITY]),
    current=st.sampled_from([(None, None), (0, 0), (3, MAX_QUANTITY)]),
    target=st.sampled_from([0, 0.99]),
)
def test_extreme_pairs_get_a_sound_policy(rate, sizes, pack, cost, lead, minimum, current, target):
    listed = [listing(0, current, minimum)]
    history = make_history(steady(0, rate, sizes), listed, lead_time_days=lead)
    (row,) = plan(history, make_items(1, cost, pack), service_target=target)
    low, high = levels(row)
    assert (minimum or 0) <= low <= high
    assert 0 <= row.expected_stockouts_per_day <= row.lines_per_day * (1 - target) * 1.001
    assert 0 <= row.expected_stock <= 1.1 * (high + pack)
    assert 0 <= row.expected_order_lines_per_day <= 3 / 7 * 1.001
    assert np.isfinite(row.expected_cost_per_day)
