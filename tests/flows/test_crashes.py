import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import invopt
from invopt.publishing.output import Output
from invopt.publishing.publish import mirror
from tests.chains import make_tables, week, write_tables
from tests.flows.results import assert_current_is_published, current, exported
from tests.running import command

TABLES = ("policies", "unpacking_stores", "unpacking")


@pytest.mark.slow
@pytest.mark.parametrize("how", ["kill", "fill"])
def test_a_run_stopped_at_any_write_leaves_whole_files_and_the_next_recovers(
    run_week, cli, scheduler, out, tmp_path, how
):
    data = write_tables(tmp_path / "data", make_tables(divisions=1))
    run_week(data, out, week(0))
    script = Path(__file__).with_name("crashing.py")
    done = command(sys.executable, script, how, data, out, scheduler, week(1))
    assert done.returncode == 0, done.stderr
    *stopped, whole = sorted(tmp_path.glob("out-*"))
    assert len(stopped) >= 10

    seen = set()
    for copy in stopped:
        for table in TABLES:
            old, new = current(out, table), current(whole, table)
            for found in (current(copy, table), invopt.read(copy, table)):
                assert found.equals(old) or found.equals(new)
                seen.add((table, found.equals(new)))
        assert all(file.suffix == ".parquet" for file in copy.glob("current/*/*"))
        if str(week(1)) not in set(exported(copy, "001").as_of):
            assert cli("status", "--out", copy, "--as-of", "2026-01-14")[0] == 3

        run_week(data, copy, week(1))
        assert_current_is_published(copy)
        assert_frame_equal(current(copy), current(whole))
        assert_frame_equal(exported(copy, "001"), exported(whole, "001"))
        assert cli("status", "--out", copy, "--as-of", "2026-01-14")[0] == 0
    assert len(seen) == 2 * len(TABLES)


@pytest.mark.slow
def test_a_polling_reader_only_ever_sees_whole_weeks(run_week, data, out):
    runs = [run_week(data, out, week(number), divisions=["001"]) for number in (0, 1)]
    weeks = [invopt.read(out, "policies", week(number)) for number in (0, 1)]
    output = Output.open(str(out))

    def publish_in_turn():
        for run_id in runs * 60:
            output.ledger("divisions", "001").update(lambda record, to=run_id: record.return_to(to))
            mirror(output, "divisions", "001")

    seen = set()
    with ThreadPoolExecutor() as pool:
        publisher = pool.submit(publish_in_turn)
        while not publisher.done():
            for found in (current(out), invopt.read(out, "policies")):
                seen.add([found.equals(whole) for whole in weeks].index(True))
        publisher.result()
    assert seen == {0, 1}
