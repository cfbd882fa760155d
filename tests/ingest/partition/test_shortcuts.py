"""Rows that are skipped for speed must make no difference."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.spill import Kept, read_segments, rows_of, write_spill
from invopt.ingest.records import stock
from invopt.ingest.records.filters import UNREADABLE
from invopt.ingest.records.repeats import LOT_COLUMNS, Sender, without_resent
from invopt.ingest.records.thinning import thinned_stock
from invopt.storage.location import Location
from tests.ingest.partition.folders import HEADER, ITEMS, Ingested, ago, steady

WINDOW = range(20, 24)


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


class Successors(SimpleNamespace):
    def __len__(self):
        return len(self.successor)


def what_is_kept(rows, items):
    notes = ReadNotes()
    rows, lost = stock.whole_counts(rows)
    lots = stock.lots_of(without_resent(rows, Sender("stock", "lot", ["a", "b"]), notes))
    tables = (
        stock.telling_counts(stock.counts_of(lots, items), range(3, WINDOW.stop)),
        stock.latest_lots(lots, items, WINDOW.stop),
        stock.lots_since(lots, WINDOW.start),
    )
    return lost, notes.messages(), [[column.tolist() for column in table] for table in tables]


@given(st.integers(0, 10**6), st.sampled_from([0, 0, 0.03]), st.booleans(), st.booleans())
def test_thinned_stock_gives_the_same_records(tmp_path_factory, seed, repeats, replaced, shuffled):
    random = np.random.default_rng(seed)
    day, item, lot = np.indices((WINDOW.stop, 4, 2)).reshape(3, -1)
    copies = (random.random(len(day)) < np.where(lot, 0.05, 0.8)) * 1
    at = np.repeat(np.arange(len(day)), copies + (random.random(len(day)) < repeats))
    at = random.permutation(at) if shuffled and seed % 2 else at
    units = random.choice([5, 0, -9, UNREADABLE], len(at), p=[0.91, 0.03, 0.03, 0.03])
    columns = np.stack([day[at], units, np.arange(len(at)), lot[at] * 99])
    batches = [
        Kept(
            file,
            np.zeros(len(part), np.int32),
            item[at[part]].astype(np.int32),
            [*columns[:, part]],
        )
        for file, part in enumerate(np.array_split(np.arange(len(at)), 2))
    ]
    folder = Location.of(tmp_path_factory.getbasetemp())
    spills = [write_spill([kept], 1, folder / f"stock-{kept.file}") for kept in batches]
    [segments] = read_segments(spills, [0])
    items = Successors(successor=np.array([int(replaced), 1, 2, 3], np.int32))

    whole, thinned = rows_of(segments, LOT_COLUMNS), thinned_stock(segments, items, WINDOW)
    assert what_is_kept(thinned, items) == what_is_kept(whole, items)
    assert repeats or shuffled or len(thinned.item) < len(whole.item)
