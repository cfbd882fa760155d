from datetime import timedelta

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import invopt
from invopt.publishing.output import Output
from invopt_flows.faults import AttentionNeeded
from tests.chains import week, with_cell, with_quantities_times, without_sales, write_tables
from tests.flows.results import current, dates, exports, levels, manifest

pytestmark = pytest.mark.slow  # each test runs the flow for several weeks


def carried_over(out):
    return set(current(out).query("status == 'carried_over'").store_id)


def test_a_store_whose_feed_stopped_keeps_its_policies(run_week, tables, data, out, cli, scheduler):
    first_run = run_week(data, out, week(0))
    before = levels(current(out))
    write_tables(data, without_sales(tables, "12", week(0)))
    code, printed = cli(
        "run", "--data", data, "--out", out, "--as-of", week(1), "--scheduler", scheduler
    )
    assert code == 3
    assert (
        f"ATTENTION: Store 12 (division 001) is carried over: its feed stopped on {week(0)}"
        in printed
    )
    assert carried_over(out) == {"12"}
    assert_frame_equal(levels(current(out)).loc["12"], before.loc["12"])
    assert set(current(out).as_of) == {week(1)}
    assert Output.open(str(out)).store_basis("12").run_id == first_run

    code, printed = cli("status", "--out", out, "--as-of", week(1) + timedelta(days=2))
    assert code == 3
    assert "old policies or none: 12" in printed


def test_a_hole_stops_a_store_once_and_then_counts_as_a_closure(run_week, tables, data, out):
    run_week(data, out, week(0))
    write_tables(data, without_sales(tables, "21", week(-10), week(-8)))
    with pytest.raises(AttentionNeeded, match=f"Store 21 .* a hole from {week(-10)}"):
        run_week(data, out, week(1))
    assert carried_over(out) == {"21"}
    found = manifest(out, run_week(data, out, week(2)))
    assert carried_over(out) == set()
    assert any("Taken as closed" in warning for warning in found["warnings"])


def test_a_store_without_a_feed_is_never_told_to_stock_nothing(run_week, tables, data, out):
    write_tables(data, without_sales(tables, "11", week(-99)))
    with pytest.raises(AttentionNeeded, match=r"Store 11 .* has no policies"):
        run_week(data, out, week(0))
    assert set(current(out).store_id) == {"12", "21", "22"}
    with pytest.warns(UserWarning, match="Store 11 has no policies"):
        assert_frame_equal(invopt.optimize(data, week(0)), current(out))


def test_a_store_that_is_yet_to_open_raises_no_alarm(run_week, tables, data, out):
    tables["stores"]["opened_on"] = [str(week(3)), "", "", ""]
    write_tables(data, without_sales(tables, "11", week(-99)))
    run_week(data, out, week(0))
    opening = current(out).query("store_id == '11'")
    assert len(opening) == 4 and "new_store" in set(opening.status)
    assert (opening.order_up_to > 0).all()


def test_a_jump_in_stock_value_is_held_until_accepted(run_week, tables, data, out, cli):
    run_week(data, out, week(0))
    write_tables(data, with_quantities_times(tables, 3))
    with pytest.raises(AttentionNeeded, match="Division 001 is held"):
        run_week(data, out, week(1))
    assert dates(out) == {"001": str(week(0)), "002": str(week(0))}
    assert cli("status", "--out", out, "--as-of", week(1))[0] == 3

    assert cli("accept", "--out", out, "--division", "001")[0] == 0
    assert dates(out) == {"001": str(week(1)), "002": str(week(0))}
    assert (len(exports(out, "001")), len(exports(out, "002"))) == (2, 1)
    assert set(current(out, "unpacking").as_of) == {week(1)}
    assert "nothing to accept" in cli("accept", "--out", out, "--division", "001")[1]


def test_a_division_with_many_rejects_is_not_published(run_week, tables, data, out, cli):
    lines = tables["transactions"]
    lines.loc[(lines.store_id == "21") & (lines.index % 2 == 0), "item_id"] = "unknown"
    stray = lines.tail(1).assign(store_id="nowhere", date=str(week(-1)))
    write_tables(data, tables | {"transactions": pd.concat([lines, stray])})
    with pytest.raises(AttentionNeeded, match="Division 002 is not published"):
        run_week(data, out, week(0))
    assert dates(out) == {"001": str(week(0))}
    assert list(current(out, "rejects").row) == [len(lines) + 2]
    assert "no results to accept" in cli("accept", "--out", out, "--division", "002")[1]


@pytest.mark.parametrize("fault", ["kill once", "disconnect once"])
def test_a_passing_fault_does_not_change_the_result(run_week, data, out, faults, fault):
    (faults / "21").write_text(fault)
    run_week(data, out, week(0))
    assert not (faults / "21").exists()
    assert_frame_equal(current(out), invopt.optimize(data, week(0)))


@pytest.mark.parametrize(
    "fault",
    ["raise", *(pytest.param(how, marks=pytest.mark.slow) for how in ("kill", "kill on reading"))],
)
def test_only_the_store_whose_task_always_fails_is_carried_over(run_week, data, out, faults, fault):
    run_week(data, out, week(0))
    (faults / "21").write_text(fault)
    with pytest.raises(AttentionNeeded, match=r"Store 21 .* its task failed"):
        run_week(data, out, week(1))
    assert carried_over(out) == {"21"}
    assert dates(out) == {"001": str(week(1)), "002": str(week(1))}


def test_a_closure_of_a_whole_division_does_not_stop_it_for_good(run_week, tables, data, out):
    run_week(data, out, week(0))
    for store in ("21", "22"):
        tables = without_sales(tables, store, week(0), week(0) + timedelta(days=5))
    with pytest.raises(AttentionNeeded, match="Division 002 is not published"):
        run_week(write_tables(data, tables), out, week(1))
    run_week(data, out, week(3))
    assert dates(out) == {"001": str(week(3)), "002": str(week(3))}


def test_stray_lines_in_a_hole_do_not_make_it_count_as_trading(tables):
    busy = tables | {"transactions": pd.concat([tables["transactions"]] * 10, ignore_index=True)}
    closed = without_sales(busy, "11", week(-9), week(-2))
    strays = busy["transactions"].drop(closed["transactions"].index).groupby("date").head(1)
    trickling = closed | {"transactions": pd.concat([closed["transactions"], strays])}
    with pytest.warns(UserWarning, match="Taken as closed"):
        assert_frame_equal(invopt.optimize(trickling, week(0)), invopt.optimize(closed, week(0)))


def test_a_feed_that_thins_out_stops_its_store(run_week, tables, data, out):
    lines = tables["transactions"]
    lines = pd.concat([lines, lines.assign(store_id="12")], ignore_index=True)  # a busy store
    run_week(write_tables(data, tables | {"transactions": lines}), out, week(0))
    lost = (lines.store_id == "12") & (lines.date >= str(week(0))) & (lines.index % 6 > 0)
    with pytest.raises(AttentionNeeded, match=r"Store 12 .* has thinned"):
        run_week(write_tables(data, tables | {"transactions": lines[~lost]}), out, week(1))
    assert carried_over(out) == {"12"}


@pytest.mark.parametrize(
    ("table", "row", "reason"),
    [
        ("items", 2, "item 00103 still sells"),
        ("stores", 1, "store 12 still sells"),
        ("store_items", None, "the store_items table is gone"),
    ],
)
def test_a_row_that_went_missing_holds_the_division(
    run_week, cli, tables, data, out, table, row, reason
):
    tolerant = "[input]\nmax_rejected_share = 1\n[guards]\nmax_stock_change = 9"
    tables["store_items"]["locked"] = True
    run_week(write_tables(data, tables, tolerant), out, week(0))
    if row is None:
        (data / f"{table}.csv").unlink()
    else:
        write_tables(data, {table: tables[table].drop(index=row)}, tolerant)
    with pytest.raises(AttentionNeeded, match=f"Division 001 is held: {reason}"):
        run_week(data, out, week(1), divisions=["001"])
    cli("accept", "--out", out, "--division", "001")
    run_week(data, out, week(2), divisions=["001"])


def test_a_lock_on_half_a_setting_is_reported(run_week, tables, data, out):
    tables["store_items"]["locked"] = True
    tables["store_items"].loc[0, "current_order_up_to"] = 100
    warnings = " ".join(
        manifest(out, run_week(write_tables(data, tables), out, week(0)))["warnings"]
    )
    assert "cannot all hold: 1." in warnings
    assert "setting is ignored: 1." in warnings


def test_a_week_with_a_closure_a_move_and_a_typo(run_week, tables, data, out, cli):
    run_week(data, out, week(0))
    tables = with_cell(tables, "stores", "21", closed_on=week(1))
    tables = with_cell(tables, "stores", "12", division="002")
    write_tables(data, with_cell(tables, "items", "00101", unit_cost=10))
    with pytest.raises(AttentionNeeded, match="Item 00101 keeps its last policies"):
        run_week(data, out, week(1))
    assert dates(out) == {"001": str(week(1)), "002": str(week(1))}
    assert current(out).groupby("store_id").size().to_dict() == {"11": 4, "12": 4, "22": 4}
    cli("accept", "--out", out, "--item", "00101")
    run_week(data, out, week(1))
    assert carried_over(out) == set()
