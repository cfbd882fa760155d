from invopt.evaluation.frontier.advice import settings_for
from invopt.pipeline.operations.frontier import save_frontier
from invopt.publishing.output import Output
from invopt.reporting.pages.frontier import frontier_page
from invopt.storage.location import Location
from tests.evaluation.frontier.chain import drawn, odd_tables


def test_the_page_gives_the_point_that_is_picked(tmp_path, open_page):
    frontier = drawn(odd_tables(), tmp_path)
    assert "No curve" in frontier_page(Output(Location.of(tmp_path)))
    page = open_page(save_frontier(Location.of(tmp_path), frontier), width=360)
    at = page.evaluate("picks.findIndex(([service]) => Math.abs(service - 90) < 1e-6)")
    page.locator("#service").fill(str(at))
    choice = frontier.at_service(0.9)
    assert f"90.00% service takes stock worth {choice.point.stock_value:,.0f}" in page.inner_text(
        "#picked"
    )
    assert page.text_content("#settings") == settings_for(choice)
    assert page.locator("#frontier > svg .mark").count() == 3
    assert page.evaluate("document.documentElement.scrollWidth") == 360
