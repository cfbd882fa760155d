import io

import numpy as np
import pyarrow.parquet as pq
import pytest

from invopt.domain.days import to_date
from invopt.domain.settings.load import Settings
from invopt.forecast.pooling import learn_division
from invopt.forecast.priors import Priors
from tests.forecast.truth import forecasts
from tests.planning.stores import (
    AS_OF,
    levels,
    make_history,
    make_items,
    plan,
    plan_policies,
    steady,
)

ITEMS = make_items(12)


def busy(days=range(220, 0, -1), seed=0, rate=2.0):
    """Lines of items 1 to 11."""
    return [line for item in range(1, 12) for line in steady(item, rate, days=days, seed=seed)]


def calendar_of(history):
    return forecasts([history], ITEMS)[0].calendar


def mean_rate(rows):
    return np.mean([row.lines_per_day for row in rows])


@pytest.mark.parametrize("opened_on", [to_date(AS_OF - 30), None])
def test_a_new_store_is_measured_from_its_opening(opened_on):
    rows = plan(make_history(busy(range(30, 0, -1)), opened_on=opened_on), ITEMS)
    assert {row.status for row in rows} == {"new_store"}
    assert mean_rate(rows) == pytest.approx(2, rel=0.1)


def test_a_launched_item_is_measured_from_its_launch():
    row = plan(make_history(busy() + steady(0, 2, days=range(21, 0, -1))), ITEMS)[0]
    assert (row.status, row.lines_per_day) == ("new_item", pytest.approx(2, rel=0.25))


def test_a_slow_items_first_sale_is_no_launch():
    row = plan(make_history([*busy(), (0, 9, 30), (0, 3, 30)]), ITEMS)[0]
    assert row.status == "optimized"
    assert row.lines_per_day < 0.04


def test_a_launch_shows_in_the_division_before_it_shows_in_one_store():
    others = [
        make_history(busy(seed=n) + steady(0, 0.2, days=range(20, 0, -1), seed=n)) for n in range(9)
    ]
    row = plan(make_history([*busy(), (0, 9, 30), (0, 3, 30)]), ITEMS, others=others)[0]
    assert (row.status, row.lines_per_day) == ("new_item", pytest.approx(0.17, rel=0.4))


@pytest.mark.parametrize("closed", [range(60, 110), range(1, 11), range(3, 220, 12)])
def test_closed_days_are_not_days_without_demand(closed):
    days = [ago for ago in range(220, 0, -1) if ago not in closed]
    history = make_history(busy(days, rate=4))
    assert np.count_nonzero(~calendar_of(history).open) == len(closed)
    assert mean_rate(plan(history, ITEMS)) == pytest.approx(4, rel=0.04)


def test_empty_weekends_are_a_pattern_not_a_closure():
    calendar = calendar_of(make_history(busy([ago for ago in range(220, 0, -1) if -ago % 7 < 5])))
    assert calendar.open.all()
    assert calendar.weekday_weight == pytest.approx([1.4] * 5 + [0] * 2, abs=0.15)


def test_the_quiet_days_of_a_small_store_count():
    assert calendar_of(make_history(busy(rate=0.05))).open.mean() > 0.95


@pytest.mark.parametrize("company", [[], busy()])
def test_the_100_days_since_the_last_sale_count(company):
    lines = steady(0, 1, days=range(220, 100, -1))
    row = plan(make_history(company + lines), ITEMS)[0]
    assert 0 < row.lines_per_day <= len(lines) / 220


def test_the_likelihood_chooses_the_memory():
    risen = steady(0, 1, days=range(220, 42, -1)) + steady(0, 4, days=range(42, 0, -1))
    first, *rest = plan(make_history(busy() + risen), ITEMS)
    assert first.lines_per_day == pytest.approx(4, rel=0.25)
    assert [row.lines_per_day for row in rest] == pytest.approx([2] * 11, rel=0.15)


def test_one_outlier_does_not_fill_the_shelf():
    items, lines = make_items(unit_cost=0.001), steady(0, 0.3)
    (usual,), (outlier,) = (
        plan(make_history(each), items) for each in (lines, [*lines, (0, 5, 9000)])
    )
    assert outlier.status == "freak_line"
    assert levels(outlier) == pytest.approx(levels(usual), rel=0.2)


def test_a_lone_outlier_is_judged_by_the_stores_other_items():
    row = plan(make_history([*busy(), (0, 5, 9000)]), make_items(12, 0.001))[0]
    assert (row.status, row.order_up_to < 1000) == ("freak_line", True)


def test_a_large_line_that_recurs_is_no_outlier():
    (row,) = plan(make_history([*steady(0, 0.3), (0, 5, 900), (0, 95, 900)]))
    assert row.status == "optimized"


def test_a_thin_history_borrows_rate_and_sizes_from_like_stores():
    others = [make_history(busy(seed=n) + steady(0, 0.04, (30, 90), seed=n)) for n in range(20)]
    history = make_history([*busy(), (0, 100, 30)])
    alone, pooled = (plan(history, ITEMS, others=each)[0] for each in ((), others))
    assert alone.lines_per_day < 0.006 and 0.015 < pooled.lines_per_day < 0.04
    assert pooled.demand_per_day / pooled.lines_per_day > 45


def test_a_store_that_differs_from_the_rest_keeps_its_own_demand():
    others = [make_history(busy(seed=n) + steady(0, 3, (90,), seed=n)) for n in range(10)]
    row = plan(make_history(busy() + steady(0, 0.5, (1,))), ITEMS, others=others)[0]
    assert row.demand_per_day == pytest.approx(0.5, rel=0.35)


@pytest.mark.parametrize("lines", [busy(), []])
def test_priors_survive_a_parquet_file(lines):
    histories, settings = [make_history(lines), make_history(lines[::2])], Settings()
    priors, file = learn_division(histories, ITEMS, settings), io.BytesIO()
    pq.write_table(priors.to_table(ITEMS), file)
    stored = Priors.from_table(pq.read_table(file), ITEMS, priors.patterns.effects)
    tables = [plan_policies(histories[0], ITEMS, each, None, settings) for each in (priors, stored)]
    assert tables[0].equals(tables[1])


def test_an_item_that_is_new_to_one_store_is_measured_from_its_arrival_there():
    others = [make_history(busy(seed=n) + steady(0, 2, seed=n)) for n in range(1, 4)]
    history = make_history(busy() + steady(0, 2, days=range(21, 0, -1)))
    found = forecasts([history, *others], ITEMS)[0]
    assert found.start.tolist() == [pytest.approx(199, abs=1)] + [0] * 11
    assert found.level[0] == pytest.approx(2, rel=0.2)
