"""The tables that are kept by hand."""

import io
from datetime import date

import openpyxl
import pytest

from invopt.domain.settings.load import load_settings
from invopt.domain.stores import Store
from invopt.ingest.source import open_source
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location
from tests.ingest.partition.folders import HEADER, ITEMS, STORES, write

NAMED = "item_id,name,unit_cost,pack_size\n007,Crème,1234.5,30\nB,b,0.25,8.5\n"


@pytest.fixture
def source(tmp_path):
    def source(files, **settings):
        tables = {name.partition(".")[0].lower() for name in files}
        defaults = {"stores": STORES, "items": ITEMS, "transactions": HEADER}
        write(
            tmp_path, {f"{n}.csv": text for n, text in defaults.items() if n not in tables} | files
        )
        return open_source(Location.of(tmp_path), load_settings({"input": settings}))

    return source


def workbook(sheets, formats=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cell, shown in formats:
        sheet[cell].number_format = shown
    sink = io.BytesIO()
    book.save(sink)
    return sink.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(NAMED.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(NAMED.replace(",", delimiter) for delimiter in (";", "\t", "|", " , ")),
        NAMED.replace("\n", "\r"),
        NAMED.replace("\n", ",,\n"),
        NAMED.strip(),
        NAMED.replace("007", '="007"'),
        NAMED.replace("Crème", "Cre\u0300me\xa0"),
        'sep=;\n"Prices, 2026";;\n\nNDC;Drug Name;UNIT COST (€);Pack-Size\n'
        "007;Crème;1.234,50 €;30\n;;;\n  \nB;b;0,25 €;8,5\nTotal;;1.234,75 €;38,5\nPrinted today\n",
        'item_id, name, unit_cost, pack_size\n007, Crème, "$1,234.50", 30\nB, "b", $.25, 8.5\n',
        NAMED + NAMED,
        NAMED.replace("\n007", "\n,text,USD,-\n007"),
        NAMED + ",,1234.75,38.5\n",
    ],
)
def test_a_file_as_people_save_it_reads_as_a_clean_one(source, content):
    items = source({"Items.csv": content}).chain.items
    assert (list(items.item_id), list(items.name)) == (["007", "B"], ["Crème", "b"])
    assert (list(items.unit_cost), list(items.pack_size)) == ([1234.5, 0.25], [300_000, 85_000])


def test_a_code_page_is_assumed_aloud_or_configured(source):
    files = {"items.csv": NAMED.replace("Crème", "Крем").encode("cp1251")}
    assert "input.encoding" in source(files).warnings[0]
    found = source(files, encoding="cp1251")
    assert (found.chain.items.name[0], found.warnings) == ("Крем", [])


def test_a_workbook_keeps_the_zeros_that_it_shows(source):
    rows = [
        ["Our stores"],
        ["Store #", "Store", "Div", "Delivery Days", "Lead Time (days)", "Opened"],
        [12, "High St", 1, "MWF", 2.0, date(2020, 3, 4)],
        [],
        ["Total", None, None, None, "=SUM(E3:E3)"],
    ]
    content = workbook({"Notes": [["Ask first"]], "List": rows}, [("C3", "000")])
    expected = Store("12", "001", "main", (0, 2, 4), 2, date(2020, 3, 4))
    assert source({"stores.xlsx": content}).chain.stores == (expected,)


def test_a_number_in_a_workbook_is_never_ambiguous(source):
    rows = [["item_id", "unit_cost", "pack_size"], ["A", 1.125, 1], ["=1+1", "2,5", 1]]
    items = source({"items.xlsx": workbook({"a": rows})}).chain.items
    assert dict(zip(items.item_id, items.unit_cost, strict=True)) == {"A": 1.125, "=1+1": 2.5}


def test_a_mapping_settles_which_column_is_meant(source):
    files = {"items.csv": "SKU,NDC,unit_cost,pack_size\nA,B,1,1\n"}
    with pytest.raises(InvoptError, match=r"'SKU' and 'NDC'.*input\.columns\.items"):
        source(files)
    assert list(source(files, columns={"items": {"item_id": "ndc"}}).chain.items.item_id) == ["B"]


@pytest.mark.parametrize(
    ("mapping", "meant"), [({"item": {}}, "items"), ({"items": {"unitcost": "C"}}, "unit_cost")]
)
def test_a_misspelt_mapping_is_an_error(source, mapping, meant):
    with pytest.raises(InvoptError, match=f"Did you mean '{meant}'"):
        source({}, columns=mapping)


def test_a_misspelt_optional_column_or_file_is_pointed_out(source):
    files = {"items.csv": "item_id,unit_cost,pack_size,case_sise\nA,1,1,6\n", "store_item.csv": ""}
    warnings = " ".join(source(files).warnings)
    assert "'case_sise' is not read" in warnings
    assert "store_item.csv is not read" in warnings


COLUMNS = ["item_id", "unit_cost", "pack_size", "case_size"]
REPLACED = "item_id,unit_cost,pack_size,replaced_by\n"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"stores.csv": STORES + "S3,1,Mon,-1\n"}, "stores.csv, row 4: lead_time_days -1 must be"),
        (
            {"stores.csv": STORES + "S3,1,Mon,181\n"},
            "row 4: lead_time_days 181 must be at most 180",
        ),
        ({"stores.csv": STORES + "S3,1,Mon,1.5\n"}, "row 4: lead_time_days 1.5 must be a whole"),
        ({"stores.csv": STORES + "S3,1,Mnd,1\n"}, "row 4: delivery_days 'Mnd'"),
        ({"stores.csv": STORES + "S1,001,Mon,1\n"}, "row 4: store_id 'S1' is also in .*row 2"),
        (
            {"items.csv": "item_id,unit_cost,pack_size\nD,0,1\nE,,1\n"},
            "row 2: unit_cost 0 .*\n.*row 3: unit_cost is blank",
        ),
        ({"items.csv": ITEMS + "4.58E+10,1,1\n"}, "row 5: item_id .* scientific notation"),
        ({"items.csv": "name,item_id,unit_cost,pack_size\nTotal,T,,1\n"}, "row 2: unit_cost is"),
        ({"items.csv": ITEMS + "D,1,234.5,1\n"}, "row 5: has 4 cells, not 3"),
        ({"items.csv": "item_id,price,pack_size\nA,1,1\n"}, "no column unit_cost among .*'price'"),
        ({"items.csv": "item_id,unit_cost,pack_size\n"}, "no rows"),
        ({"items.csv": "item_id,unit_cost,pack_size,ships_as\nA,1,1,Case\n"}, "case_size is blank"),
        ({"items.csv": REPLACED + "A,1,1,B\nB,1,1,C\nC,1,1,B\n"}, "row 3: .*loop: B -> C -> B"),
        ({"items.csv": REPLACED + "A,1,1,Z\n"}, "row 2: replaced_by 'Z' is not in items"),
        ({"items.csv": ITEMS, "items.xlsx": b""}, "both items.csv and items.xlsx"),
        ({"items.xls": b""}, "Save it as CSV"),
        ({"items.xlsx": workbook({"a": [COLUMNS, ["A", 1, 1, "=2*3"]]})}, "row 2: case_size '=2"),
        ({"items.xlsx": workbook({"a": [COLUMNS], "b": [COLUMNS]})}, "sheets 'a' and 'b'"),
    ],
)
def test_a_fault_is_named_with_its_row(source, files, message):
    with pytest.raises(InvoptError, match=message):
        source(files)


def test_a_store_listed_twice_alike_counts_once(source):
    assert len(source({"stores.csv": STORES + "S1,001,Monday/Thursday,1.0\n"}).chain.stores) == 2
