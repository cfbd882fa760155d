import pandas as pd
import pytest

from invopt.evaluation.scoring.periods import ScoredPeriod, last_month
from invopt.publishing.output import Output
from invopt.publishing.scores import Promised, ScoreSums, ShelfSums
from invopt.reporting.pages.scores import answer, scores_page
from invopt.storage.location import Location
from tests.chains import make_tables, week
from tests.evaluation.scoring.shelves import score, scored_weeks, scores
from tests.reporting.pages.conftest import browser, open_page
from tests.weeks import run_stages

__all__ = ["browser", "open_page"]


def shelf(short, stock, lines=10_000):
    bases = {"promised_base": lines, "realised_base": lines}
    return ShelfSums(
        stock=Promised(pairs=1, promised=100, realised=stock),
        stockouts=Promised(pairs=1, promised=lines / 100, realised=short, **bases),
    )


@pytest.mark.parametrize(
    ("sums", "start"),
    [
        ({"counted": shelf(110, 105)}, "Yes. By the stock counts, service and stock were"),
        ({"counted": shelf(3, 100, lines=100)}, "Yes."),
        ({"replayed": shelf(110, 105)}, "Probably. In a replay"),
        ({"counted": shelf(100, 130)}, "Not as promised. By the stock counts, stock was 30% above"),
        (
            {"counted": shelf(200, 100), "replayed": shelf(9000, 100, lines=10**6)},
            "Not as promised. For just the items that were counted, 2.00% of lines were short",
        ),
    ],
)
def test_the_answer_names_its_basis_and_a_replay_hides_no_counted_fault(sums, start):
    period = ScoredPeriod(week(0), week(1), {}, ScoreSums(pairs=1, **sums))
    assert answer(period)[1].startswith(start)


def test_a_months_stock_is_that_of_an_average_day(published):
    rows = scores(published)
    stock = last_month(scored_weeks(published)).whole("stock")
    assert stock.realised == pytest.approx(rows.unit_cost @ rows.realised_stock / 3)


def test_the_page_shows_a_target_keeps_ids_as_text_and_renders_with_no_score(tmp_path):
    tables, out = make_tables(1, 1), tmp_path / "out"
    tables["stores"] = pd.DataFrame(tables["stores"]).assign(division="<b>.1")
    run_stages(out, tables, 0, settings="[targets]\nservice = 0.97")
    output = Output.open(Location.of(out))
    assert "Nothing is scored yet" in scores_page(output)
    score(out, tables)
    page = scores_page(output, "<b>.1")
    assert "97.00%" in page and "&lt;b&gt;.1" in page and "<b>.1" not in page


@pytest.mark.slow
def test_the_page_draws_its_charts_at_a_phones_width(published, tmp_path, open_page):
    file = tmp_path / "scores.html"
    file.write_text(scores_page(Output.open(Location.of(published)), currency="€"), "utf-8")
    page = open_page(file, width=375)
    assert page.locator(".chart > svg").count() == 4
    assert "Stock value (replay)" in page.inner_text(".tiles") and "€" in page.inner_text(".tiles")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
