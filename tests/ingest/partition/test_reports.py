"""Exports that lack a column, run across the page, or are grouped."""

import numpy as np
import pandas as pd
import pytest

from invopt.ingest.sources import parquet, records
from invopt.runtime.errors import InvoptError
from tests.ingest.partition.exports import FORMS, lines_in, lines_of, prescriptions, read
from tests.ingest.partition.folders import STORES

SALES = prescriptions(28)
ONE_STORE = {"stores.csv": "".join(STORES.splitlines(keepends=True)[:2])}


def month(folder, frame, form="csv", **options):
    return read(folder, frame, form, **{"days": 28, **options})


def day_totals(lines):
    frame = pd.DataFrame(lines, columns=SALES.columns)
    return lines_in(frame.groupby([*SALES.columns[:3]], as_index=False).sum())


def across(column, frame=SALES):
    rest = [name for name in frame.columns if name not in (column, "quantity")]
    return frame.pivot_table("quantity", rest, column, "sum").reset_index()


def grouped(frame, labels):
    frame = frame.sort_values(labels, kind="stable")
    repeated = {name: frame.duplicated(labels[: at + 1]) for at, name in enumerate(labels)}
    return frame.assign(**{name: frame[name].mask(rows) for name, rows in repeated.items()})


@pytest.mark.parametrize(
    "titles",
    [
        "Datum|Filiale|Artikelnummer|Menge",
        "Date de vente|Magasin|Code article|Quantité",
        "Fecha|Tienda|Artículo|Cantidad",
        "Data|Loja|Produto|Qtd.",
    ],
)
def test_headers_in_other_languages(tmp_path, titles):
    assert lines_of(month(tmp_path, SALES.set_axis(titles.split("|"), axis=1))) == lines_in(SALES)


@pytest.mark.parametrize("form", FORMS)
def test_a_single_store_needs_no_column(tmp_path, form):
    own = SALES[SALES.store_id == "S1"]
    found = month(tmp_path, own.drop(columns="store_id"), form, files=ONE_STORE)
    assert (lines_of(found), found.warnings) == (lines_in(own), "")
    with pytest.raises(InvoptError, match="only if stores has one row"):
        month(tmp_path, own.drop(columns="store_id"), form)
    misnamed = own.drop(columns="store_id").rename(columns={"date": "Rung Up"})
    with pytest.raises(InvoptError, match="no column date among"):
        month(tmp_path, misnamed, form, files=ONE_STORE)


def test_an_unread_column_of_stores_is_named_for_a_single_store(tmp_path):
    found = month(tmp_path, SALES.rename(columns={"store_id": "Shop name"}), files=ONE_STORE)
    assert "'Shop name' is not read" in found.warnings


def test_rows_without_a_quantity_are_units_only_if_so_set(tmp_path):
    rows = SALES.drop(columns="quantity")
    with pytest.raises(InvoptError, match=r"input.each_row_is_one_unit"):
        month(tmp_path, rows)
    found = month(tmp_path, rows, each_row_is_one_unit=True)
    assert lines_of(found) == lines_in(SALES.assign(quantity=1))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("column", ["date", "item_id"])
def test_days_or_items_across(tmp_path, column, form):
    table = across(column)
    table.insert(2, "Description", "text")
    table["Total"] = table.iloc[:, 3:].sum(axis=1)
    table.loc[len(table)] = ["Total", None, None, *table.iloc[:, 3:].sum()]
    found = month(tmp_path, table, form)
    assert day_totals(lines_of(found)) == day_totals(lines_in(SALES))
    assert (found.split.rows_are, found.warnings) == ("day_totals", "")


@pytest.mark.parametrize("spelling", ["%d.%m.%Y", "Qty %m/%d/%Y", "%Y-%m-%d 00:00:00", "%d %b %y"])
def test_dates_across_as_they_are_spelt(tmp_path, spelling):
    dates = pd.to_datetime(SALES.date).dt.strftime(spelling)
    table = grouped(across("date", SALES.assign(date=dates)), ["store_id"])
    assert day_totals(lines_of(month(tmp_path, table))) == day_totals(lines_in(SALES))


def test_an_unlisted_item_across_is_named(tmp_path):
    table = across("item_id", SALES.replace("B", "B2"))
    assert "not in items, such as 'B2'" in month(tmp_path, table).warnings


@pytest.mark.parametrize(
    ("labels", "form"),
    [
        (["store_id", "item_id"], "csv"),
        (["store_id", "item_id"], "parquet"),
        (["date", "store_id"], "xlsx"),
        (["item_id", "store_id", "date"], "parquet"),
    ],
)
def test_a_grouped_report_is_filled_down_across_pieces(tmp_path, monkeypatch, labels, form):
    monkeypatch.setattr(records, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(parquet, "PIECE_ROWS", 100)
    found = month(tmp_path, grouped(SALES, labels), form)
    assert lines_of(found) == lines_in(SALES)
    assert "grouped report" in found.warnings


def test_headings_and_subtotals_of_groups_are_no_lines(tmp_path):
    rows = [("", "", "", "(units)")]
    for (store, item), group in SALES.groupby(["store_id", "item_id"]):
        rows += [("", store, item, ""), *((r.date, "", "", r.quantity) for r in group.itertuples())]
        rows += [("", "", f"{item} Total", group.quantity.sum()), ("", "", "", "")]
    found = month(tmp_path, pd.DataFrame(rows, columns=SALES.columns))
    assert lines_of(found) == lines_in(SALES)
    assert (found.counts["excluded_remarks"], found.counts["rejected"]) == (12, 0)


@pytest.mark.parametrize("order", [["date"], ["store_id", "item_id"]])
def test_ids_that_are_just_missing_are_not_filled(tmp_path, order):
    rows = SALES.sort_values(order, kind="stable")
    lost = np.random.default_rng(0).random(len(rows)) < 0.4
    lost[0] = False
    found = month(tmp_path, rows.assign(item_id=rows.item_id.mask(lost)))
    assert found.counts["rejected"] == lost.sum()
