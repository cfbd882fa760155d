"""Which weeks are scored, against which policies, and that the scores stay consistent."""

import json
import shutil
from datetime import timedelta

import duckdb
import pandas as pd
import pytest

import invopt
from invopt.evaluation.scoring import division
from invopt.evaluation.scoring.weeks import weeks_in_force
from invopt.publishing.output import Output
from invopt.publishing.record import Hold, Publication, Record
from invopt.storage.location import Location
from invopt_flows.faults import AttentionNeeded
from tests.chains import (
    week,
    with_cell,
    with_shelves,
    without_sales,
    write_tables,
)
from tests.evaluation.scoring.shelves import lines_in, score, scored_weeks, scores, until
from tests.flows.results import current, exports
from tests.running import ROOT
from tests.weeks import run_stages


def day(number):
    return week(0) + timedelta(days=number)


def spans(*publications, holds=(), exported=()):
    """Each publication is (day, run id), with True added if it is withdrawn."""
    record = Record(
        publications=[
            Publication(as_of=day(at), run_id=run_id, tables={}, withdrawn=bool(withdrawn))
            for at, run_id, *withdrawn in publications
        ],
        holds=[Hold(as_of=day(at), run_id="held", reason="", publication=None) for at in holds],
    )
    weeks = weeks_in_force({"1": record}, {"1": dict.fromkeys(exported, ())})["1"]
    return [((w.week - day(0)).days, len(w.days), w.run_id + "!" * w.live) for w in weeks]


def test_a_publication_is_scored_for_as_long_as_it_was_in_force():
    assert spans((0, "a"), (3, "b"), (20, "c")) == [
        (0, 3, "a"),
        (3, 7, "b"),
        (10, 7, "b"),
        (17, 3, "b"),
        (20, 7, "c"),
    ]
    assert spans((0, "a"), (7, "b", True), (14, "c"))[:2] == [(0, 7, "a"), (7, 7, "a")]
    assert spans((0, "a"), holds=[7, 14]) == [(0, 7, "a"), (7, 7, "a")]


def test_of_two_runs_for_a_date_the_exported_one_counts():
    assert spans((0, "a"), (0, "backfill")) == [(0, 7, "backfill")]
    assert spans((0, "a"), (0, "backfill"), exported=["a"]) == [(0, 7, "a!")]
    assert spans((0, "a"), (0, "rerun"), exported=["a", "rerun"]) == [(0, 7, "rerun!")]


def test_the_command_gives_the_rows_of_the_weekly_stage_and_any_reader_can_read_them(out, tables):
    weekly = scores(out)
    assert len(weekly) == 3 * 16
    for _ in range(2):
        score(out, tables)
        pd.testing.assert_frame_equal(invopt.read(out, "scores", week(2)), weekly)
    pd.testing.assert_frame_equal(current(out, "scores"), scores(out))
    assert duckdb.read_parquet(f"{out}/current/scores/*.parquet").df().shape == (
        64,
        weekly.shape[1],
    )
    own = Output.open(Location.of(out)).store_scores("21", weeks=2).to_pandas()
    assert (
        list(zip(own.store_id, own.week, strict=True))
        == [("21", week(2))] * 4 + [("21", week(3))] * 4
    )


def test_a_week_waits_for_its_last_day(out, tables):
    assert score(out, until(tables, week(4) - timedelta(days=1))).waiting == [week(3)]
    assert score(out, until(tables, week(4))).waiting == []


def test_a_chain_that_rests_on_sundays_does_not_wait_for_one(out, tables):
    lines = until(tables, week(4))["transactions"]
    rested = tables | {"transactions": lines[pd.to_datetime(lines.date).dt.day_of_week < 6]}
    assert score(out, rested).waiting == []


def test_data_that_start_late_leave_the_scores_as_they_are(out, tables):
    before = scores(out)
    score(out, tables | {"transactions": lines_in(tables, week(1), week(3))})
    pd.testing.assert_frame_equal(scores(out), before)
    with pytest.raises(invopt.InvoptError, match="cover none of the published weeks"):
        score(out, tables | {"transactions": lines_in(tables, week(8), week(9))})


@pytest.mark.slow
def test_a_stock_table_of_only_the_latest_counts_does_not_undo_earlier_scores(out, tables):
    def counted_before(number):
        pairs = tables["store_items"][["store_id", "item_id"]]
        return tables | {"stock": pairs.assign(date=day(7 * number - 1), on_hand=900)}

    score(out, counted_before(3))
    run_stages(out, counted_before(4), 4, score=True)
    assert week(2) in score(out, counted_before(4)).kept
    assert set(scores(out).query("stock_source == 'stock'").week) == {week(2), week(3)}


def test_a_store_is_left_out_of_a_gap_until_the_next_run_gets_its_lines(out, tables):
    whole, untouched = scores(out), (out / "current" / "scores" / f"002.{week(1)}.parquet")
    score(out, without_sales(tables, "12", day(7), day(13)))
    assert scored_weeks(out)["001"][1].stores_left_out == {"12": "a gap in its feed"}
    assert len(scores(out)) == 4 * 16 - 4
    written = untouched.stat().st_mtime_ns
    run_stages(out, tables, 4, score=True)
    pd.testing.assert_frame_equal(invopt.read(out, "scores", week(2)), whole)
    assert untouched.stat().st_mtime_ns == written


def test_two_silent_days_leave_a_store_out_but_one_may_be_a_holiday(out, tables):
    score(out, without_sales(without_sales(tables, "12", day(8), day(9)), "11", day(8), day(8)))
    assert scored_weeks(out)["001"][1].stores_left_out == {"12": "a gap in its feed"}


@pytest.mark.slow
def test_a_store_that_moves_is_scored_once_and_one_that_closes_no_longer(out, tables):
    changed = with_cell(tables, "stores", "12", division="002")
    changed = with_cell(changed, "stores", "22", closed_on=day(31))
    run_stages(out, changed, 4, ["002"], score=True)
    run_stages(out, changed, 4, ["001"], score=True)
    score(out, changed)
    rows = scores(out).drop_duplicates(["week", "division", "store_id"]).sort_values("week")
    assert list(rows.division[rows.store_id == "12"]) == ["001"] * 4 + ["002"]
    assert rows.week[rows.store_id == "22"].max() == week(3)


@pytest.mark.slow
def test_a_rollback_takes_its_week_out_and_the_earlier_policies_answer_for_it(out, tables, cli):
    assert cli("rollback", "--out", out, "--division", "001", "--to", week(1))[0] == 0
    pd.testing.assert_frame_equal(current(out, "scores"), scores(out))
    assert scores(out).groupby("division").week.max().tolist() == [week(1), week(2)]
    run_stages(out, tables, 4, score=True)
    assert [scored.as_of for scored in scored_weeks(out)["001"]] == [week(0), *[week(1)] * 3]


@pytest.mark.slow
def test_pruning_drops_old_rows_but_keeps_their_sums_and_the_replays_stock(out, tables, cli):
    unpruned = shutil.copytree(out, out.with_name("unpruned"))
    assert cli("prune", "--out", out, "--keep-weeks", 0)[0] == 0
    assert scores(out).empty and not list((out / "current" / "scores").iterdir())
    for folder in (out, unpruned):
        score(folder, tables)
    assert set(scores(out).week) == {week(3)}
    sums = [[scored.sums for scored in scored_weeks(f)["001"]] for f in (out, unpruned)]
    assert sums[0] == sums[1]


@pytest.mark.slow
def test_a_crash_leaves_its_week_to_be_done_again(out, tables, monkeypatch):
    whole, score_week = scores(out), division._score_week

    def crash_after_writing(scoring, card, in_force, *rest, **flags):
        sums = score_week(scoring, card, in_force, *rest, **flags)
        if in_force.week == week(1):
            raise KeyboardInterrupt
        return sums

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(division, "_score_week", crash_after_writing)
        score(out, tables | {"transactions": tables["transactions"][::2]})
    assert [scored.week for scored in scored_weeks(out)["001"]] == [week(0), week(2)]
    run_stages(out, tables, 3, score=True)
    pd.testing.assert_frame_equal(scores(out), whole)


@pytest.mark.parametrize("version", [1, 2])
def test_folders_of_earlier_formats_are_scored(tmp_path, tables, version):
    out = tmp_path / "out"
    shutil.unpack_archive(ROOT / "tests" / "publishing" / f"format_{version}.zip", out)
    assert scores(out).empty
    score(out, tables if version == 1 else with_shelves(tables))
    rows, policies = scores(out), invopt.read(out, "policies", week(0))
    assert list(rows.live) == list(rows.division == "001") and len(rows) == 32
    first = rows[(rows.week == week(0)) & (rows.observed_days == 7)].merge(
        policies, on=["store_id", "item_id"]
    )
    assert len(first) >= 4
    assert list(first.promised_demand) == pytest.approx(7 * first.demand_per_day)


def test_status_notes_a_drift_and_raises_no_alarm(out, tables, cli):
    def status():
        cli("acknowledge", "--out", out, "--latest")
        code, printed = cli("status", "--out", out, "--as-of", week(3), "--json")
        assert code == 0
        return json.loads(printed)

    assert status()["notes"] == []
    more = lines_in(tables, week(2), week(4)).query("store_id < '2'")
    score(out, tables | {"transactions": pd.concat([tables["transactions"], more])})
    found = status()
    [note], (drifted, steady) = found["notes"], found["divisions"]
    assert note.startswith("The forecast of division 001 has drifted: demand ran")
    assert drifted["drift"]["excess"] > 0.3 and steady["drift"] is None
    assert steady["scored_until"] == str(day(27))


@pytest.mark.slow
def test_a_fault_in_scoring_is_told_and_stops_no_export(out, tables, run_week, cli, scheduler):
    data, sums = write_tables(out.parent / "data", tables), out / "ledger/scores/001/weeks.json"
    sums.write_text("damaged")
    with pytest.raises(AttentionNeeded, match=r"Division 001 was not scored.*weeks\.json: damaged"):
        run_week(data, out, week(4))
    assert len(exports(out, "001")) == 5
    assert "weeks.json: damaged" in cli("status", "--out", out, "--as-of", week(4))[1]
    sums.unlink()
    flags = ("--scheduler", scheduler, "--to", data / "scores.html")
    code, printed = cli("score", "--data", data, "--out", out, *flags)
    assert code == 0 and "Scored 5 weeks of 2 divisions" in printed and "In a replay" in printed
    assert (data / "scores.html").exists()
