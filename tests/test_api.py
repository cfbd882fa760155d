"""`invopt.plan` against what a run publishes."""

import pytest
from pandas.testing import assert_frame_equal

import invopt
from tests.chains import make_tables, week, with_cell, with_shelves, without_sales
from tests.weeks import run_stages


def test_a_plan_has_exactly_the_tables_of_a_first_run(tmp_path):
    """The chain has stock, cases, a perishable, a store that closes and one whose feed stopped."""
    tables = with_shelves(make_tables(stores_each=3))
    tables = with_cell(tables, "items", "00102", ships_as="case")
    tables = with_cell(tables, "stores", "12", closed_on=str(week(1)))
    tables = without_sales(tables, "21", week(-2))
    tables["stock"].loc[tables["stock"].item_id == "00101", "on_hand"] = -1
    manifest = run_stages(tmp_path / "out", tables, 0)
    with pytest.warns(UserWarning) as caught:
        plan = invopt.plan(tmp_path / "data", week(0))
    for name, rows in vars(plan).items():
        assert len(rows)
        assert_frame_equal(rows, invopt.read(tmp_path / "out", name), check_exact=True)
    assert f"Store 21 has no policies: {manifest.stores['21'].fault}" in str(caught[-1].message)
    assert {warning.filename for warning in caught} == {__file__}


def test_a_plan_on_earlier_results_has_the_tables_of_the_next_run_and_writes_nothing(tmp_path):
    tables, out = with_shelves(make_tables()), tmp_path / "out"
    run_stages(out, tables, 0)
    files = sorted(out.rglob("*"))
    first, later = (invopt.plan(tmp_path / "data", week(1), out=past) for past in (None, out))
    assert sorted(out.rglob("*")) == files
    assert not later.policies.equals(first.policies)
    run_stages(out, tables, 1)
    for name, rows in vars(later).items():
        assert_frame_equal(rows, invopt.read(out, name), check_exact=True)


def test_a_division_that_a_run_would_hold_is_returned_with_a_warning():
    tables = make_tables(1, 1)
    tables["store_items"]["locked"] = True
    with pytest.warns(UserWarning, match="Division 001 would be held .* out of reach"):
        plan = invopt.plan(tables, week(0), config={"targets": {"stock_budget": 1}})
    assert len(plan.policies) == 4


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_dcs_settings_neither_stop_a_plan_nor_bring_warnings(tmp_path):
    warehouse = {"budgets": {"D1": 1, "nowhere": 1}, "opening_stock": str(tmp_path / "absent")}
    assert len(invopt.optimize(make_tables(1, 1), week(0), config={"warehouse": warehouse})) == 4
