"""Rows that are skipped for speed must make no difference."""

from datetime import date

import pyarrow as pa
import pyarrow.csv
import pytest

from tests.ingest.partition.folders import HEADER, ITEMS, Ingested, ago, steady


def sales(store, days, item="A"):
    return [(date.fromisoformat(ago(day)), store, item, 1.0) for day in days]


def as_files(table, parts, measure, kind):
    files = {}
    for number, rows in enumerate(parts):
        columns = map(list, zip(*rows, strict=True))
        content = pa.table(
            dict(zip(("date", "store_id", "item_id", measure), columns, strict=True))
        )
        if kind == "csv":
            sink = pa.BufferOutputStream()
            pyarrow.csv.write_csv(content, sink)
            content = sink.getvalue().to_pybytes()
        files[f"{table}/{number}.{kind}"] = content
    return files


@pytest.mark.parametrize("odd", ["unknown store", "no date", "grouped", "few blanks"])
def test_a_division_out_of_parquet_is_as_out_of_csv_whose_every_row_is_parsed(tmp_path, odd):
    mixed = [
        row for day in range(60, 0, -1) for store in ("S1", "S2") for row in sales(store, [day])
    ]
    others = sales("S2", range(230, -3, -1), "B")
    strays = {
        "unknown store": others[:100] + sales("S9", [3, 4]),
        "no date": [*others[:100], (None, "S2", "A", 1.0)],
        "grouped": others[:1] + sales(None, range(1, 60)) + mixed[:1] + sales(None, [7, 8], "C"),
        "few blanks": others[:100] + sales(None, [5, 6, 7], "C"),
    }
    parts = [mixed, others, strays[odd]]
    found = [
        Ingested(
            tmp_path / kind,
            as_files("transactions", parts, "quantity", kind)
            | as_files("stock", parts[:2], "on_hand", kind),
            divisions=["001"],
        )
        for kind in ("csv", "parquet")
    ]
    plain, quick = (
        (
            one.counts,
            one.split.first_day,
            one.split.rejected_share,
            one.split.store_fingerprints,
            [reason for _, _, reason in one.rejects("")],
        )
        for one in found
    )
    assert quick == plain
    assert bool(quick[-1]) == (odd in ("unknown store", "few blanks"))


def test_old_counts_that_tell_nothing_still_show_that_a_day_was_not_sent_twice(tmp_path):
    items = ITEMS + "D,1,1\n"
    rows = [(400, item) for item in "AABBCCD"] + [(399, "D"), (398, "D")]
    counts = "".join(f"{ago(days)},S1,{item},5\n" for days, item in [(401, "D"), *rows])
    files = {"stock.csv": "date,store_id,item_id,on_hand\n" + counts, "items.csv": items}
    found = Ingested(tmp_path, files | {"transactions.csv": HEADER + steady()})
    assert found.counts["stock_duplicate"] == 0
