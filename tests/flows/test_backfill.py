from concurrent.futures import ThreadPoolExecutor

import pytest
from pandas.testing import assert_frame_equal

import invopt
from tests.chains import week, write_tables
from tests.flows.results import assert_current_is_published, current, dates, exports
from tests.running import command

pytestmark = pytest.mark.slow  # each test runs the flow for several weeks


@pytest.fixture
def arguments(prefect_server, scheduler, data, out):
    def make(first, last, *more):
        weeks = ("--from", week(first), "--to", week(last))
        return ("backfill", "--data", data, "--out", out, "--scheduler", scheduler, *weeks, *more)

    return make


def computed(out):
    return sorted(str(file.relative_to(out / "runs")) for file in out.glob("runs/*/policies/*"))


def test_a_backfill_equals_weekly_runs_and_exports_nothing(
    cli, arguments, run_week, data, out, tmp_path
):
    assert cli(*arguments(0, 1))[0] == 0
    for number in (0, 1):
        run_week(data, tmp_path / "weekly", week(number))
        for table in ("policies", "unpacking"):
            assert_frame_equal(
                invopt.read(out, table, week(number)), current(tmp_path / "weekly", table)
            )
    assert not (out / "exports").exists()
    code, printed = cli("status", "--out", out, "--as-of", week(1))
    assert (code, "unexported" in printed) == (3, True)
    cli("export", "--out", out)
    assert cli("status", "--out", out, "--as-of", week(1))[0] == 0


def test_only_what_changed_is_redone(cli, arguments, tables, data, out):
    code, printed = cli(*arguments(0, 2, "--dry-run"))
    assert (code, printed.count("would compute division 001, 002")) == (0, 3)
    assert not out.exists()
    cli(*arguments(0, 2))
    done = computed(out)
    assert cli(*arguments(0, 2))[1].count("unchanged, skipped") == 3
    assert computed(out) == done

    lines = tables["transactions"]
    lines.loc[(lines.store_id == "21") & (lines.date == str(week(0))), "quantity"] = 60
    write_tables(data, tables)
    assert cli(*arguments(0, 2, "--dry-run"))[1].splitlines() == [
        f"{week(0)}  unchanged, would skip",
        f"{week(1)}  would compute division 002",
        f"{week(2)}  would compute division 002",
    ]
    cli(*arguments(0, 2))
    redone = [(name[:10], name[-11:]) for name in computed(out) if name not in done]
    assert redone == [(str(week(1)), "002.parquet"), (str(week(2)), "002.parquet")]

    cli(*arguments(2, 2, "--force"))
    assert len(computed(out)) == len(done) + 4
    write_tables(data, tables, "[costs]\norder_line = 1.1")
    assert "would compute division 001, 002" in cli(*arguments(0, 0, "--dry-run"))[1]


def test_a_changed_opening_stock_file_counts_as_changed_input(cli, arguments, tables, data):
    stock = data.parent / "stock.csv"
    stock.write_text("dc,item_id,opening_stock\nD1,00101,500\n")
    write_tables(data, tables, f"[warehouse]\nopening_stock = '{stock}'")
    cli(*arguments(0, 0))
    assert "would skip" in cli(*arguments(0, 0, "--dry-run"))[1]
    stock.write_text("dc,item_id,opening_stock\nD1,00101,900\n")
    assert "would compute" in cli(*arguments(0, 0, "--dry-run"))[1]


def test_newer_data_and_other_divisions_are_left_alone(cli, arguments, run_week, data, out):
    run_week(data, out, week(4))
    files = {path: path.read_bytes() for path in (out / "current").rglob("*.parquet")}
    assert cli(*arguments(0, 1, "--division", "001"))[0] == 0
    assert all(path.read_bytes() == content for path, content in files.items())
    assert set(invopt.read(out, "policies", week(1)).division) == {"001"}
    assert len(exports(out, "001")) == 1


def test_a_held_division_waits_and_resumes_once_accepted(cli, arguments, tables, data, out):
    write_tables(data, tables, "[guards]\nmax_stock_change = 1e-9")
    code, printed = cli(*arguments(0, 3, "--division", "001"))
    assert (code, f"The weeks after {week(1)} are not done" in printed) == (3, True)
    cli("accept", "--out", out, "--division", "001")
    assert not (out / "exports").exists()
    assert cli(*arguments(0, 1, "--division", "001"))[1].count("unchanged, skipped") == 2


@pytest.mark.parametrize("second", ["002", "001"])
def test_two_backfills_at_once_lose_nothing(arguments, out, second):
    def backfill(division):
        return command("invopt", *arguments(0, 2, "--division", division))

    with ThreadPoolExecutor() as pool:
        for done in pool.map(backfill, ["001", second]):
            assert done.returncode == 0, done.stderr
    assert dates(out) == {"001": str(week(2)), second: str(week(2))}
    assert_current_is_published(out)
    for number in range(3):
        stores = invopt.read(out, "policies", week(number)).store_id.nunique()
        assert stores == 2 * len({"001", second})
        assert set(invopt.read(out, "unpacking", week(number)).stores) == {stores}
