"""Undoing a go-live, and what a rollback withdraws."""

import pytest

from tests.chains import make_tables, week, with_cell, write_tables
from tests.flows.results import exported, exports
from tests.weeks import run_stages


@pytest.mark.parametrize("when", ["at_or_below", "below"])
def test_a_go_live_is_undone_with_the_stores_own_settings(tables, out, cli, tmp_path, when):
    settings, where = f'[export]\norders_when = "{when}"', ("--out", out, "--division", "001")
    tables["store_items"] = tables["store_items"].drop(index=0)
    data = write_tables(tmp_path / "data", tables)
    cli("rollout", "plan", "--out", out, "--start", week(1), "--data", data)
    run_stages(out, tables, 0, settings=settings)
    assert "has not gone live" in cli("rollback", *where, "--to-shadow")[1]
    run_stages(out, tables, 1, settings=settings)
    code, printed = cli("rollback", *where)
    assert (code, "--to-shadow" in printed, len(exports(out, "001"))) == (1, True, 1)

    tables["store_items"]["current_order_up_to"] = 700  # the feed no longer shows the old ones
    run_stages(out, tables, 2, settings=settings)
    cli("acknowledge", "--out", out, "--latest")
    cli("prune", "--out", out, "--keep-weeks", 0)
    assert cli("rollback", *where, "--to-shadow")[0] == 0
    restored = exported(out, "001")
    assert restored[["reorder_point", "order_up_to"]].values.tolist() == [[200, 900]] * 7
    assert list(exported(out, "001", "changes").action) == ["remove"] + ["set"] * 7
    assert "001 is unacknowledged" in cli("status", "--out", out, "--as-of", "2100-01-01")[1]

    cli("acknowledge", "--out", out, "--latest")
    run_stages(out, tables, 3, settings=settings, report=True)
    assert exported(out, "001").equals(restored)
    assert cli("status", "--out", out, "--as-of", week(3))[0] == 0
    cli("acknowledge", "--out", out, "--latest")
    cli("rollout", "plan", "--out", out, "--start", week(4))
    run_stages(out, tables, 4, settings=settings)
    assert set(exported(out, "001").as_of) == {str(week(4))}
    cli("rollback", *where, "--to-shadow")
    assert set(exported(out, "001").order_up_to) == {700}


def test_without_earlier_settings_nothing_is_removed(tables, out, cli):
    del tables["store_items"]
    run_stages(out, tables, 0)
    undo = ("rollback", "--out", out, "--division", "001", "--to-shadow")
    assert "no settings from before" in cli(*undo)[1]
    assert cli(*undo, "--keep-levels")[0] == 0
    run_stages(out, tables, 1)
    assert (len(exports(out, "001")), len(exports(out, "002"))) == (1, 2)


def test_a_rollback_withdraws_the_pairs_that_only_the_bad_run_had(out, cli):
    tables = make_tables(1, 2)
    smaller = with_cell(tables, "stores", "12", closed_on=week(-9))
    for name in ("items", "transactions", "store_items"):
        smaller[name] = smaller[name].query("item_id != '00101'")
    run_stages(out, smaller, 0)
    assert run_stages(out, tables, 1).attention == []
    cli("acknowledge", "--out", out, "--latest")
    cli("rollback", "--out", out, "--division", "001")
    removed = exported(out, "001", "changes").query("action == 'remove'")
    assert removed.groupby("store_id").size().to_dict() == {"11": 1, "12": 4}
