"""What the stores, items and store_items of other systems mean."""

import io
import re
from datetime import date

import pandas as pd
import pytest

from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.domain.settings.load import load_settings
from invopt.ingest.parse.weekdays import read_weekdays
from invopt.ingest.source import open_source
from tests.ingest.partition.folders import AS_OF, HEADER, ITEMS, STORES, Ingested, steady

COLUMNS = "item_id,unit_cost,pack_size"


def read(items=ITEMS, stores=STORES, as_of=AS_OF, **settings):
    texts = {"items": items, "stores": stores, "transactions": HEADER}
    tables = {
        name: pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
        for name, text in texts.items()
    }
    source = open_source(tables, load_settings(settings), as_of)
    return source.chain, " ".join(source.warnings)


def with_column(title, *cells):
    rows = "".join(f"{item},1,30,{cell}\n" for item, cell in zip("ABCD", cells, strict=False))
    chain, warnings = read(f"{COLUMNS},{title}\n{rows}")
    return chain.items, warnings


@pytest.mark.parametrize(
    ("title", "carried", "dropped"),
    [
        ("active", "yes", "no"),
        ("Is Active", "TRUE", "0"),
        ("Aktiv", "ja", "Nein"),
        ("actif", "Oui", "non"),
        ("Activo", "Sí", "No"),
        ("ativo", "sim", "não"),
        ("Discontinued", "", "x"),
        ("inactive", "N", "Y"),
        ("discontinued", "Active", "Discontinued"),
        ("Ausgelistet", "falsch", "wahr"),
        ("Discontinued Date", "2026-02-03", "2026-02-02 00:00"),
        ("discontinued_on", "1900-01-01", "15.01.2026"),
        ("Item Status", "A", "D"),
        ("Statut", "Actif", "Arrêté"),
    ],
)
def test_a_discontinued_item_is_known_by_many_words(title, carried, dropped):
    items, warnings = with_column(title, carried, dropped)
    assert (list(items.active), warnings) == ([True, False], "")


def test_a_word_that_is_not_understood_stops_no_item_and_is_named():
    items, warnings = with_column("status", "active", "7")
    assert items.active.all()
    assert "status '7' is not understood" in warnings
    items, warnings = with_column("active", "yes", "perhaps")
    assert (list(items.on_hold), "row 2: active 'perhaps'" in warnings) == ([False, True], True)
    assert "blank, which is read as yes" in with_column("active", "x", "")[1]


@pytest.mark.parametrize(
    "title", ["min_order_quantity", "MOQ", "Mindestbestellmenge", "Pedido minimo"]
)
def test_a_minimum_order_is_read(title):
    items, _ = with_column(title, "600", "", "0")
    assert list(items.min_order_quantity) == [600 * BASE_UNITS, 0, 0]


def test_a_rule_in_another_unit_or_table_is_warned_of():
    assert "'MOQ (cases)' is not read" in with_column("MOQ (cases)", "2")[1]
    assert "only in the store_items table" in with_column("Reorder Point", "2")[1]


def test_a_category_is_optional_and_the_best_header_wins():
    assert list(read()[0].items.category) == ["", "", ""]
    items, _ = with_column("Department,Warengruppe", "1,Obst", "2,")
    assert list(items.category) == ["Obst", ""]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("B,0,1,", "unit_cost 0 must be above 0"),
        ("B,,1,", "unit_cost is blank"),
        ("B,#N/A,0,", "is not a number; pack_size 0"),
        ("B,1,1,Z", "replaced_by 'Z' is not in items"),
        ("B,1,1,B", "loop: B -> B"),
        ("B,1,1,\nB,2,1,", "also in .*row 3, with a different unit_cost"),
    ],
)
def test_a_bad_row_marks_only_its_item(row, cause):
    chain, warnings = read(f"{COLUMNS},replaced_by\nA,1,1,\n{row}\n")
    assert list(chain.items.on_hold) == [False, True]
    assert re.search(f"row 2: .*{cause}.*item 'B'", warnings)


def test_a_zero_for_a_blank_is_noted():
    items, warnings = with_column("case_size,shelf_life_days,replaced_by", "0,0,0", "6,2 years,")
    assert (list(items.case_size), list(items.shelf_life_days)) == ([0, 6], [0, 730])
    assert not items.faulty.any()
    assert warnings.count("0 is read as blank") == 3


PRICES = "A,2,30,{1}\nA,1,30,{0}\nA,0,30,{2}\nB,5,1,\n"


@pytest.mark.parametrize(
    ("title", "dates"),
    [
        ("valid_from", ("2025-01-01", "2026-02-02", "2026-06-01")),
        ("Gültig ab", ("", "02.02.2026", "01.06.2026")),
        ("Valid Until", ("2026-02-01", "2026-05-31", "9999-12-31")),
        ("valid_to", ("2026-02-01", "2026-05-31", "")),
    ],
)
def test_the_row_in_force_counts(title, dates):
    text = f"{COLUMNS},{title}\n{PRICES.format(*dates)}"
    for day, cost in ((date(2026, 2, 1), 1), (date(2026, 2, 2), 2), (date(2026, 5, 31), 2)):
        chain, warnings = read(text, as_of=day)
        assert (list(chain.items.unit_cost), warnings) == ([cost, 5], "")
    assert list(read(text, as_of=date(2026, 6, 1))[0].items.faulty) == [True, False]


def test_without_a_row_in_force_the_nearest_is_used_aloud():
    chain, warnings = read(f"{COLUMNS},valid_from\nA,2,1,2028-01-01\nA,1,1,2027-01-01\n")
    assert (chain.items.unit_cost[0], "the nearest" in warnings) == (1, True)


def test_dates_that_decide_nothing_stop_nothing():
    assert with_column("start_date", "01/02/2026", "soon")[1] == ""


@pytest.mark.parametrize(
    ("cell", "days"), [("0", 1), ("same day", 1), ("Next-Day", 1), ("48h", 2), ("2 Wochen", 14)]
)
def test_a_lead_time_as_people_write_it(cell, days):
    chain, warnings = read(stores=f"store_id,division,Liefertage,Lieferzeit\nS,1,Mo Do,{cell}\n")
    assert (chain.stores[0].lead_time_days, chain.stores[0].delivery_days) == (days, (0, 3))
    assert ("0 is read as 1" in warnings) == (cell in ("0", "same day"))


@pytest.mark.parametrize(
    "text",
    [
        "Mo, Mi, Fr",
        "lun. mer. ven.",
        "lunes, miércoles y viernes",
        "L X V",
        "ma/wo/vr",
        "lunedì mercoledì venerdì",
        "segunda-feira, quarta-feira e sexta-feira",
        "2ª 4ª 6ª",
        "Mo-Mi-Fr",
    ],
)
def test_weekdays_in_other_languages(text):
    assert read_weekdays(text) == (0, 2, 4)


def test_ranges_in_other_languages():
    for text in ("Montag bis Freitag", "du lundi au vendredi", "ma t/m vr", "de lunes a viernes"):
        assert read_weekdays(text) == (0, 1, 2, 3, 4)
    assert read_weekdays("täglich") == read_weekdays("Mo-So") == tuple(range(7))
    with pytest.raises(ValueError, match="different languages"):
        read_weekdays("ma")


def listed(tmp_path, text):
    return Ingested(tmp_path, {"transactions.csv": HEADER + steady(), "store_items.csv": text})


@pytest.mark.parametrize(
    "titles",
    [
        "Min,Max",
        "Min Qty,Max Qty",
        "Meldebestand,Hoechstbestand",
        "Stock mini,Stock maxi",
        "Stock mínimo,Stock máximo",
        "Scorta minima,Scorta massima",
        "reorder_point,Maximum",
    ],
)
def test_min_and_max_are_todays_settings(tmp_path, titles):
    found = listed(tmp_path, f"store_id,item_id,{titles}\nS1,A,30,90\n")
    row = found.history().store_items
    assert (row.current_reorder_point[0], row.current_order_up_to[0]) == (300_000, 900_000)
    assert row.max_order_up_to[0] == UNSET
    assert "as current_order_up_to" in found.warnings


def test_min_yields_to_a_reorder_point_aloud(tmp_path):
    found = listed(tmp_path, "store_id,item_id,Min,reorder_point,Max\nS1,A,5,30,90\n")
    assert found.history().store_items.current_reorder_point[0] == 300_000
    assert "'Min' is not read" in found.warnings


def test_every_bad_cell_of_store_items_is_listed(tmp_path):
    header = "store_id,item_id,min_reorder_point,max_order_up_to\n"
    found = listed(tmp_path, f"{header}S1,A,few,many\nS1,B,some,9\nS1,C,-3,9\n")
    refusal = found.split.refused["001"]
    assert all(cell in refusal for cell in ("'few'", "'many'", "row 3", "'some'", "row 4"))
