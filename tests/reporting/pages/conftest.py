import shutil
from types import SimpleNamespace

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from invopt.publishing.exports.rollout import RolloutPlan, adopt_plan
from invopt.publishing.output import Output
from invopt.storage.location import Location
from invopt_flows.faults import AttentionNeeded
from tests.chains import week, without_sales, write_tables
from tests.reporting.pages.chain import GROCERY_SETTINGS, chain_tables, grocery_tables


@pytest.fixture(scope="session")
def two_weeks(tmp_path_factory, run_week):
    """A clean week, then one in which all goes wrong. The input is gone afterwards."""
    folder = tmp_path_factory.mktemp("pages")
    data, out = folder / "data", Location.of(folder / "out")
    tables = chain_tables()
    clean = run_week(write_tables(data, tables), out, week(0))

    output = Output(out)
    adopt_plan(output, RolloutPlan(start=week(1), wave_size=2), ["001", "002", "003"])
    lines = without_sales(tables, "12", week(-1))["transactions"]
    lines = lines.assign(quantity=lines.quantity.where(~lines.store_id.str.startswith("3"), 900))
    stray = lines.tail(3).assign(date=str(week(0)), store_id="21", item_id="<i>unknown</i>")
    budgets = "[warehouse.budgets]\nD1 = 900000\nD2 = 10\n"
    write_tables(data, tables | {"transactions": pd.concat([lines, stray])}, budgets)
    with pytest.raises(AttentionNeeded):
        run_week(data, out, week(1))
    shutil.rmtree(data)
    return SimpleNamespace(
        out=out, output=output, clean=clean, troubled=output.newest.read().run_id
    )


@pytest.fixture(scope="session")
def grocery(tmp_path_factory, run_week):
    """One week with lost sales, perishables and orders."""
    folder = tmp_path_factory.mktemp("grocery")
    settings = "\n".join(
        f"{section}.{key} = {value!r}"
        for section, values in GROCERY_SETTINGS.items()
        for key, value in values.items()
    )
    out = Location.of(folder / "out")
    run_id = run_week(write_tables(folder / "data", grocery_tables(), settings), out, week(0))
    return SimpleNamespace(out=out, output=Output(out), run_id=run_id)


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def open_page(browser):
    """Opens a file offline, and fails the test if the page errs or asks for anything else."""
    context = browser.new_context(offline=True, timezone_id="America/Los_Angeles")
    faults = []

    def open_file(file, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        url = f"file://{file}"
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url == url or faults.append(request.url))
        page.goto(url)
        return page

    yield open_file
    context.close()
    assert not faults
