"""Output folders of each released format must open, whole, and carry on.

format_1.zip holds weeks 0 and 1 of the chain in tests/chains.py, with a rollout whose first wave
(division 001) is live, week 0 acknowledged, and a warehouse budget. Never make it again.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import invopt
from invopt.publishing.tables import OPTIONAL_TABLES, TABLES
from tests.chains import make_tables, week, write_tables
from tests.flows.results import exported, exports, manifest


@pytest.fixture
def out(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format_1.zip"), tmp_path / "out")
    return tmp_path / "out"


@pytest.mark.parametrize("table", [name for name in TABLES if name not in OPTIONAL_TABLES])
def test_every_stored_value_is_read(out, table):
    stored = pd.read_parquet(out / "current" / table)
    assert len(stored) > 0
    pd.testing.assert_frame_equal(invopt.read(out, table)[stored.columns], stored)
    assert set(invopt.read(out, table, week(0)).as_of) == {week(0)}


def test_the_commands_work_on_it_and_the_next_week_builds_on_it(out, cli, run_week, tmp_path):
    pair = ("--store", "11", "--item", "00101", "--to", tmp_path / "pair.html")
    for arguments in (("status", "--as-of", week(1)), ("rollout", "show"), ("explain", *pair)):
        assert cli(*arguments, "--out", out)[0] == 0
    run_id = run_week(write_tables(tmp_path / "data", make_tables()), out, week(2))
    assert manifest(out, run_id)["divisions"]["001"]["pairs_published_before"] == 8
    assert (len(exports(out, "001")), len(exports(out, "002"))) == (3, 0)
    assert cli("rollback", "--out", out, "--division", "001", "--to", week(0))[0] == 0
    assert set(exported(out, "001").as_of) == {str(week(0))}
