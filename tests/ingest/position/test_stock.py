"""What is usable of a count, however the export writes it."""

from datetime import date

import pytest

from invopt.domain.days import to_date
from invopt.domain.quantities import BASE_UNITS
from tests.ingest.position.shop import STORES, Shop, sales

EVE = "2026-05-31"


def counted(folder, header, *rows, **more):
    return Shop(folder, stock=(f"date,{header}", *(f"{EVE},{row}" for row in rows)), **more)


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("status", "Available", "Quarantine"),
        ("Stock Type", "Unrestricted-Use", "Quality Inspection"),
        ("Inventory Status", "Good", "ON_HOLD"),
        ("Lot Status", "", "Recalled by FDA"),
        ("Disposition", "Not blocked", "Non-saleable"),
        ("Bestandsart", "frei verwendbar", "Gesperrt"),
        ("State", "In stock", "Reserved for a customer"),
        ("Storage Location", "WH/Stock", "WH/Quarantine"),
        ("Blocked", "", "X"),
        ("Is Recalled", "0", "1"),
        ("On Hold", "false", "true"),
        ("Available", "Yes", "No"),
    ],
)
def test_a_lot_that_may_not_be_sold_is_not_counted_on(tmp_path, title, good, bad):
    shop = counted(tmp_path, f"lot,on_hand,{title}", f"L1,60,{good}", f"L2,400,{bad}")
    assert (shop.on_hand, shop.codes) == (60, set())
    assert (shop.stock.held + shop.stock.reserved)[0] == 400 * BASE_UNITS


@pytest.mark.parametrize(
    ("header", "row", "usable"),
    [
        ("on_hand,reserved_quantity", "460,400", 60),
        ("Actual Qty,Reserved Qty,Reserved Qty for Production", "460,300,100", 60),
        ("On Hand,Committed,Available", "460,400,60", 60),
        ("Physical inventory,Available physical", "460,60", 60),
        ("In Stock,Committed,Available", "460,400,360", 60),  # what is ordered is "available" too
        ("Unrestricted,Blocked,In Quality Insp.", "60,300,100", 60),
        ("Quantity,Qty Quarantined,Damaged Qty,Reserved Value", "460,399,1,7", 60),
        ("on_hand,Allocated (packs)", "460,40", 60),
        ("on_hand,Reserved", "10,40", -30),
        ("on_hand,UoM", "6,Pack", 60),
        ("on_hand,UoM,Reserved", "2,CS,0.5", 60),
        ("on_hand,Unit", "5,Box of 12", 60),
        ("on_hand,Unit of Measure", "60,EA", 60),
        ("Packs on hand", "6", 60),
        ("Quantity (cases)", "1.5", 60),
    ],
)
def test_other_columns_change_what_the_quantity_means(tmp_path, header, row, usable):
    assert counted(tmp_path, header, row).on_hand == usable


def test_an_unknown_status_is_named_and_not_counted_on_until_it_is_mapped(tmp_path):
    rows = ("on_hand,status", "60,Available", "400,Z3")
    shop = counted(tmp_path / "a", *rows)
    assert shop.on_hand == 60
    assert "stock.csv, row 3: the status 'Z3'" in shop.warnings
    assert "[input.statuses.stock]" in shop.warnings
    mapped = counted(tmp_path / "b", *rows, settings={"statuses": {"stock": {"z3": "counted"}}})
    assert (mapped.on_hand, mapped.codes) == (460, set())


def test_the_unknown_status_of_most_rows_is_the_usable_one(tmp_path):
    shop = counted(tmp_path, "lot,on_hand,status", "a,20,01", "b,40,01", "c,400,07")
    assert (shop.on_hand, shop.codes) == (60, {"unknown_status_in_stock"})


def test_an_unknown_unit_is_named_and_can_be_mapped(tmp_path):
    shop = counted(tmp_path / "a", "on_hand,unit", "6,BTL")
    assert (shop.on_hand, shop.codes) == (6, {"unit_unknown"})
    for meaning, units in (("pack", 60), ("case", 240), (2.5, 15)):
        settings = {"units": {"btl": meaning}}
        shop = counted(tmp_path / str(meaning), "on_hand,unit", "6,BTL", settings=settings)
        assert (shop.on_hand, shop.codes) == (units, set())


def test_cases_of_an_item_without_a_case_size_void_its_count(tmp_path):
    rows = f"date,item_id,on_hand,unit\n{EVE},B,3,case\n{EVE},B,3,each\n"
    shop = Shop(tmp_path, files={"stock.csv": rows})
    assert not shop.stock.recent.any()
    assert shop.rejects("north") == [
        ("stock.csv", 2, "on_hand is in cases, but the item has no case_size")
    ]


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Batch Expiry", "2026-04-30"),
        ("SLED/BBD", "30.04.2026"),
        ("Lot Exp. Dt", "04/26"),
        ("ExpirationDate", "APR-26"),
        ("Use Before", "Apr 2026"),
        ("Verfall", "04.2026"),
        ("EXP", "260400"),
        ("expires_on", "202604"),
    ],
)
def test_expiry_under_other_headers_and_as_a_month(tmp_path, title, cell):
    shop = counted(tmp_path, f"on_hand,{title}", "60,", f"400,{cell}")
    assert shop.on_hand == 60
    assert to_date(shop.history().lots.expires_day[0]) == date(2026, 4, 30)


@pytest.mark.parametrize(
    ("header", "rows", "code"),
    [
        ("Days to Expiry", ("300", "-31"), "unread_header_may_matter"),
        ("Conversion Factor", ("1", "1"), "unread_header_may_matter"),
        ("On Order", ("0", "5"), "unread_header_may_matter"),
        ("Bucket", ("main", "cage"), "unread_words_may_matter"),
        ("Zone", ("Quarantine", "Quarantine"), "unread_words_may_matter"),
        ("Nicht verkäuflich", ("0", "7"), "unread_numbers_may_matter"),
        ("Document No.", ("A", "B"), None),
        ("Base Unit of Measure", ("EA", "EA"), None),
        ("Supplier", ("Acme", "Zenith"), None),
        ("Last Received", ("2026-05-01", "2026-05-02"), None),
        ("Patient", ("Doe", "Roe"), None),
    ],
)
def test_an_unread_column_that_may_matter_is_named(tmp_path, header, rows, code):
    table = (f"lot,on_hand,{header}", *(f"L{n},60,{cell}" for n, cell in enumerate(rows)))
    shop = counted(tmp_path / "a", *table)
    assert shop.codes == {code} - {None}
    assert (repr(header) in shop.warnings) == bool(code)
    assert not counted(tmp_path / "b", *table, settings={"ignored_columns": [header]}).codes


@pytest.mark.parametrize(
    ("table", "usable"),
    [
        (("date,on_hand", f"{EVE} 21:10,60", f"{EVE} 07:55,385"), 60),
        (("date,time,on_hand", f"{EVE},7:55 AM,385", f"{EVE},9:10 PM,60"), 60),
        (("date,lot,on_hand", f"{EVE} 08:00,a,9", f"{EVE} 08:01,b,70", f"{EVE} 21:00,b,60"), 60),
        (("date,lot,on_hand", f"{EVE} 14:00,a,20", f"{EVE} 21:00,b,40"), 60),
        (("date,bin,on_hand", f"{EVE} 20:00,front,20", f"{EVE} 20:05,back,40"), 60),
        (("date,on_hand", f"{EVE} 07:55,80"), 60),  # the day's sales came after it
        (("date,on_hand", "2026-06-01 03:00,60"), 60),
        (("date,lot,on_hand", f"{EVE},a,20", f"{EVE},b,40", f"{EVE},,60"), 60),
        (("date,lot,on_hand", f"{EVE},a,20", f"{EVE},b,40", f"{EVE},Subtotal,60"), 60),
        (("date,bin,on_hand", f"{EVE},a,20", f"{EVE},b,40", f"{EVE},All,60"), 60),
        (("date,expires_on,on_hand", f"{EVE},1753-01-01,20", f"{EVE},dic-28,40"), 60),
    ],
)
def test_lots_add_up_but_counts_and_their_totals_do_not(tmp_path, table, usable):
    assert Shop(tmp_path, stock=table).on_hand == usable


@pytest.mark.parametrize(
    ("name", "title", "day"),
    [
        ("stock.csv", "", "2026-05-31"),
        ("stock.csv", "Stock as of 29 May 2026\n", "2026-05-29"),
        ("stock.csv", "From Date: 2026-05-01 To Date: 2026-05-29\n", "2026-05-29"),
        ("stock/soh_20260530.csv", "", "2026-05-30"),
    ],
)
def test_a_count_without_a_date_says_which_day_it_took(tmp_path, name, title, day):
    shop = Shop(tmp_path, stock=None, files={name: f"{title}SKU,Qty\nA,60\n"})
    assert str(to_date(shop.stock.counted_on[0])) == day
    assert f"at the close of {day}" in shop.warnings


def test_a_first_row_with_two_dates_is_no_part_of_the_header(tmp_path):
    table = ("BOH,Last Count Date,Last Dispensed", f"60,2026-05-20,{EVE}")
    assert Shop(tmp_path, stock=table).on_hand == 60


def test_a_bin_that_was_last_counted_on_another_day_is_named(tmp_path):
    shop = Shop(tmp_path, stock=("date,bin,on_hand", "2026-05-30,back,400", f"{EVE},front,60"))
    assert (shop.on_hand, shop.codes) == (60, {"lot_of_earlier_count"})


def test_todays_undated_count_is_not_taken_for_that_of_a_past_week(tmp_path):
    later = [(f"2026-06-{day:02}", 5, "Sale") for day in range(1, 9)]
    shop = Shop(tmp_path, stock=("on_hand", "60"), ledger=later)
    assert not shop.stock.recent.any()
    assert shop.codes == {"stock_undated", "all_counts_too_late"}


def test_counts_under_an_unknown_header_of_dates_are_not_added_up(tmp_path):
    shop = Shop(tmp_path, stock=("Snap Dt,on_hand", "2026-05-30,80", f"{EVE},60"))
    assert (shop.stock.recent.any(), shop.codes) == (False, {"optional_table_unusable"})


@pytest.mark.parametrize(
    "text",
    [
        f",,,Quantity,\nDate,Store,Item,On hand,Reserved\n{EVE},S1,A,460,400\n",
        f"Date,Store,Item,Quantity,\n,,,On hand,Reserved\n{EVE},S1,A,460,400\n",
        f"Stock report\nCount,Store,Item,Stock,Blocked\nDate,No,Code,Qty,Qty\n{EVE},S1,A,460,400\n",
        f"Date,Store,Item,On hand\n,,,(packs)\n{EVE},S1,A,6\n",
    ],
)
def test_a_header_of_two_rows(tmp_path, text):
    assert Shop(tmp_path, files={"stock.csv": text}).on_hand == 60


def test_a_blank_location_is_the_only_store_but_not_one_of_two(tmp_path):
    files = {
        "stock.csv": f"Date,Location,SKU,Qty\n{EVE},,A,60\n",
        "transactions.csv": sales().replace(",S1,", ",,"),
    }
    shop = Shop(tmp_path / "a", files=files)
    assert (shop.on_hand, shop.counts["used"], shop.codes) == (60, 440, set())
    two = Shop(tmp_path / "b", files=files | {"stores.csv": STORES + "S2,north,Mon,1\n"})
    assert (two.counts["rejected"], two.counts["stock_rejected"]) == (440, 1)
