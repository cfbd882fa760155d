"""Sales before the history."""

import io

import numpy as np
import pyarrow.csv
import pytest

from invopt.domain.days import to_day
from invopt.domain.quantities import BASE_UNITS
from tests.ingest.partition.folders import AS_OF, HEADER, Ingested, ago, steady

END = to_day(AS_OF)
OLD = f"{ago(1101)},S1,A,9\n{ago(500)},S1,A,2\n{ago(500)},S1,A,3\n{ago(499)},S1,A,-2\n"
OLD += f"{ago(498)},S1,gone,1\n" * 100


def older_of(found, days_earlier=0):
    item, day, lines, quantity = found.history(days_earlier=days_earlier, older=True).older
    return np.column_stack([item, END - day, lines, quantity // BASE_UNITS]).tolist()


def parquet(rows):
    return pyarrow.csv.read_csv(io.BytesIO((HEADER + rows).encode()))


@pytest.mark.parametrize(
    "files",
    [
        {"transactions.csv": HEADER + OLD + steady(230)},
        {"transactions.parquet": parquet(OLD + steady(230))},
        {
            "transactions/month=2024-09/a.csv": HEADER + OLD,
            "transactions/month=2024-09/copy.csv": HEADER + OLD,
            "transactions/new.csv": HEADER + steady(230),
        },
    ],
)
def test_older_sales_are_day_totals_in_any_layout(tmp_path, files):
    found = Ingested(tmp_path, files)
    assert older_of(found) == [[0, 500, 2, 5]] + [[2, d, 1, 1] for d in range(230, 220, -1)]
    assert [found.counts[n] for n in ("used", "older_sales", "older_unreadable")] == [440, 22, 100]
    assert not found.split.refused
    assert not len(found.history().older.item)


def test_a_later_fit_has_the_start_of_the_window_as_older_sales(tmp_path):
    files = {"transactions.csv": HEADER + steady(600)}
    trial, run = Ingested(tmp_path / "a", files, days=300), Ingested(tmp_path / "b", files)
    assert older_of(trial) == older_of(run)
    assert older_of(trial, 80)[-1] == [2, 301, 1, 1]


def test_they_are_used_only_where_something_can_be_learnt(tmp_path):
    short = {"transactions.csv": HEADER + steady(370)}
    events = {"events.csv": f"name,first_day,last_day\nfair,{ago(300)},{ago(300)}\n"}
    unused, used = Ingested(tmp_path / "a", short), Ingested(tmp_path / "b", short | events)
    assert (len(older_of(unused)), len(older_of(used))) == (0, 150)
    assert [len(used.history(older=older).events.name) for older in (False, True)] == [0, 1]
    assert not older_of(Ingested(tmp_path / "c", short | events, older_days=0))


def test_types_count_and_a_changed_older_row_changes_the_fingerprint(tmp_path):
    header, rows = HEADER.replace("\n", ",type\n"), steady(220).replace("\n", ",sale\n")
    sold, moved = (
        Ingested(tmp_path / t, {"transactions.csv": f"{header}{ago(500)},S1,A,4,{t}\n{rows}"})
        for t in ("sale", "transfer")
    )
    assert (older_of(sold), older_of(moved)) == ([[0, 500, 1, 4]], [])
    assert sold.split.store_fingerprints["S1"] != moved.split.store_fingerprints["S1"]


def test_week_totals_stay_on_their_first_day(tmp_path):
    rows = "".join(f"{ago(7 * week)},S1,A,7\n" for week in range(60, 0, -1))
    found = Ingested(tmp_path, {"transactions.csv": HEADER + rows}, rows_are="week_totals")
    assert older_of(found) == [[0, 7 * week, 1, 7] for week in range(60, 31, -1)]
    assert (found.history().total_days, END - found.history().first_day) == (7, 7 * 31)
