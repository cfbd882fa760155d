"""The reader's warnings are findings."""

import pickle

import pytest

from invopt.domain.findings.finding import Finding
from invopt.ingest.notes import ReadNotes
from tests.ingest.partition.folders import HEADER, ITEMS, STORES, Ingested, steady


def test_the_count_of_similar_warnings_keeps_the_code_and_the_remedy():
    notes = ReadNotes()
    for row in (4, 2, 3, 3):
        notes.warn("blank item", Finding("item_id_blank", place=f"items.csv, row {row}"))
    first = Finding("item_id_blank", place="items.csv, row 2")
    [told] = notes.messages()
    for finding in (told, pickle.loads(pickle.dumps(told))):
        assert (finding.code, finding.remedy) == (first.code, first.remedy)
        assert finding == f"{first.text} (2 more like this.) {first.remedy}"
        assert finding.plain == f"{first.plain} (2 more like this.)"
        assert finding.as_json()["parameters"]["more_like_this"]["parameters"] == {"count": 2}


def items(title, *cells):
    rows = "".join(f"{item},1,30,{cell}\n" for item, cell in zip("CABDEFGHIJ", cells, strict=False))
    return {"items.csv": f"item_id,unit_cost,pack_size,{title}\n{rows}"}


def stores(title, *rows):
    return {"stores.csv": "\n".join([f"{STORES.split()[0]},{title}", *rows, ""])}


@pytest.mark.parametrize(
    ("code", "files"),
    [
        ("stray_table_file", {"items old.csv": ITEMS}),
        ("optional_table_unusable", {"events.xls": b""}),
        ("short_row_padded", {"items.csv": "item_id,unit_cost,pack_size,name\nA,1,1,a\nC,1,1\n"}),
        ("quote_spans_rows", items("name", '"c\nA,1,1,a"')),
        ("cost_header_vague", {"items.csv": ITEMS.replace("unit_cost", "Coût")}),
        ("rival_header_unread", items("category,Category", "a,b")),
        ("similar_header_unread", items("case_sise", "6")),
        ("blocked_column_unread", items("Gesperrt", "x")),
        ("rule_column_unread", items("MOQ (cases)", "2")),
        ("rule_column_misplaced", items("Reorder Point", "2")),
        ("rule_column_repeated", items("min_order_quantity,MOQ", "2,3")),
        ("bad_cells_blanked", items("MOQ", "2", "ask")),
        ("placeholder_blanked", items("case_size", "0")),
        ("placeholders_blanked", items("case_size", "0", "-1")),
        ("item_id_blank", {"items.csv": ITEMS + ",7,7\nD,1,1\n"}),
        ("item_rows_bad", items("case_size", "6", "1.5")),
        ("item_active_blank", items("active", "x", "")),
        ("item_status_unknown", items("status", "7")),
        ("item_statuses_unknown", items("status", *range(10, 20))),
        ("replaced_by_zero", items("replaced_by", "0")),
        ("shelf_life_missing", items("perishable", "yes")),
        ("short_life_unmarked", items("shelf_life_days", "3")),
        ("perishable_unreadable", items("perishable", "maybe")),
        ("unmet_demand_unreadable", items("unmet_demand", "12")),
        ("price_ambiguous", items("price", "1.234")),
        ("price_unreadable", items("price", "ask")),
        ("store_dc_blank", stores("dc", "S1,1,Mon,1,East", "S2,1,Mon,1,")),
        ("store_lead_time_zero", stores("dc", "S1,1,Mon,0,East", "S2,1,Mon,1,East")),
        ("ids_spelt_alike", stores("dc", "S1,1,Mon,1,East", "S2,1,Mon,1,east")),
    ],
)
def test_a_warning_has_a_code_a_remedy_and_plain_words(tmp_path, code, files):
    [finding] = Ingested(tmp_path, {"transactions.csv": HEADER + steady()} | files).source.warnings
    assert finding.code == code
    assert finding.remedy
    assert "_" not in finding.plain.replace("case_sise", "").replace("min_order_quantity", "")
