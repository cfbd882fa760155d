"""Jumps in a cost, a pack size or a lead time, and what explains a hold."""

import pytest
from pandas.testing import assert_frame_equal

from tests.chains import (
    make_tables,
    week,
    with_cell,
    with_prices_times,
    with_quantities_times,
    with_shelves,
)
from tests.flows.results import current, levels
from tests.weeks import run_stages


def carried_over(out, column):
    return set(current(out).query("status == 'carried_over'")[column])


@pytest.mark.parametrize(
    ("table", "key", "cells"),
    [
        ("items", "00102", {"unit_cost": 50}),
        ("items", "00102", {"pack_size": 3000}),
        ("stores", "11", {"lead_time_days": 20}),
    ],
)
def test_a_jump_keeps_the_last_policies_until_it_is_accepted(out, cli, table, key, cells):
    tables, subject = with_shelves(make_tables(2, 1)), table[:-1]
    column = f"{subject}_id"
    run_stages(out, tables, 0)
    assert key in set(current(out, "orders")[column])
    before = levels(current(out).query(f"{column} == @key"))
    typed = with_cell(tables, table, key, **cells)
    for number in (1, 2):
        [line] = run_stages(out, typed, number).attention
        assert f"invopt accept --{subject} {key}" in line
        assert carried_over(out, column) == {key}
        assert_frame_equal(levels(current(out).query(f"{column} == @key")), before)
        assert key not in set(current(out, "orders")[column])
    assert f"its {next(iter(cells))} went" in cli("status", "--out", out, "--as-of", week(2))[1]
    assert cli("accept", "--out", out, f"--{subject}", "nothing")[0] == 1
    assert cli("accept", "--out", out, f"--{subject}", key)[0] == 0
    assert run_stages(out, typed, 2).attention == []
    assert carried_over(out, column) == set()


def test_a_bad_row_does_not_hide_a_jump_and_mending_needs_no_acceptance(out):
    tables = make_tables(1, 1)
    run_stages(out, tables, 0)
    run_stages(out, with_cell(tables, "items", "00102", unit_cost="?"), 1)
    [jump] = run_stages(out, with_cell(tables, "items", "00102", unit_cost=0.005), 2).jumps
    assert (jump.old, jump.new) == (0.5, 0.005)
    assert run_stages(out, with_cell(tables, "items", "00102", unit_cost=0.6), 2).attention == []


def test_a_change_of_currency_is_accepted_at_once(tables, out, cli):
    run_stages(out, tables, 0)
    found = run_stages(out, with_prices_times(tables, 100), 1, report=True)
    assert (len(found.jumps), set(current(out).status)) == (4, {"carried_over"})
    assert cli("accept", "--out", out)[0] == 2
    cli("accept", "--out", out, "--all-jumps")
    for division in ("001", "002"):
        assert run_stages(out, with_prices_times(tables, 100), 1, [division]).attention == []


def test_a_hold_names_its_causes(tables, out):
    def value():
        pairs = current(out).query("division == '001'")
        return (pairs.expected_stock * pairs.unit_cost).sum()

    run_stages(out, tables, 0)
    settings = "[policy]\ncheck_units = false"
    found = run_stages(out, with_quantities_times(tables, 3, ["12"]), 1, None, settings, True)
    causes = found.divisions["001"].comparison
    assert causes.before == pytest.approx(value())
    assert causes.after == pytest.approx(found.divisions["001"].figures.planned.stock_value)
    assert causes.stores[0].id == causes.pairs[0].store_id == "12"
    assert causes.settings == ["policy.check_units from True to False"]
    page = (out / "runs" / found.run_id / "report.html").read_text()
    assert "Why division 001 is held" in page and "Why division 002" not in page
    assert f"{causes.after / causes.before - 1:+.0%}" in found.divisions["001"].reason
    assert f"<b>{causes.before:,.0f}</b> to <b>{causes.after:,.0f}</b>" in page
