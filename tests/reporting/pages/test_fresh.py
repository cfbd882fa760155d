"""Explain for a perishable pair."""

from dataclasses import replace

import openpyxl
import pytest

import invopt
from invopt.reporting.pages.explain.fresh_week import fresh_week
from invopt.reporting.pages.explain.page import explain_page, write_explanation
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.storage.location import Location
from tests.reporting.pages.chain import FISH, FORMULA, HAM, MARKUP
from tests.reporting.pages.reading import table


def published(grocery, item_id):
    daily = invopt.read(grocery.out.url, "daily_policies")
    return daily[(daily.store_id == "11") & (daily.item_id == item_id)]


@pytest.mark.parametrize("store_id", ["11", "12"])
@pytest.mark.parametrize("item_id", [FISH, HAM])
def test_the_days_add_up_to_the_published_reviews(grocery, store_id, item_id):
    week = fresh_week(PublishedPair.find(grocery.output.store_basis(store_id), item_id))
    assert week.as_published
    for name in ("spoilage", "lost_sales"):
        served = sum(getattr(day, name) for day in week.days[-7:])
        assert served == pytest.approx(week.total(f"expected_{name}"))
    assert [sum(day.by_days_left) for day in week.days] == pytest.approx(
        [day.stock for day in week.days]
    )


def test_the_page_shows_the_week_and_the_day_it_cannot_cover(grocery, tmp_path, open_page):
    write_explanation(grocery.out, "11", FISH, Location.of(tmp_path / "pair.html"))
    page = open_page(tmp_path / "pair.html", width=360)
    levels = published(grocery, FISH)[["reorder_point", "order_up_to"]].to_numpy().tolist()
    assert [list(map(float, row[1:3])) for row in table(page, "Levels by review")] == levels
    # Friday's delivery lasts until Saturday.
    assert "has spoiled by Sun 11 Jan." in page.inner_text("#uncovered")
    assert page.locator(".chart > svg").count() == 3
    assert not page.locator("#history, #future, #model").count()
    assert page.text_content("h1") == MARKUP
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_pair_without_levels_by_day_gets_its_one_setting(grocery, tmp_path):
    basis = grocery.output.store_basis("11")
    basis = replace(basis, daily_policies=basis.daily_policies.slice(0, 0))
    assert "no levels by day" in explain_page(PublishedPair.find(basis, HAM))


def test_the_sheet_holds_the_weeks_values_and_the_order(grocery, tmp_path):
    write_explanation(grocery.out, "11", HAM, Location.of(tmp_path / "pair.xlsx"))
    [sheet] = openpyxl.load_workbook(tmp_path / "pair.xlsx")
    rows, daily = list(sheet.values), published(grocery, HAM)
    assert (sheet["A1"].value, sheet["A1"].data_type) == (FORMULA, "s")
    assert [row[3] for row in rows[4:7]] == daily.order_up_to.tolist()
    assert [row[5] for row in rows[4:7]] == pytest.approx(daily.expected_spoilage.tolist())
    assert any(str(row[0]).startswith("Order: ") and "3 on hand" in row[0] for row in rows)
