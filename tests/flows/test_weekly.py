import json
import sys
from datetime import date

import duckdb
import polars
import pytest
from pandas.testing import assert_frame_equal

import invopt
from invopt.publishing.tables import TABLES
from invopt_flows.faults import AttentionNeeded
from tests.chains import week, write_tables
from tests.flows.results import (
    assert_current_is_published,
    current,
    dates,
    exported,
    exports,
    manifest,
)
from tests.running import command


def test_every_reader_gets_the_ids_intact(run_week, data, out):
    run_week(data, out, week(0))
    folder = out / "current" / "policies"
    assert sorted(file.name for file in folder.iterdir()) == ["001.parquet", "002.parquet"]
    by_duckdb = duckdb.read_parquet(f"{folder}/*.parquet").df()
    for policies in (current(out), polars.read_parquet(folder), by_duckdb):
        assert set(policies["division"]) == {"001", "002"}
        assert "00101" in set(policies["item_id"])
        assert len(policies) == 16
    assert_current_is_published(out)
    assert list((out / "scratch").iterdir()) == []


def test_the_manifest_describes_the_run(run_week, data, out, tables):
    found = manifest(out, run_week(data, out, week(0)))
    assert (found["format_version"], found["package_version"]) == (4, invopt.__version__)
    assert found["settings"]["costs"]["full_stockout"] == 25
    assert found["counts"]["read"] == len(tables["transactions"])
    assert any("transactions" in name for name in found["input_files"])
    assert found["timings_seconds"]["plan_stores"] > 0
    policies = current(out).query("division == '001'")
    planned = found["divisions"]["001"]["by_dc"]["D1"]["planned"]
    assert planned["stock_value"] == pytest.approx(
        (policies.expected_stock * policies.unit_cost).sum()
    )


@pytest.mark.parametrize("method", ["expected", "paper"])
def test_two_workers_one_division_and_optimize_agree(run_week, data, out, tables, tmp_path, method):
    run_week(data, out, week(0), method=method)
    run_week(data, tmp_path / "alone", week(0), method=method, divisions=["002"])
    assert_frame_equal(invopt.optimize(data, week(0), method=method), current(out))
    assert_frame_equal(invopt.optimize(tables, str(week(0)), method=method), current(out))
    second = current(out).query("division == '002'").reset_index(drop=True)
    assert_frame_equal(current(tmp_path / "alone"), second)


@pytest.mark.slow
def test_with_nothing_configured_one_worker_gives_the_same_and_no_noise(
    run_week, tables, out, tmp_path
):
    data = write_tables(tmp_path / "data", tables, "[cluster]\nworkers = 1")
    arguments = ("--data", "data", "--out", "single", "--as-of", week(0))
    done = command("invopt", "run", *arguments, env={"PREFECT_API_URL": None}, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "2 of 2 divisions published" in done.stdout
    assert "Planning stores: 4 of 4" in done.stderr
    lines = [line for line in done.stderr.splitlines() if not line.startswith("Compiling ")]
    assert all(line.split()[-2] == "of" for line in lines), done.stderr
    run_week(data, out, week(0))
    assert_frame_equal(current(tmp_path / "single"), current(out))


def test_the_library_and_the_help_load_no_framework(data):
    script = (
        "import sys, invopt_flows.cli\n"
        "assert not {'numba', 'pandas', 'prefect', 'dask'} & set(sys.modules)\n"
        f"import invopt; invopt.optimize({str(data)!r}, '{week(0)}')\n"
        "assert not {'prefect', 'dask', 'distributed'} & set(sys.modules)"
    )
    done = command(sys.executable, "-c", script)
    assert done.returncode == 0, done.stderr


def test_the_same_week_twice_changes_nothing_and_exports_once(run_week, data, out, cli):
    run_week(data, out, week(0))
    first_id = run_week(data, out, week(1))
    first, files = current(out), {path: path.read_bytes() for path in (out / "runs").rglob("*.*")}
    assert run_week(data, out, week(1)) != first_id
    assert_frame_equal(current(out), first)
    assert all(path.read_bytes() == content for path, content in files.items())
    assert len(exports(out, "001")) == 2
    assert cli("status", "--out", out, "--as-of", week(1))[0] == 0


def test_past_weeks_stay_readable_and_never_replace_newer_ones(run_week, data, out):
    run_week(data, out, week(2))
    run_week(data, out, week(0))
    assert dates(out) == {"001": str(week(2)), "002": str(week(2))}
    assert set(invopt.read(out, "policies", week(1)).as_of) == {week(0)}
    assert set(current(out, "unpacking").as_of) == {week(2)}
    assert len(exports(out, "001")) == 1
    with pytest.raises(invopt.InvoptError, match="nothing is published for"):
        invopt.read(out, "policies", week(-1))
    with pytest.raises(invopt.InvoptError, match="Did you mean 'policies'"):
        invopt.read(out, "policy")
    assert list(invopt.read(out, "warehouse_plan")) == TABLES["warehouse_plan"].schema.names


def test_odd_ids_are_just_ids(run_week, tables, out, tmp_path):
    renamed = {
        "division": {"001": "../x", "002": "_A/B"},
        "dc": {"D1": "*[1]"},
        "store_id": {"11": "NA", "12": "=1+1"},
    }
    data = write_tables(
        tmp_path / "odd", {name: rows.replace(renamed) for name, rows in tables.items()}
    )
    run_week(data, out, week(0))
    assert set(current(out).division) == {"../x", "_A/B"}
    assert {"NA", "=1+1"} < set(invopt.read(out, "policies").store_id)
    assert set(current(out, "unpacking").dc) == {"*[1]"}
    assert "'=1+1" in set(exported(out, "%2E%2E%2Fx").store_id)
    assert not (out / "current" / "x.parquet").exists()


def test_a_system_that_orders_below_s_gets_its_own_settings_back(run_week, tables, out, tmp_path):
    tables["store_items"]["locked"] = True
    data = write_tables(tmp_path / "strict", tables, '[export]\norders_when = "below"')
    run_week(data, out, week(0))
    assert set(current(out).reorder_point) == {199, 199.9}
    assert set(exported(out, "001").reorder_point) == {200}


@pytest.mark.slow
def test_a_budget_adds_the_warehouse_plan_and_an_impossible_one_is_not_published(
    run_week, tables, out, tmp_path
):
    data = write_tables(tmp_path / "data", tables, "[warehouse.budgets]\nD1 = 1e7")
    run_week(data, out, week(0))
    assert len(current(out, "warehouse_plan")) == 4
    write_tables(data, tables, "[warehouse.budgets]\nD1 = 10")
    with pytest.raises(invopt.InvoptError, match="warehouse plan of dc D1 is not published"):
        run_week(data, out, week(1))
    assert set(current(out, "warehouse_plan").as_of) == {week(0)}
    assert set(current(out).as_of) == {week(1)}


def test_a_store_that_moves_keeps_its_past_and_counts_once(run_week, tables, data, out):
    run_week(data, out, week(0))
    tables["stores"].loc[1, "division"] = "002"
    write_tables(data, tables, "[guards]\nmax_stock_change = 9")
    found = manifest(out, run_week(data, out, week(1), divisions=["002"]))
    assert found["divisions"]["002"]["pairs_published_before"] == 12
    assert found["dcs"]["D1"]["stores_covered"] == 4
    run_week(data, out, week(1))
    assert set(exported(out, "001", "changes").action) == {"set"}


def test_results_of_a_later_format_are_refused(run_week, data, out):
    out.mkdir()
    (out / "invopt.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(invopt.InvoptError, match="Upgrade invopt"):
        run_week(data, out, week(0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--division", "1"), "The divisions are 001, 002"),
        (("--method", "best"), "'expected' or 'paper'"),
        (("--config", "absent.toml"), "no such file"),
        (("--as-of", "2027-06-01"), "--as-of"),
        (("--as-of", "tomorrow"), "not a date"),
    ],
)
def test_a_mistake_gets_one_message(prefect_server, scheduler, cli, data, out, arguments, message):
    code, printed = cli("run", "--data", data, "--out", out, "--scheduler", scheduler, *arguments)
    assert code in (1, 2)
    assert message in printed
    assert not (out / "current").exists()


@pytest.mark.parametrize(
    ("name", "as_of"),
    [
        ("nhs-pharmacy", "2015-06-01"),
        ("kroger-grocery", "2017-08-14"),
        ("online-retail", "2011-07-11"),
    ],
)
@pytest.mark.slow
def test_real_data_run_without_an_alarm(run_week, shared, out, name, as_of):
    run_week(shared / "data" / name, out, date.fromisoformat(as_of))
    policies = current(out)
    assert "001" in set(policies.division)
    assert policies.order_up_to.max() > 0


def test_unreadable_opening_stock_stops_only_the_warehouse_plan(run_week, tables, data, out):
    empty = data.parent / "stock"
    empty.mkdir()
    write_tables(data, tables, f"[warehouse]\nopening_stock = '{empty}'\nbudgets.D1 = 1e7")
    with pytest.raises(AttentionNeeded, match=r"plan of dc D1 is not published.*holds no CSV"):
        run_week(data, out, week(0))
    assert len(current(out)) == 16
