"""The same lines give the same split, however they are laid out and cut up."""

import csv
import gzip
import io
import pickle
import random
from collections import Counter
from datetime import date

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.domain.days import to_day
from invopt.domain.settings.load import Settings
from invopt.ingest.clean import intake
from invopt.ingest.partition.split import split_by_store
from invopt.ingest.source import open_source
from invopt.ingest.sources import parquet, records
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from tests.ingest.partition.folders import AS_OF, HEADER, ITEMS, STORES, Ingested, ago, steady
from tests.ingest.partition.naive import net


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(records, "BLOCK_BYTES", 701)
    monkeypatch.setattr(parquet, "PIECE_ROWS", 37)
    monkeypatch.setattr(intake, "JOB_LINES", 60)


def sales():
    draw = random.Random(1)
    rows = [
        (ago(draw.randint(1, 400)), draw.choice(["S1", "S2"]), draw.choice("ABC"), quantity)
        for quantity in draw.choices([30, 60, 2.5, -30], k=400)
    ]
    return pd.DataFrame(rows, columns=HEADER.strip().split(",")).sort_values("date")


def text(frame, **options):
    return frame.to_csv(index=False, **options)


def table(frame):
    return pa.Table.from_pandas(frame, preserve_index=False)


def typed(frame):
    return frame.assign(date=pd.to_datetime(frame["date"]))


def workbook(frame):
    sink = io.BytesIO()
    typed(frame).to_excel(sink, index=False, startrow=2, startcol=1)
    return sink.getvalue()


LAYOUTS = {
    "shuffled": lambda f: {"transactions.csv": text(f.sample(frac=1, random_state=0))},
    "parquet": lambda f: {"transactions.parquet": table(typed(f))},
    "text dates": lambda f: {"transactions.parquet": table(f)},
    "gzip": lambda f: {"Transactions.CSV.gz": gzip.compress(text(f).encode())},
    "utf-16": lambda f: {"transactions.txt": text(f, sep="\t").encode("utf-16")},
    "xlsx": lambda f: {"transactions.xlsx": workbook(f)},
    "european": lambda f: {
        "transactions.csv": text(
            typed(f), sep=";", decimal=",", date_format="%d/%m/%Y", lineterminator="\r\n"
        )
    },
    "a day-first file a day": lambda f: {
        f"transactions/{day}.csv": text(typed(part), date_format="%d/%m/%y")
        for day, part in f.groupby("date")
    },
    "hive": lambda f: {
        f"transactions/store_id={store}/date={day}/0.parquet": table(part[["item_id", "quantity"]])
        for (store, day), part in f.groupby(["store_id", "date"])
    },
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return Ingested(tmp_path_factory.mktemp("clean"), {"transactions.csv": text(sales())})


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_split(tmp_path, clean, small_pieces, layout):
    found = Ingested(tmp_path, LAYOUTS[layout](sales()))
    assert found.split.store_fingerprints == clean.split.store_fingerprints
    assert sorted(found.lines()) == sorted(clean.lines())
    assert found.history().first_day == clean.history().first_day
    assert (found.counts, found.warnings) == (clean.counts, "")


def test_tables_in_memory_give_the_same_split(tmp_path, clean, small_pieces):
    data = {
        "transactions": typed(sales()).assign(patient=object()),
        "stores": pd.read_csv(io.StringIO(STORES), dtype=str).set_index("store_id"),
        "items": table(pd.read_csv(io.StringIO(ITEMS))),
    }
    source, end = open_source(data, Settings()), to_day(AS_OF)
    scratch = Location(f"memory://{tmp_path.name}")
    split = split_by_store(source, end - 220, end, ["002"], scratch, InProcess(), Settings())
    split = pickle.loads(pickle.dumps(split))
    assert split.store_fingerprints == {"S2": clean.split.store_fingerprints["S2"]}
    history = split.history(source.chain.stores[1], source.chain.items, end, 220)
    assert list(history.lines.quantity) == list(clean.history("S2").lines.quantity)


def test_a_changed_line_changes_only_its_stores_fingerprint(tmp_path, clean):
    found = Ingested(tmp_path, {"transactions.csv": text(sales()) + f"{ago(1)},S2,A,1\n"})
    before, after = clean.split.store_fingerprints, found.split.store_fingerprints
    assert (before["S1"] == after["S1"], before["S2"] == after["S2"]) == (True, False)
    assert found.split.files["transactions.csv"] != clean.split.files["transactions.csv"]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_rows_keep_their_numbers_across_pieces_and_quoted_line_breaks(
    tmp_path, small_pieces, line_end
):
    sink, bad = io.StringIO(), []
    writer = csv.writer(sink, lineterminator="\r\n")
    writer.writerows([["Sales"], [], ["note", *HEADER.strip().split(",")]])
    for row in range(4, 400):
        bad += [row] * (row % 37 == 0)
        note = f'say "hi"\n{ago(1)},S1,A,999\n' if row % 3 else ""
        writer.writerow([note, ago(1), "S1", "Z" if row in bad else "A", 1] if row % 50 else [])
    found = Ingested(tmp_path, {"transactions.csv": sink.getvalue().replace("\r\n", line_end)})
    assert [row for _, row, _ in found.rejects("001")] == bad
    assert found.lines() == [(ago(1), 1)] * (396 - 7 - len(bad))


def test_a_stray_quote_costs_only_its_own_row(tmp_path, small_pieces):
    rows = f'{ago(1)},S1,"A,1\n' + steady() + f'{ago(1)},S1,"B",2\n'
    found = Ingested(tmp_path, {"transactions.csv": HEADER + rows})
    assert (found.counts["used"], found.counts["rejected"]) == (201, 1)


def test_files_that_disagree_on_the_date_order_are_refused(tmp_path, small_pieces):
    files = {
        "transactions/a.csv": HEADER + "25/01/2026,S1,A,1\n",
        "transactions/b.csv": HEADER + "01/26/2026,S1,A,1\n",
    }
    with pytest.raises(InvoptError, match=r"a\.csv, row 2.*b\.csv, row 2.*input\.date_order"):
        Ingested(tmp_path, files)


def test_old_history_is_not_loaded(tmp_path, clean):
    sink = io.BytesIO()
    pq.write_table(table(typed(sales())), sink, row_group_size=50)
    spoilt = sink.getvalue()[:4] + b"\xff" * 200 + sink.getvalue()[204:]
    files = {"transactions/all.parquet": spoilt, "transactions/year=2019/a.csv": "unreadable"}
    found = Ingested(tmp_path, files)
    assert found.counts.items() <= clean.counts.items()
    assert "before the history are not used" in found.warnings


ROWS = st.tuples(
    st.sampled_from([ago(1), ago(2), ago(220), ago(221), ago(0), "never", ""]),
    st.sampled_from(["S1", "S1", "S1", "S2", "S9"]),
    st.sampled_from(["A", "A", "B", "Z"]),
    st.sampled_from(["5", "7", "-5", "-1", "0", "x"]),
    st.sampled_from(["", "T1"]),
    st.sampled_from(["sale", "sale", "sale", "transfer"]),
)


@given(st.lists(ROWS, min_size=10, max_size=60))
def test_every_row_is_counted_under_its_fate(tmp_path_factory, rows):
    rows += [(ago(1), "S1", "C", "1", "T1", "sale")] * 2
    rows += [(ago(2), "S1", "C", "1", "", "sale")] * 60  # or it might be a ledger
    expected = dict.fromkeys(["outside", "excluded", "rejected", "duplicate"], 0)
    seen, pairs, parts = set(), {}, Counter()
    for row in rows:
        day, store, item, quantity, id_, kind = row
        if day in (ago(221), ago(0)) or store == "S2":
            expected["outside"] += 1
        elif kind == "transfer":
            expected["excluded"] += 1
        elif day in ("never", "") or store == "S9" or item == "Z" or quantity == "x":
            expected["rejected"] += 1
        elif quantity == "0":
            expected["excluded"] += 1
        elif id_ and row in seen:
            expected["duplicate"] += 1
        else:
            seen.add(row)
            pairs.setdefault(item, []).append((day, int(quantity)))
            if id_:
                parts[item, day, quantity[0] == "-"] += 1
    kept, joined = sum(map(len, pairs.values())), parts.total() - len(parts)
    if not joined:
        expected["used"] = sum(len(net(lines)) for lines in pairs.values())
        expected["netted"] = kept - expected["used"]
    expected["joined_parts"] = joined

    content = "date,store_id,item_id,quantity,transaction_id,type\n"
    content += "".join(",".join(row) + "\n" for row in rows)
    folder = tmp_path_factory.mktemp("fates")
    found = Ingested(
        folder, {"transactions.csv": content}, divisions=["001"], repeated_rows_are="duplicates"
    )
    assert {fate: found.counts[fate] for fate in expected} == expected
    assert found.counts["read"] == len(rows)
    assert len(found.rejects("") + found.rejects("001")) == expected["rejected"]


@pytest.mark.parametrize(
    ("name", "as_of", "rows"),
    [
        ("nhs-pharmacy", date(2015, 6, 1), 40_466),
        ("kroger-grocery", date(2017, 8, 14), 602_887),
        ("online-retail", date(2011, 7, 11), 261_392),
    ],
)
def test_real_data_read_as_they_are(shared, tmp_path, name, as_of, rows):
    files = {path.name: path.read_bytes() for path in (shared / "data" / name).iterdir()}
    found = Ingested(tmp_path, files, as_of=as_of)
    assert (found.counts["read"], found.counts["duplicate"], found.counts["rejected"]) == (
        rows,
        0,
        0,
    )
    assert found.split.refused == {}
