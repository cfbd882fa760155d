"""Stores that close, leave the stores table or move to another division."""

from datetime import timedelta

import pytest

import invopt
from invopt.domain.days import to_day
from invopt.domain.settings.load import Settings
from invopt.evaluation.backtest.run import learn_fits
from invopt.evaluation.backtest.trial import split_trial, timetable_of
from invopt.ingest.source import open_source
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from tests.chains import week, with_cell, with_shelves, without_sales
from tests.flows.results import assert_current_is_published, current, exported
from tests.weeks import run_stages


def removed(out, division):
    return set(exported(out, division, "changes").query("action == 'remove'").store_id)


def homes(out):
    policies = current(out)
    assert not policies.duplicated(["store_id", "item_id"]).any()
    assert_current_is_published(out)
    return dict(zip(policies.store_id, policies.division, strict=True))


def without_store(tables, store_id):
    return tables | {"stores": tables["stores"].query("store_id != @store_id")}


def test_closed_stores_are_withdrawn_and_get_no_orders(tables, out, cli):
    tables = with_shelves(tables)
    for store_id in ("12", "21", "22"):
        tables = with_cell(tables, "stores", store_id, closed_on=week(0) + timedelta(days=1))
    tables = with_cell(tables, "stores", "11", closed_on="9999-12-31")
    run_stages(out, tables, 0)
    assert len(homes(out)) == 4
    assert set(current(out, "orders").store_id) == {"11"}  # the others' would come too late
    found = run_stages(out, without_sales(tables, "12", week(0)), 1, report=True)
    assert found.attention == []
    assert homes(out) == {"11": "001"}
    assert set(current(out, "daily_policies").store_id) == {"11"}
    assert (removed(out, "001"), removed(out, "002")) == ({"12"}, {"21", "22"})
    assert "Store 21 is closed, but it has" in str(found.warnings)
    assert "Store 12 is closed, but" not in str(found.warnings)
    assert cli("status", "--out", out, "--as-of", week(1))[0] == 0


def test_a_store_that_left_the_table_troubles_only_its_division(tables, out, cli):
    run_stages(out, tables, 0)
    gone = without_store(without_sales(tables, "12", week(0)), "12")
    found = run_stages(out, gone, 1)
    assert [part.verdict for part in found.divisions.values()] == ["held", "passed"]
    assert run_stages(out, gone, 2).attention == []
    assert removed(out, "001") == {"12"}
    cli("prune", "--out", out, "--keep-weeks", 0)
    found = run_stages(out, gone, 3)
    assert (found.attention, found.counts["rejected"]) == ([], 0)


def test_a_closing_before_the_opening_is_refused(tables):
    tables = with_cell(tables, "stores", "11", opened_on=week(1), closed_on=week(0))
    with pytest.raises(InvoptError, match="lies before opened_on"):
        open_source(tables, Settings())


def test_a_closed_store_has_no_demand_and_no_fault_in_a_backtest(tables, tmp_path):
    tables, settings = with_cell(tables, "stores", "12", closed_on=str(week(1))), Settings()
    timetable, scratch = timetable_of(week(0), 3, 1, settings), Location.of(tmp_path)
    source = open_source(tables, settings)
    trial = split_trial(source, timetable, ["001"], settings, InProcess(), scratch)
    store = trial.stores[1]
    assert trial.future(store).lines.day.max() < to_day(week(1))
    assert list(learn_fits(trial, InProcess()).unplanned[store].values()) == [None, None]


@pytest.mark.parametrize("turns", [[None], [["001"], ["002"]], [["002"], ["001"]]])
def test_a_store_that_moves_always_has_one_row_a_pair(tables, out, turns):
    run_stages(out, tables, 0)
    for divisions in turns:
        found = run_stages(out, with_cell(tables, "stores", "12", division="002"), 1, divisions)
        assert found.attention == []
        assert "Store 12 has moved from division 001 to 002" in str(found.warnings)
        assert len(homes(out)) == 4
    assert homes(out)["12"] == "002"
    assert set(exported(out, "002").store_id) == {"12", "21", "22"}
    assert removed(out, "001") == set()
    assert set(invopt.read(out, "policies", week(0)).query("store_id == '12'").division) == {"001"}


@pytest.mark.parametrize(("division", "home"), [("001", "002"), ("002", "001")])
def test_a_rollback_across_a_move_keeps_the_store(tables, out, cli, division, home):
    run_stages(out, tables, 0)
    run_stages(out, with_cell(tables, "stores", "12", division="002"), 1)
    assert cli("rollback", "--out", out, "--division", division)[0] == 0
    assert homes(out)["12"] == home
    assert "12" not in set(exported(out, division, "changes").store_id)
    assert "12" in set(exported(out, home).store_id)


def test_a_live_store_stays_live_in_a_division_in_shadow(tables, out, cli):
    run_stages(out, tables, 0)
    cli("acknowledge", "--out", out, "--division", "001")
    cli("rollout", "plan", "--out", out, "--start", week(9))
    moved = with_cell(tables, "stores", "12", division="002")
    for number in (1, 2):
        run_stages(out, moved, number)
        assert set(exported(out, "001").store_id) == {"11"}
        assert set(exported(out, "002").store_id) == {"12"}
        assert set(exported(out, "002").as_of) == {str(week(number))}
        assert removed(out, "001") == removed(out, "002") == set()
    assert "Division 002 is stale" in cli("status", "--out", out, "--as-of", week(4))[1]
    run_stages(out, with_cell(moved, "stores", "12", closed_on=week(3)), 3)
    assert removed(out, "002") == {"12"}
