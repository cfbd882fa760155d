"""The tables stock, open_orders, stockouts and events, and public holidays."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from invopt.domain.days import to_day
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.records import NEVER
from invopt.domain.settings.load import load_settings
from invopt.ingest.partition.split import split_by_store
from invopt.ingest.source import open_source
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from tests.ingest.partition.folders import AS_OF, HEADER, Ingested, ago, steady

END = to_day(AS_OF)
A, B, C = range(3)
ITEMS = "item_id,unit_cost,pack_size,category,replaced_by\nA,1,1,cold,\nB,1,1,skin,\nC,1,1,,\n"
REPLACED = ITEMS.replace("cold,", "cold,B")
STOCK = "date,store_id,item_id,on_hand\n"
EVENTS = "name,first_day,last_day,store_id,division,item_id,category,discount\n"


def read(folder, files, items=ITEMS, **settings):
    sales = {"transactions.csv": HEADER + steady(220), "items.csv": items}
    return Ingested(folder, sales | files, **settings)


def stock(*rows):
    return "".join(f"{ago(days)},S1,{item},{units}\n" for days, item, units in rows)


def listed(records):
    """Rows of item, days before the as-of date, and units."""
    item, day, quantity = (column.tolist() for column in records[:3])
    return [(i, END - d, q / BASE_UNITS) for i, d, q in zip(item, day, quantity, strict=True)]


def test_lots_add_up_and_only_counts_beside_an_empty_one_stay(tmp_path):
    rows = stock((6, "A", 9), (5, "A", 2), (5, "A", 1), (4, "A", 0), (3, "A", 7), (2, "A", 6))
    rows += stock((0, "A", 0), (900, "B", 4), (901, "B", 5)) + f"{ago(1)},main,A,500\n"
    found = read(tmp_path, {"stock.csv": STOCK + rows})
    assert listed(found.history().stock) == [(A, 5, 3), (A, 4, 0), (A, 3, 7)]
    assert listed(found.history().lots) == [(A, 2, 6), (B, 900, 4)]
    assert [found.counts[f"stock_{fate}"] for fate in ("used", "outside", "at_dcs")] == [8, 1, 1]
    assert [warning.code for warning in found.split.warnings] == ["lots_not_told_apart"]

    assert listed(found.history(days_earlier=4).stock) == []
    assert listed(found.history(days_earlier=4).lots) == [(A, 5, 1), (A, 5, 2), (B, 900, 4)]


def test_foreign_headers_and_the_oldest_lot_first(tmp_path):
    rows = "01.02.2026;S1;A;1,5;\n01.02.2026;S1;A;2;20.02.2026\n01.02.2026;S1;A;3;13.02.2026\n"
    lots = (
        read(tmp_path, {"Stock.csv": "Datum;Filiale;Artikel;Bestand;MHD\n" + rows}).history().lots
    )
    assert listed(lots) == [(A, 1, 3), (A, 1, 2), (A, 1, 1.5)]
    assert lots.expires_day.tolist() == [END + 11, END + 18, NEVER]


DAY = stock((1, "A", 5), (1, "B", 6), (1, "C", 7))


@pytest.mark.parametrize(
    ("files", "units", "warning"),
    [
        ([DAY, DAY], 18, "identical to"),
        ([DAY + DAY], 18, "more than once"),
        ([DAY, stock((2, "A", 1)) + DAY.replace(",7", ",9")], 20, "only that one counts"),
        ([DAY, stock((1, "A", 1), (1, "B", 1))], 20, "added up"),
        ([DAY + stock((1, "A", 5))], 23, "added to it"),
    ],
)
def test_stock_sent_twice(tmp_path, files, units, warning):
    found = read(tmp_path, {f"stock/{n}.csv": STOCK + rows for n, rows in enumerate(files)})
    assert found.history().lots.on_hand.sum() == units * BASE_UNITS
    assert warning in found.warnings


def test_a_bad_lot_costs_its_count_but_not_the_division(tmp_path):
    rows = stock((2, "A", 8), (1, "A", 0), (1, "A", "many"), (1, "Z", 1))
    found = read(tmp_path, {"stock.csv": STOCK + rows})
    assert listed(found.history().lots) == [(A, 2, 8)]
    assert [row for _, row, _ in found.rejects("001")] == [4, 5]
    assert (found.counts["stock_rejected"], found.split.refused) == (3, {})


def test_a_replaced_item_hands_on_its_stock_and_orders_but_not_its_lack(tmp_path):
    due = ago(-2)
    files = {
        "stock.csv": STOCK + stock((3, "A", 0), (2, "A", 4), (2, "B", 0)),
        "stockouts.csv": f"item_id,first_day,last_day\nA,{ago(9)},\n",
        "open_orders.csv": f"store_id,item_id,due_on,quantity\nS1,A,{due},6\nS1,B,{due},1\n",
    }
    found = read(tmp_path, files, REPLACED)
    history = found.history()
    assert listed(history.lots) == [(B, 2, 0), (B, 2, 4)]
    assert listed(history.open_orders) == [(B, -2, 7)]
    assert not len(history.stock.item) + len(history.stockouts.item)
    assert not len(found.history(days_earlier=7).open_orders.item)
    assert not found.warnings


def test_stockouts_and_what_an_earlier_day_knew_of_them(tmp_path):
    rows = f"A,{ago(20)},{ago(5)},\nB,{ago(3)},,S1\nC,{ago(1)},{ago(2)},S1\n"
    found = read(tmp_path, {"stock_outs.csv": "item_id,first_day,last_day,store_id\n" + rows})

    def spells(*arguments):
        return np.transpose(found.history(*arguments).stockouts).tolist()

    assert spells("S1") == [[A, END - 20, END - 4], [B, END - 3, NEVER]]
    assert spells("S2") == [[A, END - 20, END - 4]]
    assert spells("S1", 10) == [[A, END - 20, NEVER]]
    assert "row 4: last_day lies before first_day" in found.warnings
    assert "is not read" not in found.warnings


def test_events_reach_their_stores_and_those_that_match_nothing_are_told(tmp_path):
    days = f"{ago(-1)},{ago(-2)}"
    aims = ["Flu,{},,001,,cold,", "flu,{},S2,,A,,", "Fermé,{},S1,,,,", "x,{},,009,,,"]
    aims += ["x,{},,,,toys,", "x,{},S1,002,,,", "x,{},,,A,skin,", "CLOSED,{},,,A,,", "x,soon,,,,,,"]
    found = read(tmp_path, {"events.csv": EVENTS + "".join(f"{a.format(days)}\n" for a in aims)})
    first, second = found.history().events, found.history("S2").events
    assert sorted(zip(first.name, first.category, strict=True)) == [("Flu", "cold"), ("closed", "")]
    assert [column[0] for column in second[:4]] == ["Flu", END + 1, END + 3, A]
    assert found.counts["events_rejected"] == 6


@pytest.mark.parametrize(
    ("title", "cell", "shares", "warning"),
    [
        ("discount", "0.2", [0.2], ""),
        ("discount", "12.5 %", [0.125], ""),
        ("Discount %", "20", [0.2], ""),
        ("discount", "20", [0.2], "is read as 20% off"),
        ("discount", "1", [], "may be 1% or the whole price"),
        ("discount", "$0.50", [], "not a share"),
        ("discount", "100%", [], "under 100%"),
    ],
)
def test_discounts(tmp_path, title, cell, shares, warning):
    table = f"name,first_day,last_day,{title}\nsale,{ago(3)},{ago(1)},{cell}\n"
    found = read(tmp_path, {"events.csv": table})
    assert found.history().events.discount.tolist() == shares
    assert warning in found.warnings if warning else not found.warnings


def test_an_unread_store_column_is_told_since_the_rows_would_hold_everywhere(tmp_path):
    table = f"item_id,first_day,last_day,Shop Name\nA,{ago(3)},,S1\n"
    assert "holds for every store" in read(tmp_path, {"stockouts.csv": table}).warnings


def test_tables_with_only_a_header_change_nothing_and_a_row_only_its_store(tmp_path):
    empty = {
        "stock.csv": STOCK,
        "events.csv": EVENTS,
        "stockouts.csv": "item_id,first_day,last_day\n",
        "open_orders.csv": "store_id,item_id,due_on,quantity\n",
    }
    plain, headed = read(tmp_path / "a", {}), read(tmp_path / "b", empty)
    assert headed.split.store_fingerprints == plain.split.store_fingerprints
    assert [warning.code for warning in headed.split.warnings] == ["stock_without_rows"]
    marks = read(tmp_path / "c", {"stock.csv": STOCK + DAY}).split.store_fingerprints
    assert [marks[s] == plain.split.store_fingerprints[s] for s in marks] == [False, True]


def test_tables_in_memory(tmp_path):
    read(tmp_path, {"stock.csv": STOCK + DAY, "events.csv": EVENTS + f"a,{ago(1)},{ago(1)},,,,,.2"})
    tables = {file.stem: pd.read_csv(file) for file in (tmp_path / "data").iterdir()}
    settings, scratch = load_settings(), Location.of(tmp_path)
    source = open_source(tables, settings)
    split = split_by_store(source, END - 220, END, ["001", "1"], scratch, InProcess(), settings)
    history = split.history(source.chain.stores[0], source.chain.items, END, 220)
    assert (len(history.lots.item), history.events.discount.tolist()) == (3, [0.2])


def test_holidays_have_english_names_and_yield_to_the_table(tmp_path, monkeypatch):
    monkeypatch.setenv("LANGUAGE", "uk")
    table = "name,first_day,last_day\nclosed,2025-12-25,2025-12-25\nwinter,2025-12-01,2026-02-28\n"
    found = read(tmp_path, {"events.csv": table}, calendar={"country": "de", "subdivision": "bw"})
    events = found.history().events
    holidays = dict(zip(*events.where(events.holiday)[1::-1], strict=True))
    assert holidays[to_day(date(2026, 1, 6))] == holidays[to_day(date(2027, 1, 6))] == "Epiphany"
    assert to_day(date(2025, 12, 25)) not in holidays


@pytest.mark.parametrize(
    ("calendar", "message"),
    [
        ({"country": "Narnia"}, "ISO 3166"),
        ({"country": "US", "subdivision": "XX"}, "Known: AK"),
        ({"subdivision": "OH"}, "needs a country"),
    ],
)
def test_unknown_calendars(calendar, message):
    with pytest.raises(InvoptError, match=message):
        load_settings({"calendar": calendar})


def test_the_terms_of_items(tmp_path):
    header = "item_id,unit_cost,pack_size,shelf_life_days,perishable,unmet_demand,shortage_cost,"
    rows = "A,1,1,2,yes,Lost,3,$2.50,1\nB,1,1,,Y,backorder,,on request,1\nC,1,1,,cold,,,,1\n"
    found = read(tmp_path, {}, f"{header}Price (USD),Price (EUR)\n{rows}")
    items = found.chain.items
    assert items.perishable.tolist() == [True, False, False]
    assert items.unmet_demand.tolist() == ["lost", "owed", ""]
    assert (items.shortage_cost.tolist(), items.price.tolist()) == ([3, 0, 0], [2.5, 0, 0])
    assert not items.faulty.any()
    assert all(told in found.warnings for told in ("no shelf_life", "'cold'", "'on request'"))
