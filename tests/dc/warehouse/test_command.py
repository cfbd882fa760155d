import json
import sys

import pandas as pd
import pyarrow.parquet as pq
import pytest

from invopt.dc.warehouse.inputs import read_problem
from invopt.dc.warehouse.schema import WAREHOUSE_PLAN
from invopt.domain.settings.load import Settings
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location
from invopt_flows.cli import main
from tests.dc.warehouse.cases import PAPER_CSV, UNIT, paper_problem

ITEMS = """item_id,unit_cost,holding_cost,order_cost,shortage_cost,weekly_mean,weekly_sd,case_size
[red],3,0.2,30,4,30,10,6
007,10,0.1,30,11,20,8,
"""


@pytest.fixture
def invoke(tmp_path, monkeypatch, capsys):
    def run(flags, items=ITEMS):
        (tmp_path / "items.csv").write_text(items)
        monkeypatch.chdir(tmp_path)
        fixed = "invopt warehouse --items items.csv --out out --horizon-weeks 8"
        monkeypatch.setattr(sys, "argv", f"{fixed} {flags}".split())
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, "".join(capsys.readouterr())

    return run


def read(tmp_path, history=None, items=ITEMS):
    folder = Location.of(tmp_path)
    (folder / "items.csv").write_bytes(items.encode())
    (folder / "history.csv").write_bytes(f"item_id,week,quantity\n{history}".encode())
    return read_problem(folder / "items.csv", history and folder / "history.csv", Settings())[0]


def test_a_plan_is_written_and_a_later_failure_leaves_none(invoke, tmp_path):
    status, text = invoke("--budget 3000 --confidence 0.9 --service 0.8")
    plan = pq.read_table(tmp_path / "out/warehouse_plan.parquet")
    assert status == 0
    assert plan.schema == WAREHOUSE_PLAN
    assert plan["item_id"].to_pylist() == ["007", "[red]"]
    assert plan["order_multiple"].to_pylist() == [1, 6]
    assert "[red]" in text
    assert "95% interval" in text

    status, text = invoke("--budget 1500")
    summary = json.loads((tmp_path / "out/warehouse_summary.json").read_text())
    assert (status, summary["feasible"]) == (3, False)
    assert f"least budget that met the targets is {summary['least_budget']:,}" in text
    assert not (tmp_path / "out/warehouse_plan.parquet").exists()
    assert invoke(f"--budget {summary['least_budget']}")[0] == 0


def test_a_grid_marks_the_cells_without_a_plan(invoke, tmp_path):
    status, text = invoke("--budget 4000 --budget 1500 --confidence 0.9 --confidence 0.99")
    cells, plans, curve = (
        pd.read_parquet(tmp_path / f"out/warehouse_{name}.parquet")
        for name in ("grid", "grid_plans", "curve")
    )
    assert status == 0
    assert "2 of 4 cells" in text
    assert cells.feasible.tolist() == cells.least_budget.isna().tolist() == [0, 0, 1, 1]
    assert cells.total_cost_mean[2:].sum() == pytest.approx(plans.expected_total_cost.sum())
    assert set(plans.budget) == {4000}
    assert curve[curve.service == 0.9].least_budget.is_monotonic_increasing


@pytest.mark.parametrize(
    ("flags", "items", "fault"),
    [
        ("--budget -1", ITEMS, "--budget"),
        ("--budget nan", ITEMS, "--budget"),
        ("--budget 9 --confidence 95", ITEMS, "Write 95% as 0.95"),
        ("--budget 9 --service 1", ITEMS, "0.999"),
        ("--budget 9 --method best", ITEMS, "genetic"),
        ("--budget 9 --history missing.csv", ITEMS, "missing.csv"),
        ("--budget 9", ITEMS.replace("20,8", "20,-8"), "weekly_sd"),
        ("--budget 9", ITEMS.replace("weekly_mean", "other"), "weekly_mean"),
        ("--budget 9", ITEMS.replace("[red]", "007"), "007"),
        ("--budget 9", ITEMS.splitlines()[0], "items.csv"),
    ],
)
def test_a_mistake_gets_one_message(invoke, tmp_path, flags, items, fault):
    status, text = invoke(flags, items)
    assert status == 1
    assert fault in text
    assert not (tmp_path / "out").exists()


def test_the_papers_items_are_read_in_any_order(tmp_path):
    header, *rows = PAPER_CSV.splitlines()
    problem = read(tmp_path, items="\n".join([header, *reversed(rows)]))
    assert problem.items == paper_problem().items
    assert (problem.demand.sd == paper_problem().demand.sd).all()


@pytest.mark.parametrize("weeks", [("7", "8", "9"), ("2025-12-22", "2025-12-29", "2026-01-05")])
def test_history_adds_up_rows_and_takes_missing_ones_as_no_demand(tmp_path, weeks):
    history = "007,{2},2.5\n007,{0},4\n007,{0},4\n[red],{1},1\n".format(*weeks)
    assert (read(tmp_path, history).demand.weeks / UNIT).tolist() == [[8, 0, 2.5], [0, 1, 0]]


@pytest.mark.parametrize(
    ("history", "fault"),
    [
        ("007,202552,1\n007,202601,1", "202552 is followed by 202601"),
        ("007,2026-01-05,1\n007,2026-01-06,1", "same weekday"),
        ("007,2026-01-05,1\n007,2001-01-01,1", "mistyped week"),
        ("07,1,1", "Did you mean '007'"),
        ("007,1,-1", "quantity"),
    ],
)
def test_a_suspect_history_is_refused(tmp_path, history, fault):
    with pytest.raises(InvoptError, match=fault):
        read(tmp_path, history)


def test_demand_by_week_gives_levels_by_week(invoke, tmp_path):
    rows = "".join(f"007,{week},{200 if week == 33 else 20}\n" for week in range(31, 39))
    (tmp_path / "weeks.csv").write_text(f"item_id,week,weekly_mean\n{rows}")
    status, text = invoke("--budget 9000 --demand weeks.csv")
    levels = pd.read_parquet(tmp_path / "out/warehouse_levels.parquet").set_index("week")
    assert (status, len(levels)) == (0, 16)
    assert levels.reorder_point.idxmax() == 33
    assert "by week" in text
    assert "Leave one of them out" in invoke("--budget 9 --demand weeks.csv --history weeks.csv")[1]
    assert "Removed warehouse_levels.parquet" in invoke("--budget 9000")[1]
