"""What users of replenishment tools have reported, and what must come of it."""

import gzip
import io
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from invopt.domain.days import to_day
from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.runtime.errors import InvoptError
from tests.ingest.partition.folders import AS_OF, HEADER, ITEMS, STORES, Ingested, ago, steady

WITH_ID = "date,store_id,item_id,quantity,transaction_id\n"


def ingest(folder, rows="", files=None, **options):
    return Ingested(
        folder, {"transactions.csv": HEADER + rows + steady(), **(files or {})}, **options
    )


def test_the_days_since_the_last_sale_are_in_the_history(tmp_path):
    found = ingest(tmp_path, f"{ago(300)},S2,A,1\n{ago(100)},S1,A,30\n")
    history = found.history()
    assert (history.first_day, history.as_of_day) == (to_day(AS_OF) - 220, to_day(AS_OF))
    assert found.lines() == [(ago(100), 30)]


def test_lines_are_in_time_order_with_ties_in_file_order(tmp_path):
    rows = f"{ago(2)},S1,A,9\n{ago(2)},S1,A,3\n{ago(5)},S1,A,7\n{ago(2)},S1,A,9\n"
    assert [quantity for _, quantity in ingest(tmp_path, rows).lines()] == [7, 9, 3, 9]


def test_the_first_day_does_not_depend_on_the_chosen_divisions(tmp_path):
    found = ingest(tmp_path, f"{ago(150)},S2,A,1\n", divisions=["001"])
    assert found.history().first_day == to_day(AS_OF) - 150
    assert found.counts["outside"] == 101


@pytest.mark.parametrize("packed", [False, True])
def test_an_export_delivered_twice_counts_once(tmp_path, packed):
    text = (HEADER + steady()).encode()
    copies = [gzip.compress(text, mtime=time) if packed else text for time in (1, 2)]
    found = Ingested(tmp_path, dict(zip(["transactions/a", "transactions/b"], copies, strict=True)))
    assert (found.counts["used"], found.counts["duplicate"]) == (200, 200)
    assert "transactions/b is identical to transactions/a" in found.warnings


def test_identical_lines_count_once_only_if_they_share_an_id(tmp_path):
    day = f"{ago(1)},S1"
    files = {
        "transactions/a.csv": WITH_ID + f"{day},A,30,007\n{day},B,30,007\n{day},A,5,\n{day},A,5,\n",
        "transactions/b.parquet": pa.table(
            {
                "date": [date(2026, 2, 1)] * 3,
                "store_id": ["S1"] * 3,
                "item_id": ["A", "A", "B"],
                "quantity": [30, 30, -30],
                "transaction_id": [7, 8, 7],
            }
        ),
    }
    found = Ingested(tmp_path, files, divisions=["001"])
    assert [quantity for _, quantity in found.lines()] == [30, 5, 5, 30]
    assert found.lines("B") == []
    assert found.counts["duplicate"] == 1


@pytest.mark.parametrize("id_", ["NULL", "4.58E+10"])
def test_a_placeholder_is_no_transaction_id(tmp_path, id_):
    found = Ingested(tmp_path, {"transactions.csv": WITH_ID + f"{ago(1)},S1,A,5,{id_}\n" * 2})
    assert found.counts["used"] == 2


def test_overlapping_exports_without_ids_are_named(tmp_path):
    lines = steady().splitlines(keepends=True)
    files = {"transactions/jan.csv": lines[:120], "transactions/feb.csv": lines[100:]}
    found = Ingested(tmp_path, {name: HEADER + "".join(rows) for name, rows in files.items()})
    assert (
        "transactions/feb.csv and transactions/jan.csv seem to overlap: 20 lines" in found.warnings
    )


def test_chance_twins_in_two_files_are_no_overlap(tmp_path):
    files = {
        f"transactions/{shift}.csv": HEADER
        + "".join(f"{ago(day)},S1,A,{1 + shift * (day % 3)}\n" for day in range(1, 90))
        for shift in (0, 1)
    }
    assert "overlap" not in Ingested(tmp_path, files).warnings


def test_an_amended_line_in_a_later_export_is_named(tmp_path):
    files = {f"transactions/{q}.csv": WITH_ID + f"{ago(1)},S1,A,{q},T1\n" for q in (30, 60)}
    assert "same transaction_id" in Ingested(tmp_path, files).warnings


@pytest.mark.parametrize(
    ("settings", "left", "warned"),
    [
        ({}, [1, 8], True),
        ({"sale_types": ["sale"]}, [1], False),
        ({"excluded_types": ["WOFF", "transfer"]}, [1], False),
    ],
)
def test_types_of_line(tmp_path, settings, left, warned):
    kinds = [(1, "Sale"), (2, "SALE"), (4, "Transfer"), (8, "woff"), (2, "Return")]
    rows = "".join(f"{ago(1)},S1,A,{quantity},{kind}\n" for quantity, kind in kinds)
    mapping = {"transactions": {"transaction_type": "Code"}}
    files = {"transactions.csv": "date,store_id,item_id,quantity,Code\n" + rows}
    found = Ingested(tmp_path, files, columns=mapping, **settings)
    assert [quantity for _, quantity in found.lines()] == left
    assert found.counts["excluded"] == 3 - len(left)
    assert ("'woff'" in found.warnings) == warned


def test_types_without_a_type_column_are_an_error(tmp_path):
    with pytest.raises(InvoptError, match="no column transaction_type"):
        ingest(tmp_path, excluded_types=["X"])


def test_fractions_are_whole_base_units(tmp_path):
    table = {"date": [ago(1)] * 2, "store_id": ["S1"] * 2, "item_id": ["A"] * 2}
    table["quantity"] = pa.array([1.11, 0.3], pa.float32())
    found = Ingested(tmp_path, {"transactions.parquet": pa.table(table)})
    assert list(found.history().lines.quantity) == [11_100, 3_000]
    assert found.chain.items.pack_size[2] == 85_000


def test_a_few_bad_lines_are_set_aside_with_row_and_reason(tmp_path):
    rows = f"\n{ago(1)},S9,A,1\nsoon,S1,A,1\n{ago(1)},S2,Z,1\n1,2,3,4,5\n{ago(1)},S2,A,2e9\n"
    found = ingest(tmp_path, rows + f"{ago(900)},S9,Z,x\n", max_rejected_share=0.05)
    assert found.rejects("") == [
        ("transactions.csv", 3, "store_id 'S9' is not in stores"),
        ("transactions.csv", 6, "has 5 cells, not 4; quote cells that hold the delimiter"),
    ]
    assert found.rejects("001") == [("transactions.csv", 4, "date 'soon' is not a date")]
    assert found.rejects("002") == [
        ("transactions.csv", 5, "item_id 'Z' is not in items"),
        ("transactions.csv", 7, "quantity 2,000,000,000 must be at most 1,000,000,000"),
    ]
    assert (found.counts["rejected"], found.split.refused) == (5, {})


def test_past_the_share_only_that_division_is_refused(tmp_path):
    refused = ingest(tmp_path, f"{ago(1)},S2,4.58E+10,1\n" * 10).split.refused
    assert list(refused) == ["002"]
    assert "max_rejected_share" in refused["002"]
    assert "scientific notation" in refused["002"]


def test_unknown_stores_count_against_every_division_however_chosen(tmp_path):
    rows = f"{ago(1)},S9,A,1\n" * 50
    for name, chosen in (("all", None), ("one", ["001"])):
        assert ingest(tmp_path / name, rows, divisions=chosen).split.rejected_share["001"] == 0.2


@pytest.mark.parametrize("form", ["csv", "parquet"])
@pytest.mark.parametrize("as_of", [date(2026, 4, 1), date(2028, 1, 1)])
def test_data_that_end_long_before_are_an_error(tmp_path, as_of, form):
    text = HEADER + steady()
    content = text if form == "csv" else pyarrow.csv.read_csv(io.BytesIO(text.encode()))
    with pytest.raises(InvoptError, match=r"end on 2026-02-01.*--as-of 2026-02-02"):
        Ingested(tmp_path, {f"transactions.{form}": content}, as_of=as_of)


def test_a_stray_late_line_does_not_hide_that_a_division_has_stopped(tmp_path):
    old = "".join(f"{ago(day)},S2,A,1\n" * 20 for day in range(60, 220))
    rows = HEADER + steady(stores=["S1"]) + old + f"{ago(1)},S2,A,1\n"
    refused = Ingested(tmp_path, {"transactions.csv": rows}).split.refused
    assert list(refused) == ["002"]
    assert f"end on {ago(60)}" in refused["002"]


def parquet_bytes():
    sink = io.BytesIO()
    pq.write_table(pyarrow.csv.read_csv(io.BytesIO((HEADER + steady()).encode())), sink)
    return sink.getvalue()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", HEADER + steady() + f"{ago(1)},S"),
        ("a.csv", HEADER + steady() + f"{ago(1)},S1,A,"),
        ("a.csv", HEADER + steady() + f'{ago(1)},S1,A,"3'),
        ("a.csv", HEADER + steady() + "\0" * 4096),
        ("a.csv", ""),
        ("a.csv", (HEADER + steady()).encode("utf-16")[:-1]),
        ("a.csv.gz", gzip.compress((HEADER + steady()).encode())[:-20]),
        ("a.parquet", parquet_bytes()[:-30]),
        ("a.parquet", parquet_bytes()[:4] + b"\xff" * 60 + parquet_bytes()[64:]),
        ("a.xlsx", b"PK\x03\x04 and no more"),
    ],
    ids=range(10),
)
def test_a_cut_off_or_corrupt_file_is_named(tmp_path, name, content):
    files = {"transactions/good.csv": HEADER + steady(), f"transactions/{name}": content}
    with pytest.raises(InvoptError, match=f"transactions/{name} is cut off or corrupt"):
        Ingested(tmp_path, files)


@pytest.mark.parametrize("id_", ["../x", "A/B", "NA", "=1+1", "null", "Total", "x" * 300, "1E5"])
def test_an_odd_id_is_just_an_id(tmp_path, id_):
    files = {
        "stores.csv": STORES + f"{id_},{id_},Mon,1\n",
        "items.csv": ITEMS + f"{id_},1,1\n",
    }
    found = ingest(tmp_path, f"{ago(1)},{id_},{id_},4\n", files)
    assert found.lines(id_, id_) == [(ago(1), 4)]
    assert {path.name for path in tmp_path.iterdir()} == {"data", "scratch"}


def test_history_moves_along_a_chain_of_successors(tmp_path):
    items = "item_id,unit_cost,pack_size,replaced_by\nA,1,1,D\nB,1,1,\nC,1,1,\nD,1,1,B\n"
    sales = [(9, "B", 1), (8, "A", 2), (7, "D", 3), (7, "B", 4), (7, "A", 5), (6, "B", 2)]
    rows = "".join(f"{ago(d)},S1,{item},{q}\n" for d, item, q in [*sales, (5, "A", -2)])
    found = ingest(tmp_path, rows, {"items.csv": items})
    assert found.lines("B") == [(ago(9), 1), (ago(7), 3), (ago(7), 4), (ago(7), 5), (ago(6), 2)]
    assert found.lines("A") == found.lines("D") == []
    assert (np.diff(found.history().lines.item) >= 0).all()


OVERRIDES = "Store #,NDC,Shelf capacity,current_reorder_point,locked\n"


def test_store_items_reach_their_store(tmp_path):
    rows = "S1,C,2.5,,yes\nS2,A,,7,\nS1,A,,30,\nS1,A,,30,no\nS1,gone,,1,\n"
    found = ingest(tmp_path, files={"store_items.csv": OVERRIDES + rows})
    listed = found.history().store_items
    assert list(listed.item) == [0, 2]
    np.testing.assert_equal(listed.shelf_capacity, [np.nan, 2.5])
    assert list(listed.current_reorder_point) == [30 * BASE_UNITS, UNSET]
    assert (list(listed.locked), list(listed.max_order_up_to)) == ([False, True], [UNSET] * 2)
    assert found.rejects("001") == [("store_items.csv", 6, "item_id 'gone' is not in items")]
    assert found.split.refused == {}


def test_a_strict_reorder_point_is_converted(tmp_path):
    files = {"store_items.csv": OVERRIDES + "S1,A,,30,\n"}
    found = ingest(tmp_path, files=files, export={"orders_when": "below"})
    assert list(found.history().store_items.current_reorder_point) == [29 * BASE_UNITS]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("S1,A,,30,maybe\n", "row 2: locked 'maybe'"), ("S1,A,,30,\nS1,A,,31,\n", "row 3: the pair")],
)
def test_a_doubtful_override_stops_its_division(tmp_path, rows, cause):
    refused = ingest(tmp_path, files={"store_items.csv": OVERRIDES + rows}).split.refused
    assert list(refused) == ["001"]
    assert cause in refused["001"]
