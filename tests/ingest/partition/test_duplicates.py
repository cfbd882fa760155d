"""Duplicates, parts of a line, scanned units and days sent twice."""

import pandas as pd
import pytest

from invopt.ingest.clean import transactions
from tests.ingest.partition.exports import (
    FORMS,
    lines_in,
    lines_of,
    prescriptions,
    read,
    saved,
    units,
)
from tests.ingest.partition.folders import Ingested, ago

SALES = prescriptions(28, 2.5)
SALES["transaction_id"] = [f"R{number}" for number in range(len(SALES))]
PARTS = SALES.loc[SALES.index.repeat(SALES.quantity // 30)].assign(quantity=30)
SCANS = PARTS.assign(quantity=1)
SCANNED = lines_in(SALES.assign(quantity=SALES.quantity // 30))


def month(folder, *frames, **settings):
    return read(folder, pd.concat(frames), days=28, **settings)


def day_of(frame):
    return frame[frame.date == ago(9)]


@pytest.mark.parametrize("form", FORMS)
def test_the_lots_of_a_prescription_are_one_line(tmp_path, form):
    lots = PARTS.assign(lot=PARTS.groupby(level=0).cumcount(), patient="Jane Roe")
    found = month(tmp_path, lots, day_of(lots), form=form)
    assert lines_of(found) == lines_in(SALES)
    assert (found.counts["used"], found.counts["duplicate"]) == (len(lots), len(day_of(lots)))
    assert found.warnings == ""
    assert not any(b"Roe" in f.read_bytes() for f in tmp_path.glob("scratch/**/*") if f.is_file())


def test_other_columns_are_not_read_without_alike_rows(tmp_path, monkeypatch):
    monkeypatch.delattr(transactions, "hash_cells")
    assert lines_of(month(tmp_path, SALES.assign(lot=1), form="parquet")) == lines_in(SALES)


@pytest.mark.parametrize("copies", [0, 1, 2])
def test_scanned_units_all_count_and_a_resent_day_once(tmp_path, copies):
    found = month(tmp_path, SCANS, *[day_of(SCANS)] * copies)
    assert (lines_of(found), found.warnings) == (SCANNED, "")


def test_scanned_units_in_overlapping_files_count_once(tmp_path):
    halves = SCANS[SCANS.date <= ago(9)], SCANS[SCANS.date >= ago(12)]
    files = {
        f"transactions/{form}.{form}": saved(half.assign(till=4, exported_at=form), form)
        for half, form in zip(halves, FORMS, strict=False)
    }
    assert lines_of(Ingested(tmp_path, files, days=28)) == SCANNED


def test_a_whole_file_of_scans_sent_twice_counts_once(tmp_path):
    assert lines_of(month(tmp_path, SCANS, SCANS)) == SCANNED


@pytest.mark.parametrize(("rows", "guess"), [(PARTS, "counted"), (SALES, "left out")])
def test_a_guess_is_told_and_the_setting_decides(tmp_path, rows, guess):
    frame = pd.concat([rows, rows[::25]])
    warnings = month(tmp_path, frame).warnings
    assert f"They were {guess}" in warnings and "input.repeated_rows_are" in warnings
    for value, counted in (("sales", frame), ("duplicates", frame.drop_duplicates())):
        found = month(tmp_path, frame, repeated_rows_are=value)
        assert (units(found), found.warnings) == (counted.quantity.sum(), "")


@pytest.mark.parametrize("has_ids", [False, True])
def test_a_day_twice_that_cannot_be_dropped_is_named(tmp_path, has_ids):
    rows = SALES if has_ids else SALES.drop(columns="transaction_id")
    assert month(tmp_path, rows).warnings == ""
    found = month(tmp_path, rows.assign(job=1), day_of(rows).assign(job=2))
    assert f"Every line of {ago(9)} appears twice" in found.warnings
    assert found.counts["duplicate"] == 0
