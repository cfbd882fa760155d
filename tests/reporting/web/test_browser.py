import re

import pytest
from starlette.applications import Starlette
from starlette.routing import Mount

from invopt.reporting.web.navigation import url
from tests.reporting.pages.chain import MARKUP
from tests.reporting.pages.reading import table
from tests.reporting.web.chain import BUSY, CARRIED, DIVISION, FRESH, SHORT, STORE, UNCOUNTED


@pytest.fixture
def visit(browser):
    """Fails the test if a page errs, or asks for anything outside the address given."""
    context, faults = browser.new_context(), []

    def open_site(root, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda sent: sent.url.startswith(root) or faults.append(sent.url))
        page.goto(root)
        return page

    yield open_site
    context.close()
    assert not faults


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).first.click()


@pytest.mark.slow
def test_links_lead_from_the_chain_to_an_item_and_back_under_a_prefix(serve, published, visit):
    client = serve(published, wrap=lambda app: Starlette(routes=[Mount("/stock/plan", app)]))
    page = visit(f"{client.base_url}stock/plan/")
    follow(page, f"Division {DIVISION}")
    follow(page, f"Store {STORE}")
    assert page.text_content("h1") == f"Store {STORE}: work list"
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    assert "Dead stock" in download.value.path().read_text("utf-8")
    follow(page, MARKUP)
    assert page.text_content("h1") == MARKUP and page.locator(".chart > svg").count() == 6
    follow(page, "This item in all stores")
    assert len(table(page, "Stores")) == 4
    follow(page, f"Store {UNCOUNTED}")
    assert f"Store {UNCOUNTED} ·" in page.text_content(".eyebrow")

    with page.expect_navigation():
        page.get_by_role("searchbox").fill("elixir 20mg")
        page.keyboard.press("Enter")
    follow(page, "Élixir 20 mg")
    assert SHORT in page.text_content(".eyebrow")
    follow(page, "Chain")
    assert page.text_content("h1") == "The chain"


@pytest.mark.slow
def test_every_page_fits_a_phone_and_speaks_plainly(site, visit):
    page = visit(str(site.base_url), width=360)
    for address in (
        *("", "scores", "frontier", "rollout", "alarms"),
        *(url(name, division=DIVISION) for name in ("scores", "frontier")),
        url("division", id=DIVISION),
        *(url("store", id=store_id) for store_id in (STORE, CARRIED)),
        url("range", id=STORE),
        *(url("pair", store=STORE, item=item_id) for item_id in (SHORT, FRESH)),
        url("item", id=BUSY),
        url("search", q=MARKUP),
    ):
        assert page.goto(f"{site.base_url}{address}").ok
        assert page.evaluate("document.documentElement.scrollWidth") == 360, address
        assert not page.locator("main i, main b:text-is('x')").count(), address
        assert not re.findall(r"`|[a-z]_[a-z]", page.inner_text("main")), address


@pytest.mark.slow
def test_a_long_list_unfolds_and_prints_whole_with_its_caution(site, visit, monkeypatch):
    monkeypatch.setattr("invopt.reporting.web.views.work_list._by_name", lambda rows: rows[:1] * 30)
    monkeypatch.setattr("invopt.reporting.web.cautions.live_stores", lambda *_: [])
    monkeypatch.setattr("invopt.publishing.exports.rollout.Rollout.is_live", lambda *_: False)
    page = visit(str(site.base_url))
    page.goto(f"{site.base_url}{url('store', id=STORE)}")
    rows = page.locator("#orders tbody tr:visible")
    assert rows.count() == 10
    page.emulate_media(media="print")
    assert rows.count() == 30 and page.is_hidden(".site")
    assert "In shadow" in page.inner_text("#orders thead")
    page.emulate_media(media="screen")
    page.get_by_role("button", name="Show all 30").click()
    assert rows.count() == 30
