import json
import shutil
from datetime import timedelta

import pytest
from pandas.testing import assert_frame_equal

import invopt
from invopt.publishing.activity import started_run
from invopt.publishing.output import Output
from invopt_flows.faults import AttentionNeeded
from invopt_flows.watch import watch
from tests.chains import make_tables, week, with_quantities_times, without_sales, write_tables
from tests.flows.results import (
    assert_current_is_published,
    current,
    dates,
    exported,
    exports,
    levels,
)
from tests.running import ROOT

pytestmark = pytest.mark.slow  # each test runs the flow for several weeks


def problems(cli, out, as_of, *more):
    code, printed = cli("status", "--out", out, "--json", "--as-of", as_of, *more)
    found = {
        entry["division"]: [problem["kind"] for problem in entry["problems"]]
        for entry in json.loads(printed)["divisions"]
        if entry["problems"]
    }
    assert code == (3 if found else 0)
    return found


def test_a_missed_run_is_noticed_by_status_and_by_the_watch(run_week, cli, data, out):
    run_week(data, out, week(0), divisions=["001"])
    assert problems(cli, out, week(0)) == {"002": ["stale"]}
    run_week(data, out, week(0), divisions=["002"])
    assert problems(cli, out, week(0) + timedelta(days=8)) == {}
    assert problems(cli, out, week(0) + timedelta(days=9)) == {"001": ["stale"], "002": ["stale"]}
    with pytest.raises(AttentionNeeded, match="Division 001 is stale"):
        watch(str(out))


def test_an_export_that_nobody_loads_is_noticed(run_week, cli, tables, data, out):
    write_tables(data, tables, "[watch]\nstale_after_days = 99999\nacknowledge_within_days = 0")
    run_week(data, out, week(0))
    run_week(data, out, week(1))
    first = exports(out, "001")[0].name
    assert cli("acknowledge", "--out", out, "--export", first)[0] == 0
    assert "several exports waiting" in cli("acknowledge", "--out", out)[1]
    assert cli("acknowledge", "--out", out, "--division", "002", "--latest")[0] == 0
    assert problems(cli, out, "2100-01-01") == {"001": ["unacknowledged"]}
    with pytest.raises(AttentionNeeded, match="Division 001 is unacknowledged"):
        watch(str(out))
    cli("acknowledge", "--out", out, "--latest")
    watch(str(out))
    assert cli("acknowledge", "--out", out, "--division", "001", "--export", "x")[0] == 1


def test_a_missed_week_loses_no_change(run_week, cli, tables, data, out):
    tables["store_items"]["locked"] = True
    run_week(write_tables(data, tables), out, week(0))
    assert len(exported(out, "001", "changes")) == 8
    cli("acknowledge", "--out", out, "--latest")
    for number in (1, 2):
        tables["store_items"].loc[number, "current_reorder_point"] = 230
        run_week(write_tables(data, tables), out, week(number))
    assert list(exported(out, "001", "changes").item_id) == ["00102", "00103"]
    assert exported(out, "002", "changes").empty
    assert_frame_equal(
        levels(exported(out, "001")), levels(current(out)).loc[["11", "12"]], check_dtype=False
    )


def test_rollback_returns_a_division_and_exports_it(run_week, cli, tables, data, out, scheduler):
    run_week(data, out, week(0))
    good = levels(exported(out, "001"))
    run_week(data, out, week(0))
    assert "no earlier run" in cli("rollback", "--out", out, "--division", "001")[1]
    write_tables(data, tables, "[costs]\nfull_stockout = 900\n[guards]\nmax_stock_change = 9")
    newer = run_week(data, out, week(1))
    assert not levels(exported(out, "001")).equals(good)
    cli("acknowledge", "--out", out, "--latest")

    for division in ("001", "002"):
        assert cli("rollback", "--out", out, "--division", division)[0] == 0
    assert dates(out) == {"001": str(week(0)), "002": str(week(0))}
    assert set(current(out, "unpacking").as_of) == {week(0)}
    assert_frame_equal(levels(exported(out, "001")), good)
    assert len(exported(out, "001", "changes")) > 0
    assert_current_is_published(out)

    weeks = ("--from", week(1), "--to", week(1), "--scheduler", scheduler)
    assert "unchanged" in cli("backfill", "--data", data, "--out", out, *weeks)[1]
    cli("rollback", "--out", out, "--division", "002", "--to", newer)
    assert dates(out) == {"001": str(week(0)), "002": str(week(1))}


def test_a_retired_division_leaves_the_results_and_the_watch(run_week, cli, data, out):
    run_week(data, out, week(0))
    cli("retire", "--out", out, "--division", "002")
    run_week(data, out, week(2), divisions=["001"])
    run_week(data, out, week(-1), divisions=["002"])
    assert problems(cli, out, week(2)) == {}
    assert dates(out) == {"001": str(week(2))}
    assert set(current(out, "unpacking").stores) == {2}
    assert set(invopt.read(out, "policies", week(0)).division) == {"001", "002"}


def test_pruning_spares_what_is_in_use(run_week, cli, tables, data, out):
    runs = [run_week(data, out, week(number)) for number in range(2)]
    write_tables(data, without_sales(tables, "12", week(1)))
    for number in (2, 3):
        with pytest.raises(AttentionNeeded):
            run_week(data, out, week(number))
    cli("acknowledge", "--out", out, "--latest")
    (out / "scratch" / runs[0] / "left").mkdir(parents=True)
    (out / "runs" / "my notes").mkdir()
    output = Output.open(str(out))

    assert "Would delete" in cli("prune", "--out", out, "--keep-weeks", 0, "--dry-run")[1]
    assert (out / "scratch" / runs[0]).exists()
    with started_run(output, week(4)) as active:
        assert "is at work" in cli("prune", "--out", out, "--keep-weeks", 0)[1]
        assert [folder.name for folder in (out / "scratch").iterdir()] == [active.run_id]
        assert (out / "runs" / runs[0]).exists()

    cli("prune", "--out", out, "--keep-weeks", 0)
    kept = sorted(folder.name[:10] for folder in (out / "runs").iterdir())
    assert kept == [str(week(1)), str(week(3)), "my notes"]  # week 1 explains store 12
    assert output.store_basis("12").run_id == runs[1]
    assert len(exports(out, "001")) == 1
    assert_current_is_published(out)


def test_three_waves_take_eighteen_divisions_live(run_week, cli, out, tmp_path):
    data = write_tables(tmp_path / "data", make_tables(divisions=18, stores_each=1, dcs=3))
    plan = ("--plan", ROOT / "conf" / "rollout.toml", "--start", week(1), "--data", data)
    assert cli("rollout", "plan", "--out", out, *plan)[0] == 0

    def live_after(number):
        run_week(data, out, week(number))
        assert len(dates(out)) == 18
        return sorted(int(folder.name) for folder in out.glob("exports/*"))

    assert live_after(0) == []
    assert cli("status", "--out", out, "--as-of", week(9))[0] == 0  # shadow raises no alarm
    pairs = current(out).query("division in ['001', '004']")  # wave 1 at dc D1
    change = (pairs.expected_stock - pairs.current_stock) * pairs.unit_cost
    [row] = [
        line.split()
        for line in cli("rollout", "show", "--out", out)[1].splitlines()
        if line.split()[:2] == ["1", "D1"]
    ]
    assert (row[2], row[4]) == (
        f"{change.clip(lower=0).sum():,.0f}",
        f"{-change.clip(upper=0).sum():,.0f}",
    )

    assert live_after(1) == list(range(1, 7))
    assert live_after(3) == list(range(1, 7))
    assert "001 is unacknowledged" in cli("rollout", "show", "--out", out)[1]
    cli("acknowledge", "--out", out, "--latest")
    assert live_after(4) == list(range(1, 13))
    cli("acknowledge", "--out", out, "--latest")
    assert live_after(5) == list(range(1, 13))  # the late second wave delays the third
    cli("acknowledge", "--out", out, "--latest")
    cli("rollout", "pause", "--out", out)
    assert live_after(6) == list(range(1, 13))
    cli("acknowledge", "--out", out, "--latest")
    cli("rollout", "resume", "--out", out)
    assert live_after(7) == list(range(1, 19))


def test_a_held_wave_keeps_the_next_in_shadow(run_week, cli, tables, data, out, tmp_path):
    plan = tmp_path / "plan.toml"
    plan.write_text(
        f'start = {week(0)}\nwave_size = 1\nweeks_between_waves = 1\ndivisions = ["002"]'
    )
    cli("rollout", "plan", "--out", out, "--plan", plan, "--data", data)
    run_week(data, out, week(0))
    cli("acknowledge", "--out", out, "--latest")
    with pytest.raises(AttentionNeeded):
        run_week(write_tables(data, with_quantities_times(tables, 3)), out, week(1))
    assert "division 002 is held" in cli("rollout", "show", "--out", out)[1]
    assert [folder.name for folder in out.glob("exports/*")] == ["002"]


def test_a_rollout_never_silences_a_division(run_week, cli, data, out):
    run_week(data, out, week(0))
    cli("acknowledge", "--out", out, "--division", "002")
    cli("rollout", "plan", "--out", out, "--start", week(9))
    assert problems(cli, out, week(2)) == {"001": ["stale"], "002": ["stale"]}
    run_week(write_tables(data, make_tables(divisions=3)), out, week(1))
    assert [len(exports(out, name)) for name in ("001", "002", "003")] == [1, 2, 0]
    code, printed = cli("status", "--out", out, "--as-of", week(1))
    assert (code, "Division 003 is in no wave" in printed) == (3, True)


def test_a_refused_run_with_a_mistyped_date_leaves_nothing_behind(run_week, cli, tables, data, out):
    lines = tables["transactions"]
    tables["transactions"] = lines[lines.date < str(week(1))]
    with pytest.raises(AttentionNeeded, match="none of its stores"):
        run_week(write_tables(data, tables), out, week(2))
    run_week(write_tables(data, tables, '[export]\norders_when = "below"'), out, week(1))
    assert problems(cli, out, week(1)) == {}
    shutil.rmtree(out / "ledger" / "sheets")
    cli("export", "--out", out)
    assert (levels(exported(out, "001")) - levels(current(out))).reorder_point.max() == 1
