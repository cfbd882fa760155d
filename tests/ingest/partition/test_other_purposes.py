"""Files, columns and words that look like ours, but serve another purpose."""

import pyarrow as pa
import pytest

from invopt.domain.days import to_day
from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.domain.records import NEVER
from invopt.runtime.errors import InvoptError
from tests.ingest.partition.folders import AS_OF, HEADER, Ingested, ago, steady

STOCK = f"date,store_id,item_id,on_hand\n{ago(1)},S1,A,5\n"


def read(folder, files, **settings):
    return Ingested(folder, {"transactions.csv": HEADER + steady(30)} | files, **settings)


def sales(folder, titles, cells):
    """Sixty lines, whose further cells take turns."""
    rows = [f"{row},{cells[at % len(cells)]}\n" for at, row in enumerate(steady(30).split())]
    return read(folder, {"transactions.csv": f"{HEADER.strip()},{titles}\n{''.join(rows)}"})


@pytest.mark.parametrize(
    ("table", "files"),
    [
        ("stock", {"stock.csv": "ticker,close\nABC,1\n"}),
        ("stock", {"stock.xls": "old"}),
        ("stock", {"stock.csv": STOCK, "stock.txt": "notes"}),
        ("events", {"events.csv": "2026-01-05,Jane Roe,login\n"}),
        ("events", {"events/party.jpg": "photo"}),
        ("events", {"events/log.json": "{}"}),
        ("stockouts", {"stockouts.csv": ""}),
    ],
)
def test_an_unrelated_file_only_brings_a_warning(tmp_path, table, files):
    found = read(tmp_path, files)
    assert f"No {table} table is used" in found.warnings
    assert "Roe" not in found.warnings
    assert found.counts["used"] == 60


@pytest.mark.parametrize(
    ("files", "columns"),
    [
        ({"stock/1.csv": STOCK, "stock/2.csv": "ticker,close\n"}, {}),
        ({"stock/1.csv": STOCK, "stock/2.xls": "old"}, {}),
        ({"stock.parquet": "PAR1 and no more"}, {}),
        ({"stock.csv": "ticker,close\n"}, {"stock": {"on_hand": "Shelf"}}),
    ],
)
def test_a_table_that_is_meant_must_be_sound(tmp_path, files, columns):
    with pytest.raises(InvoptError, match="stock"):
        read(tmp_path, files, columns=columns)


def test_a_date_that_stands_for_none_cancels_nothing(tmp_path):
    nones = ["1753-01-01T00:00:00", "01/01/1900 12:00 AM", "31.12.9999", "19000101", "01-JAN-1970"]
    assert sales(tmp_path, "cancelled_at", [*nones, ago(1)]).counts["used"] == 50


def test_a_diagnosis_is_no_write_off(tmp_path):
    reasons = ["Hair loss", "Liver damage", "Broken arm", "Damaged in transit", "Write-off"]
    found = sales(tmp_path, "Reason", reasons)
    assert found.counts["used"] == 36
    assert "Hair" not in found.warnings


@pytest.mark.parametrize("word", ["Purchase", "RECEIPT"])
def test_at_a_till_a_purchase_is_a_sale(tmp_path, word):
    found = sales(tmp_path, "Type", [word] * 5 + ["Waste"])
    assert found.counts["used"] == 50
    assert "are taken as sales" in found.warnings


def test_a_second_column_of_types_is_named(tmp_path):
    found = sales(tmp_path, "Type,Movement", ["Rx,Sale", "Rx,Waste"])
    assert 'transaction_type = "Movement"' in found.warnings


def test_a_ledger_with_a_column_for_each_direction(tmp_path):
    rows = steady(30).replace("\n", ",\n") + f"{ago(3)},S1,C,,50\n" * 9
    found = read(tmp_path, {"transactions.csv": f"date,store,item,Qty Out,Qty In\n{rows}"})
    assert [found.counts[fate] for fate in ("used", "excluded", "rejected")] == [60, 9, 0]


@pytest.mark.parametrize(
    ("title", "cells", "warning"),
    [
        ("Active", ["amoxicillin", "0", "ibuprofen"], "not understood"),
        ("Status", ["Rx", "D", "OTC"], "not understood"),
        ("MOQ", ["1 case", "5", ""], "read as blank: 1"),
        ("Blocked", ["no", "yes", "no"], 'discontinued = "Blocked"'),
    ],
)
def test_a_column_of_another_meaning_costs_no_item(tmp_path, title, cells, warning):
    rows = "".join(f"{item},1,1,{cell}\n" for item, cell in zip("ABC", cells, strict=True))
    found = read(tmp_path, {"items.csv": f"item_id,unit_cost,pack_size,{title}\n{rows}"})
    assert found.chain.items.active.all()
    assert warning in found.warnings
    assert "not planned" not in found.warnings


def test_a_bad_min_refuses_a_division_only_where_it_may_be_locked(tmp_path):
    found = read(tmp_path / "a", {"store_items.csv": "store,item,Min,Max\nS1,A,2 pk,5\n"})
    assert not found.split.refused
    assert found.history().store_items[2].tolist() == [UNSET]
    locked = "store,item,Min,Max,locked\nS1,A,2 pk,5,yes\n"
    assert read(tmp_path / "b", {"store_items.csv": locked}).split.refused


@pytest.mark.parametrize(
    ("title", "units"), [("Qty Ordered", 7), ("Open Qty", 10), ("quantity", 7)]
)
def test_only_what_is_still_to_come_is_on_order(tmp_path, title, units):
    cells = ["10,3,Partially received", "20,0,Cancelled", "40,0,Closed"]
    rows = "".join(f"S1,A,{ago(-1)},{cell}\n" for cell in cells)
    found = read(
        tmp_path, {"open_orders.csv": f"store,item,due,{title},Qty Received,Status\n{rows}"}
    )
    assert found.history().open_orders.quantity.tolist() == [units * BASE_UNITS]
    assert found.counts["open_orders_outside"] == 2
    assert ("ordered_quantity" in found.warnings) == (title == "quantity")


@pytest.mark.parametrize(
    ("text", "days"),
    [("02/2026", 26), ("2026-Feb", 26), ("0000-00-00", None), ("1900-01-01", None)],
)
def test_expiry_as_packs_and_databases_write_it(tmp_path, text, days):
    stock = f"date,store,item,on_hand,expiry\n{ago(1)},S1,A,5,{text}\n"
    lots = read(tmp_path, {"stock.csv": stock}).history().lots
    assert lots[3].tolist() == [to_day(AS_OF) + days if days else NEVER]


def test_a_stockout_may_be_ongoing(tmp_path):
    found = read(tmp_path, {"stockouts.csv": f"item,start,end\nA,{ago(5)},Ongoing\n"})
    assert found.counts["stockouts_used"] == 1


@pytest.mark.parametrize(
    "titles", ["Order Status,Fill Status", "Status,Status", "Reason,Reason Code", "Void,Void Flag"]
)
def test_two_optional_columns_of_one_meaning_stop_no_run(tmp_path, titles):
    found = sales(tmp_path, titles, [","])
    assert found.counts["used"] == 60
    assert "is not read. To choose" in found.warnings


def test_a_purchase_by_a_customer_is_a_sale(tmp_path):
    found = sales(tmp_path, "Type", ["Counter sale", "In-store purchase", "Online purchase"])
    assert found.counts["used"] == 60


def test_a_list_of_categories_is_passed_over(tmp_path):
    items = {"item_id": ["C"], "unit_cost": [1], "pack_size": [1], "category": [["cold", "flu"]]}
    assert read(tmp_path, {"items.parquet": pa.table(items)}).counts["used"] == 60


def test_the_dates_of_a_row_sent_twice_decide_nothing(tmp_path):
    items = "item_id,unit_cost,pack_size,Start Date\n" + "C,1,1,1/2/2020\n" * 2
    assert read(tmp_path, {"items.csv": items}).counts["used"] == 60
