import pytest

from invopt.domain.settings.load import load_settings
from invopt.evaluation.backtest.methods import FRESH, SAFETY_FACTORS
from invopt.evaluation.backtest.run import backtest
from invopt.ingest.source import open_source
from invopt.reporting.pages.backtest import write_backtest_page
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from invopt_flows.summaries.backtest import show_backtest
from tests.chains import week
from tests.reporting.pages.chain import BUSY, GROCERY_SETTINGS, chain_tables, grocery_tables
from tests.reporting.pages.reading import table


@pytest.fixture
def page_of(tmp_path, open_page):
    def run(tables, width=1280, config=None, **manner):
        settings = load_settings(config)
        source, scratch = open_source(tables, settings), Location.of(tmp_path / "scratch")
        result = backtest(source, week(0), 3, 2, settings, InProcess(), scratch, **manner)
        write_backtest_page(result, Location.of(tmp_path / "backtest.html"))
        return result, open_page(tmp_path / "backtest.html", width)

    return run


def test_the_page_shows_every_method_with_its_stock_and_stockouts(page_of):
    result, page = page_of(chain_tables())
    rows = table(page, "Results of each method")
    assert [(row[1], row[5], row[7]) for row in rows] == [
        (
            f"{one.cost_per_day:,.2f}",
            f"{one.lines_short / one.lines:.2%}",
            f"{one.days_of_supply:.1f}",
        )
        for one in result.methods.set_index("method").loc[result.shown].itertuples()
    ]
    assert page.locator("#frontier > svg .mark").count() == 6 + len(SAFETY_FACTORS)
    assert "Today's settings (fewer pairs)" in [row[0] for row in rows]
    cost = result.differences.query("measure == 'cost_per_day'").iloc[0]
    wanted = f"{cost.ratio - 1:+.1%} ({cost.ratio_low - 1:+.1%} to {cost.ratio_high - 1:+.1%})"
    assert table(page, "Differences with their intervals")[0][1] == wanted.replace("-", "−")


def test_one_item_without_intervals_or_settings_still_gets_a_page_that_fits_a_phone(page_of):
    tables = chain_tables()
    del tables["store_items"]
    tables["transactions"] = tables["transactions"].query(f"item_id == '{BUSY}'")
    _, page = page_of(tables, width=360)
    assert "nan" not in page.inner_text("main").lower()
    assert page.locator(".chart > svg").count() == 2
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_perishables_bring_spoilage_to_the_page_and_the_terminal(page_of, capsys):
    config = GROCERY_SETTINGS | {"policy": {"assortment": "division"}}
    result, page = page_of(grocery_tables(), 360, config, own_sales=True)
    ours = result.methods.set_index("method").loc["expected"]
    rows = table(page, "Results of each method")
    assert ours.spoilage_cost_per_day > 0 and rows[0][5] == f"{ours.spoilage_cost_per_day:,.2f}"
    assert "One pack of all" in [row[0] for row in rows]
    assert page.locator("#spoilage > svg .mark").count() == len(FRESH) + 1
    assert page.inner_text("#manner") == result.manner
    promised = [f"{ours.forecast_lines_short:,.0f}", f"{ours.lines_short:,.0f}"]
    assert table(page, "Forecast and realised lines short")[0][1:3] == promised
    assert "nan" not in page.inner_text("main").lower()
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    show_backtest(result)
    printed = " ".join(capsys.readouterr().out.split())
    for text in (result.manner, rows[0][5], "at equal lost sales", f"realised {promised[1]}"):
        assert text in printed
