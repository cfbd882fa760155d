import subprocess
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.explain.workbook.lasting import write_workbook
from invopt.storage.location import Location
from tests.reporting.pages.chain import (
    BUSY,
    FORMULA,
    FRACTIONAL,
    IN_CASES,
    UNSOLD,
    WITHOUT_SETTING,
    with_deliveries,
)

# openpyxl cannot read the chart as LibreOffice saves it, and needs only the cells here.
pytestmark = pytest.mark.filterwarnings("ignore:Unable to read chart")

# The item, and what a user types into the yellow cells.
EDITS = {
    "untouched": (BUSY, {}),
    "no_setting": (WITHOUT_SETTING, {}),
    "unsold": (UNSOLD, {}),
    "lean": (BUSY, {"reorder_point": 333, "order_up_to": 777}),
    "cases": (IN_CASES, {"reorder_point": 0, "order_up_to": 0}),
    "fractions": (FRACTIONAL, {"reorder_point": 0.8, "order_up_to": 1.4}),
    "later": (BUSY, {"reorder_point": 900, "order_up_to": 900, "lead_time_days": 9}),
    "weekly": (IN_CASES, {"reorder_point": 200, "order_up_to": 400}),
    "lost": (BUSY, {}),
    "lost_lean": (BUSY, {"reorder_point": 333, "order_up_to": 777}),
    "lost_fractions": (FRACTIONAL, {"reorder_point": 0.8, "order_up_to": 1.4}),
}


def cell(book, name):
    [(sheet, place)] = book.defined_names[name].destinations
    return book[sheet][place]


def values(book):
    return {
        (sheet.title, cell.coordinate): cell.value
        for sheet in book
        for row in sheet.iter_rows()
        for cell in row
        if cell.value not in (None, "")
    }


@pytest.fixture(scope="module")
def pairs(two_weeks, grocery):
    owed, lost = (run.output.store_basis("11") for run in (two_weeks, grocery))
    bases = {"lost": lost, "weekly": with_deliveries(owed, (5,), 3)}
    return {
        name: PublishedPair.find(bases.get(name.partition("_")[0], owed), item_id)
        for name, (item_id, _) in EDITS.items()
    }


@pytest.fixture(scope="module")
def written(pairs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbooks")
    for name, pair in pairs.items():
        write_workbook(pair, Location.of(folder / f"{name}.xlsx"))
    return folder


@pytest.fixture(scope="module")
def recalculated(written, libreoffice, tmp_path_factory):
    """Saving with openpyxl drops every stored value, so LibreOffice has to calculate them all."""
    edited, done, profile = map(tmp_path_factory.mktemp, ("edited", "done", "profile"))
    for name, (_, edits) in EDITS.items():
        book = openpyxl.load_workbook(written / f"{name}.xlsx")
        for key, value in edits.items():
            cell(book, key).value = value
        book.save(edited / f"{name}.xlsx")
    options = [f"-env:UserInstallation={profile.as_uri()}", "--headless", "--convert-to", "xlsx"]
    subprocess.run(
        [libreoffice, *options, "--outdir", done, *edited.iterdir()],
        check=True,
        capture_output=True,
        timeout=300,
    )
    return {name: openpyxl.load_workbook(done / f"{name}.xlsx", data_only=True) for name in EDITS}


@pytest.mark.parametrize("name", EDITS)
def test_recalculated_formulas_equal_the_library(pairs, recalculated, name):
    book, pair = recalculated[name], pairs[name]
    store = replace(pair.store, lead_time_days=cell(book, "lead_time_days").value)
    pair = replace(
        pair, basis=replace(pair.basis, history=replace(pair.basis.history, store=store))
    )
    replay = pair.replay((cell(book, "reorder_point").value, cell(book, "order_up_to").value))
    assert {key: cell(book, key).value for key in EDITS[name][1]} == EDITS[name][1]

    rows = list(book["Model"].values)
    heading = next(at for at, row in enumerate(rows) if "Ending stock" in row)
    days = {name: list(rest) for name, *rest in zip(*rows[heading:], strict=True)}
    assert days["Ending stock"] == pytest.approx(replay.stock, abs=1e-9)
    assert days["Ordered"] == pytest.approx(replay.ordered, abs=1e-9)
    assert days["Units short"] == pytest.approx(replay.short, abs=1e-9)
    assert days["Partial stock-outs"] == replay.partial_stockouts.tolist()
    assert days["Full stock-outs"] == replay.full_stockouts.tolist()
    results = {row[0]: row[1] for row in rows[:heading]}
    assert results["Total cost"] == pytest.approx(replay.cost)
    assert results["Backroom cost"] == pytest.approx(replay.backroom_cost)
    assert replay.backroom_cost > 0 or name not in ("weekly", "untouched", "lost")
    assert results["Orders"] == np.count_nonzero(replay.ordered)
    assert results["Average stock (units)"] == pytest.approx(np.maximum(replay.stock, 0).mean())
    if EDITS[name][1]:
        assert results["Partial stock-outs"] and results["Full stock-outs"]


@pytest.mark.parametrize("name", ["untouched", "no_setting", "unsold", "lost"])
def test_previewers_see_the_values_that_the_formulas_give(written, recalculated, name):
    stored = values(openpyxl.load_workbook(written / f"{name}.xlsx", data_only=True))
    calculated = values(recalculated[name])
    assert stored.keys() == calculated.keys()
    for place, value in stored.items():
        wanted = calculated[place]
        assert value == (pytest.approx(wanted) if isinstance(wanted, float) else wanted), place


def test_a_name_like_a_formula_stays_text(written, recalculated):
    sheet = openpyxl.load_workbook(written / "cases.xlsx")["Model"]
    assert (sheet["A1"].value, sheet["A1"].data_type) == (FORMULA, "s")
    assert recalculated["cases"]["Model"]["A1"].value == FORMULA
    assert len(sheet._charts) == 1
