"""Output folders of each released format must open, whole, and carry on.

format_1.zip holds weeks 0 and 1 of the chain in tests/chains.py, with a rollout whose first wave
(division 001) is live, week 0 acknowledged, and a warehouse budget. format_2.zip holds the same,
with the stock, the event and the perishable item of `with_shelves`. format_3.zip adds the dc's
stock, a target for division 002 and the scores of week 0. format_4.zip adds reserved and
negative stock, deliveries, and so count lists. Never make any of them again.
"""

import json
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import polars
import pytest

import invopt
from invopt.publishing.run import FORMAT_VERSION
from invopt.publishing.tables import TABLES
from tests.chains import make_tables, week, with_cell, with_shelves, write_tables
from tests.flows.results import exported, exports, manifest
from tests.weeks import run_stages

FIRST_FORMAT = {
    "orders": 2,
    "daily_policies": 2,
    "warehouse_levels": 3,
    "warehouse_orders": 3,
    "scores": 3,
    "counts": 4,
}


@pytest.fixture(params=[1, 2, 3, 4])
def version(request):
    return request.param


@pytest.fixture
def out(tmp_path, version):
    shutil.unpack_archive(Path(__file__).with_name(f"format_{version}.zip"), tmp_path / "out")
    return tmp_path / "out"


@pytest.fixture
def tables(version):
    return make_tables() if version == 1 else with_shelves(make_tables())


def marked(out):
    return json.loads((out / "invopt.json").read_text())["format_version"]


@pytest.mark.parametrize("table", [*TABLES, "scores"])
def test_every_stored_value_is_read(out, table, version):
    if version < FIRST_FORMAT.get(table, 1):
        assert invopt.read(out, table).empty
        return
    stored = pd.read_parquet(out / "current" / table)
    assert len(stored) > 0
    pd.testing.assert_frame_equal(invopt.read(out, table)[stored.columns], stored)
    assert set(invopt.read(out, table, week(0)).as_of) == {week(0)}


def test_the_commands_work_on_it_and_the_next_week_builds_on_it(
    out, cli, run_week, tmp_path, tables, version
):
    pair = ("--store", "11", "--item", "00101", "--to", tmp_path / "pair.html")
    for arguments in (("status", "--as-of", week(1)), ("rollout", "show"), ("explain", *pair)):
        assert cli(*arguments, "--out", out)[0] == 0
    assert marked(out) == version
    run_id = run_week(write_tables(tmp_path / "data", tables), out, week(2))
    assert marked(out) == FORMAT_VERSION
    assert {week(1), week(0)} >= set(invopt.read(out, "scores").week) >= {week(1)}
    assert manifest(out, run_id)["divisions"]["001"]["pairs_published_before"] == 8
    assert (len(exports(out, "001")), len(exports(out, "002"))) == (3, 0)
    assert cli("rollback", "--out", out, "--division", "001", "--to", week(0))[0] == 0
    assert set(exported(out, "001").as_of) == {str(week(0))}


def test_current_is_readable_while_divisions_are_of_different_releases(out, tables):
    moved = with_cell(with_shelves(tables), "stores", "12", division="002")
    assert run_stages(out, moved, 2, ["002"]).attention == []
    for table in ("policies", "unpacking_stores", "rejects", "orders"):
        folder = out / "current" / table
        by_duckdb = duckdb.read_parquet(f"{folder}/*.parquet").df()
        for rows in (pd.read_parquet(folder), polars.read_parquet(folder), by_duckdb):
            assert rows.shape == invopt.read(out, table).shape
    assert len(invopt.read(out, "policies")) == 16


def test_a_jump_from_its_values_is_found(out, tables):
    [jump] = run_stages(out, with_cell(tables, "items", "00102", unit_cost=50), 2).jumps
    assert (jump.id, jump.old) == ("00102", 0.5)


def test_its_go_live_can_be_undone(out, cli):
    cli("prune", "--out", out, "--keep-weeks", 0)
    assert cli("rollback", "--out", out, "--division", "001", "--to-shadow")[0] == 0
    assert list(exported(out, "001").order_up_to) == [900] * 8
