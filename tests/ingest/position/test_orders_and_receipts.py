"""What is coming, and what has come since the count. Nothing may be counted twice."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.domain.days import to_date
from invopt.domain.inventory import left_at_expiry
from invopt.domain.quantities import BASE_UNITS
from invopt.ingest.tables.statuses import STATUS_MEANS, State
from tests.ingest.position.shop import Shop, sales

FRIDAY_COUNT = ("date,on_hand", "2026-05-29,100")  # 60 are left of it on Sunday
SATURDAY, SUNDAY, MONDAY = "2026-05-30", "2026-05-31", "2026-06-01"
STATUSES = {
    State.COUNTED: "Open|Purchase Order|To Receive and Bill|To Receive|Pending Receipt|Open order|"
    "Released|Release completed|Confirmed|Shipped complete|In Transit|Not Received|Waiting "
    "Another Operation|"
    "Approved by Supervisor/Pending Receipt|Bestellt",
    State.PARTLY_RECEIVED: "Partially Received|Pending Billing/Partially Received|teilgeliefert",
    State.OVER: "Received|Fully Received|Delivered",
    State.LEFT_OUT: "Refused|RFQ|RFQ Sent|To Approve|Draft|Canceled|To Bill|Completed|On Hold|"
    "Closed|Pending Supervisor Approval|Rejected by Supervisor|Pending Bill|Fully Billed|Invoiced|"
    "In external review|Finalized|Release refused|Deleted|Short closed|Storniert",
    State.UNKNOWN: "Z3|Backordered|Locked|Order torpedoed|Not confirmed|Bill",
}


@pytest.mark.parametrize("state", STATUSES)
def test_the_statuses_of_the_usual_systems(state):
    words = STATUSES[state].split("|")
    assert {word: STATUS_MEANS["open_orders"](word) for word in words} == dict.fromkeys(
        words, state
    )


@pytest.mark.parametrize(
    ("header", "row", "coming"),
    [
        ("Quantity,Received", "400,390", 10),
        ("Qty,Qty Rcvd,Qty Cancelled", "400,300,90", 10),
        ("Quantity,Quantity Received,Outstanding Quantity", "400,380,10", 10),
        ("Open Qty,Received", "10,390", 10),
        ("quantity,received_quantity", "10,390", 10),
        ("Ordered,Received", "400,Yes", 0),
        ("Ordered,Status", "400,Partially received", 0),
        ("Order Quantity,OUn,Delivered", "10,CS,9.75", 10),
        ("Cases Ordered,Received", "10,9.75", 10),
        ("quantity,Unit", "30,Pack", 300),
        ("quantity,Status,Receipt Status", "400,Purchase Order,Fully Received", 0),
        ("quantity,Deletion Indicator,Delivery Completed", "400,L,", 0),
        ("quantity,Closed", "400,No", 400),
        ("quantity,docstatus", "400,2", 0),
        ("Packs Ordered,Units Received", "10,60", 40),
        ("Qty Ordered,Qty Cancelled,status", "100,60,Partially Cancelled", 40),
        ("Bestellmenge,noch zu liefern (Menge)", "100,40", 40),
    ],
)
def test_only_what_is_still_to_come_is_on_order(tmp_path, header, row, coming):
    shop = Shop(tmp_path, open_orders=(f"due_on,{header}", f"{MONDAY},{row}"))
    assert (shop.on_hand, shop.on_order) == (60, coming)


def test_an_unknown_status_is_named_with_its_rows_and_its_setting(tmp_path):
    orders = ("order_id,due_on,quantity,status", *(f"{n},{MONDAY},10,Z3" for n in range(7)))
    shop = Shop(tmp_path / "a", open_orders=orders)
    assert shop.on_order == 0
    assert "open_orders.csv, rows 2, 3, 4, 5, 6 and 2 more: the status 'Z3'" in shop.warnings
    assert '[input.statuses.open_orders], set "Z3" = "counted"' in shop.warnings
    settings = {"statuses": {"open_orders": {"Z3": "counted"}}}
    mapped = Shop(tmp_path / "b", open_orders=orders, settings=settings)
    assert (mapped.on_order, mapped.codes) == (70, set())


@pytest.mark.parametrize(
    ("header", "row", "due"),
    [
        ("Order Date,quantity", f"{SATURDAY},300", MONDAY),
        ("PO Date,quantity", f"{SUNDAY},300", "2026-06-03"),
        ("ordered_on,due_on,quantity", f"{SUNDAY},,300", "2026-06-03"),
        ("Date,quantity", "2026-06-05,300", "2026-06-05"),
        ("Order Date,Expected Arrival,quantity", f"{SUNDAY},2026-06-09,300", "2026-06-09"),
        ("quantity", "300", MONDAY),
        ("Due Date,New ETA,quantity", f"{MONDAY},2026-08-01,300", "2026-08-01"),
    ],
)
def test_an_order_without_a_due_date_comes_by_the_schedule(tmp_path, header, row, due):
    shop = Shop(tmp_path, open_orders=(header, row))
    assert [str(to_date(day)) for day in shop.stock.coming.due_day] == [due]


@pytest.mark.parametrize(
    ("kind", "units", "change"),
    [
        ("Goods Receipt", 400, 400),
        ("Purchase", -400, 400),
        ("Transfer In", 40, 40),
        ("Transfer to store", 40, -40),
        ("Damaged", 40, -40),
        ("Write-off", -40, -40),
        ("Return to vendor", 40, -40),
        ("Negative Adjmt.", 40, -40),
        ("Purchase order", 400, None),
        ("Stock count", 500, None),
        ("Draft", 400, 0),
        ("Receipt reversal", -40, -40),
    ],
)
def test_a_ledger_moves_the_stock_after_the_count(tmp_path, kind, units, change):
    ledger = [(day, units, kind) for day in ("2026-05-28", "2026-05-29", SATURDAY, MONDAY)]
    shop = Shop(tmp_path, stock=FRIDAY_COUNT, ledger=ledger)
    assert (shop.on_hand, shop.stock.unclear[0]) == (60 + (change or 0), change is None)


def test_a_signed_ledger_is_read_by_its_signs(tmp_path):
    moves = [(400, "Receipt"), (-100, "Receipt"), (-7, "Adjustment"), (20, "Transfer"), (1, "")]
    shop = Shop(tmp_path, stock=FRIDAY_COUNT, sign=-1, ledger=[(SATURDAY, *m) for m in moves])
    assert (shop.on_hand, shop.stock.unclear[0]) == (60 + 314, False)


@pytest.mark.parametrize(
    ("moves", "change"),
    [
        ([(50, "Receipt"), (-50, "Goods receipt return")], 0),
        ([(-50, "Write-off"), (20, "Write-off")], -30),
        ([(50, "Return to Stock")], 50),
    ],
)
def test_what_undoes_a_movement_or_an_earlier_sale(tmp_path, moves, change):
    shop = Shop(tmp_path, stock=FRIDAY_COUNT, sign=-1, ledger=[(SUNDAY, *m) for m in moves])
    assert shop.on_hand == 60 + change


@pytest.mark.parametrize("title", ["Qty Confirmed", "Supplied"])
def test_a_column_that_may_say_that_less_will_come_is_named(tmp_path, title):
    assert (
        repr(title)
        in Shop(tmp_path, open_orders=(f"due_on,quantity,{title}", f"{MONDAY},240,0")).warnings
    )


def test_a_due_date_that_may_be_read_in_two_ways_follows_the_sales(tmp_path):
    lines = re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3/\2/\1", sales())
    orders = ("due_on,quantity", "02/06/2026,40")
    shop = Shop(tmp_path, open_orders=orders, files={"transactions.csv": lines})
    assert str(to_date(shop.stock.coming.due_day[0])) == "2026-06-02"
    assert shop.codes == {"date_order_of_sales"}


def test_a_guessed_direction_is_marked_until_the_settings_give_it(tmp_path):
    tables = {"stock": FRIDAY_COUNT, "ledger": [(SATURDAY, 40, "Transfer"), (SUNDAY, -5, "Adj")]}
    shop = Shop(tmp_path / "a", **tables)
    assert (shop.on_hand, shop.stock.unclear[0]) == (15, True)
    settings = {"incoming_types": ["transfer"], "signed_types": ["adj"]}
    shop = Shop(tmp_path / "b", **tables, settings=settings)
    assert (shop.on_hand, shop.stock.unclear[0]) == (95, False)


def test_a_ledger_with_a_column_for_each_direction(tmp_path):
    lines = sales().replace("quantity,type", "Qty Out,Qty In").replace("Sale", "")
    files = {"transactions.csv": f"{lines}{SATURDAY},S1,A,,400\n"}
    assert Shop(tmp_path, stock=FRIDAY_COUNT, files=files).on_hand == 460


@pytest.mark.parametrize("bad_lot", ["Quarantine,", ",2026-05-01"])
def test_writing_off_what_was_unusable_takes_nothing_more(tmp_path, bad_lot):
    stock = ("date,on_hand,status,expiry", "2026-05-29,100,,", f"2026-05-29,400,{bad_lot}")
    shop = Shop(tmp_path, stock=stock, ledger=[(SATURDAY, 410, "Destroyed")])
    assert (shop.on_hand, shop.stock.held[0], shop.stock.expired[0]) == (50, 0, 0)


@pytest.mark.parametrize("posted", [None, SATURDAY, SUNDAY])
@pytest.mark.parametrize(
    "order",
    [
        None,
        f"P1,{SATURDAY},400,",
        f",{SATURDAY},400,",
        f"P1,{MONDAY},400,",
        f",{MONDAY},400,",
        f"P1,{SATURDAY},400,Received",
    ],
)
@pytest.mark.parametrize("listed", [False, True])
def test_one_delivery_is_counted_once_whichever_tables_tell_of_it(tmp_path, posted, order, listed):
    shop = Shop(
        tmp_path,
        stock=FRIDAY_COUNT,
        ledger=[(posted, 400, "Receipt")] if posted else [],
        open_orders=order and ("order_id,due_on,quantity,status", order),
        deliveries=listed and ("order_id,received_on,quantity", f"P1,{SATURDAY},400"),
    )
    assert shop.on_hand + shop.on_order == 60 + 400 * bool(posted or order or listed)
    assert not shop.stock.overdue.any()


@pytest.mark.parametrize(
    ("delivery", "order", "position"),
    [
        (f"P1,{SATURDAY},390,", f"P1,{MONDAY},400", (450, 10)),
        (f"P1,{SATURDAY},390,", f"P1,{MONDAY},10", (450, 10)),
        (f"P1,{SATURDAY},100,400", f"P1,{MONDAY},300", (160, 300)),
        ("P1,2026-05-29,400,", f"P1,{MONDAY},400", (60, 0)),  # it is in the count
        ("P0,2026-05-29,400,", f"P1,{MONDAY},400", (60, 400)),
        (f"P1,{MONDAY},400,", f"P1,{MONDAY},400", (60, 400)),
        (f"P1,{MONDAY},400,", "P2,2026-06-03,50", (60, 450)),
    ],
)
def test_a_delivery_closes_its_own_order(tmp_path, delivery, order, position):
    shop = Shop(
        tmp_path,
        stock=FRIDAY_COUNT,
        deliveries=("order_id,received_on,quantity,ordered_quantity", delivery),
        open_orders=("order_id,due_on,quantity", order),
    )
    assert (shop.on_hand, shop.on_order) == position


def test_a_receipt_that_is_posted_after_the_count_that_saw_it_is_not_added(tmp_path):
    deliveries = ("received_on,quantity", "2026-05-29,400")
    ledger = [(SATURDAY, 400, "Receipt")]
    assert Shop(tmp_path, stock=FRIDAY_COUNT, deliveries=deliveries, ledger=ledger).on_hand == 60


def test_a_receipt_that_is_posted_in_parts_is_counted_once(tmp_path):
    deliveries = ("received_on,quantity", f"{SATURDAY},400")
    ledger = [(SATURDAY, 150, "Receipt"), (SATURDAY, 250, "Receipt")]
    assert Shop(tmp_path, stock=FRIDAY_COUNT, deliveries=deliveries, ledger=ledger).on_hand == 460


def test_where_receipts_are_recorded_an_order_without_one_has_not_come(tmp_path):
    shop = Shop(
        tmp_path,
        stock=FRIDAY_COUNT,
        deliveries=("received_on,quantity", "2026-05-20,50"),
        open_orders=("due_on,quantity", f"{SATURDAY},400"),
    )
    assert (shop.on_hand, shop.on_order, shop.stock.overdue[0]) == (60, 0, 400 * BASE_UNITS)


def test_a_delivery_that_is_sent_twice_or_has_not_come_adds_nothing(tmp_path):
    rows = [f"P1,{SATURDAY},40,Done"] * 2 + [f"P2,{SUNDAY},7,Ready", f"P3,{SUNDAY},9,Cancelled"]
    shop = Shop(tmp_path, stock=FRIDAY_COUNT, deliveries=("po,date,quantity,state", *rows))
    assert (shop.on_hand, shop.codes) == (100, {"movement_repeated"})


@pytest.mark.parametrize(
    ("status", "days", "told"),
    [("Planned", 7, False), ("Called off", 0, False), ("Ended", 2, False), ("Z3", 7, True)],
)
def test_the_status_of_an_event(tmp_path, status, days, told):
    shop = Shop(
        tmp_path, events=("name,first_day,last_day,status", f"flyer,{SATURDAY},2026-06-05,{status}")
    )
    events = shop.history().events
    assert (events.end_day - events.first_day).sum() == days
    assert ("[input.statuses.events]" in shop.warnings) == told


@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(0, 9), st.integers(0, 30)), min_size=1),
    st.lists(st.integers(0, 9), min_size=10, max_size=10),
)
def test_what_is_left_at_expiry_equals_selling_day_by_day(lots, daily):
    pair, last_day, quantity = np.array(sorted(lots)).T
    left = quantity.tolist()
    for own in set(pair):
        for day, wanted in enumerate(daily):
            for lot in np.flatnonzero((pair == own) & (last_day >= day)):
                taken = min(left[lot], wanted)
                left[lot] -= taken
                wanted -= taken
    assert left_at_expiry(pair, quantity, np.cumsum(daily)[last_day]).tolist() == left
