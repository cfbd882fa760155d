import tomllib

import pandas as pd
import pytest

import invopt
from invopt.evaluation.frontier.advice import settings_for
from tests.chains import MONDAY, make_tables, write_tables
from tests.evaluation.frontier.chain import drawn, odd_tables, service_and_stock


@pytest.fixture(scope="module")
def tables():
    return odd_tables()


@pytest.fixture(scope="module")
def frontier(tables, tmp_path_factory):
    return drawn(tables, tmp_path_factory.mktemp("frontier"))


def test_the_marks_are_a_runs_figures(frontier, tables):
    policies, total = invopt.optimize(tables, MONDAY), frontier.total
    planned = (total.planned.service, total.planned.stock_value)
    assert planned == pytest.approx(service_and_stock(policies))
    assert total.today.stock_value == pytest.approx(policies.current_stock @ policies.unit_cost)


def test_the_settings_of_a_point_lead_to_it(frontier, tables):
    choice = frontier.at_service(0.98)
    config = tomllib.loads(settings_for(choice))
    service, stock = service_and_stock(invopt.optimize(tables, MONDAY, config=config))
    assert service == pytest.approx(0.98, abs=0.003)
    assert stock == pytest.approx(choice.point.stock_value, rel=0.03)
    assert frontier.at_stock(choice.point.stock_value).point.service == pytest.approx(0.98)


def test_the_saving_is_on_one_target_for_every_pair_at_the_same_service(frontier, tables):
    free = {"partial_stockout": 0, "full_stockout": 0}
    config = {"costs": free, "policy": {"service_target": 0.95}}
    policies = invopt.optimize(tables, MONDAY, config=config)
    choice = frontier.at_service(service_and_stock(policies)[0])
    assert choice.same_target.running_cost == pytest.approx(policies.expected_cost_per_day.sum())
    assert choice.savings[1] > 0.01


def test_the_command_draws_one_division_and_refuses_a_point_off_the_curve(cli, scheduler, tmp_path):
    data, out = write_tables(tmp_path / "data", make_tables()), tmp_path / "out"
    command = ("frontier", "--data", data, "--as-of", MONDAY, "--scheduler", scheduler)
    code, printed = cli(*command, "--out", out, "--division", "002", "--service", 0.995)
    assert code == 0 and '"002" = { service = 0.995 }' in printed
    assert set(pd.read_parquet(out / "frontier" / "frontier.parquet").division) == {"002"}
    assert [child.name for child in out.iterdir()] == ["frontier"]
    code, printed = cli(*command, "--stock-budget", 1)
    assert code == 1 and "off the frontier" in printed
