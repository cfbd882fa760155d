import json
import re
from dataclasses import replace

import numpy as np
import pytest

import invopt
from invopt.forecast.censoring.days import Seen
from invopt.planning.policies.expected.what_if import evaluate_policies
from invopt.reporting.pages.explain.changes import Policy
from invopt.reporting.pages.explain.page import explain_page, write_explanation
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.storage.location import Location
from tests.chains import week
from tests.reporting.pages.chain import (
    BUSY,
    FRACTIONAL,
    IN_CASES,
    MARKUP,
    UNSOLD,
    WITHOUT_SETTING,
    with_deliveries,
)
from tests.reporting.pages.reading import table

# Before the browser starts: a flow cannot run inside Playwright's event loop.
pytestmark = pytest.mark.usefixtures("grocery")


@pytest.fixture
def explain(two_weeks, tmp_path, open_page):
    def open_pair(item_id, width=1280, run=two_weeks):
        file = Location.of(tmp_path / "pair.html")
        write_explanation(run.out, "11", item_id, file)
        return open_page(file, width), PublishedPair.find(run.output.store_basis("11"), item_id)

    return open_pair


def column(page, half, policy):
    cells = page.locator(f"#{half} [data-policy={policy}]")
    return dict(cells.evaluate_all("cells => cells.map(c => [c.dataset.figure, c.textContent])"))


def assert_shown(texts, values):
    for figure, value in values.items():
        last_digit = 10 ** -len(texts[figure].partition(".")[2])
        shown = float(texts[figure].replace(",", ""))
        assert shown == pytest.approx(value, abs=0.51 * last_digit), figure


def replayed(pair, policy):
    replay = pair.replay(policy)
    stock = np.maximum(replay.stock, 0).mean()
    return {
        "stockouts": replay.partial_stockouts.sum() + replay.full_stockouts.sum(),
        "orders": np.count_nonzero(replay.ordered),
        "stock": stock,
        "stockValue": stock * pair.unit_cost,
        "cost": replay.cost,
        "holdingCost": replay.holding_cost,
        "orderingCost": replay.ordering_cost,
        "stockoutCost": replay.stockout_cost,
        **({"backroomCost": replay.backroom_cost} if pair.has_shelf else {}),
    }


def priced(pair, policy):
    prices = evaluate_policies(pair.what_if, *policy)
    return {
        "stockouts": 365 * prices.stockouts_per_day,
        "orders": 365 * prices.order_lines_per_day,
        "stock": prices.stock,
        "cost": 365 * prices.cost_per_day,
        "holdingCost": 365 * prices.holding_cost_per_day,
        "orderingCost": 365 * prices.ordering_cost_per_day,
        "stockoutCost": 365 * prices.stockout_cost_per_day,
        "backroomCost": 365 * prices.backroom_cost_per_day,
    }


def type_policy(page, reorder_point, order_up_to):
    page.fill("#reorder-point", str(reorder_point))
    page.fill("#order-up-to", str(order_up_to))


def yours(page):
    return Policy(*(float(page.input_value(id)) for id in ("#reorder-point", "#order-up-to")))


@pytest.mark.parametrize("item_id", [BUSY, IN_CASES, WITHOUT_SETTING, FRACTIONAL, UNSOLD])
def test_the_page_shows_the_published_figures_and_the_librarys_replay(explain, two_weeks, item_id):
    page, pair = explain(item_id)
    policies = invopt.read(two_weeks.out.url, "policies").set_index(["store_id", "item_id"])
    row = policies.loc["11", item_id]
    assert yours(page) == (row.reorder_point, row.order_up_to)
    columns = [("new", "expected", pair.recommended), ("yours", "expected", pair.recommended)]
    if item_id == WITHOUT_SETTING:
        assert not column(page, "future", "today")
    else:
        columns.append(("today", "current", (row.current_reorder_point, row.current_order_up_to)))
    for key, prefix, policy in columns:
        published = {
            "cost": 365 * row[f"{prefix}_cost_per_day"],
            "stock": row[f"{prefix}_stock"],
            "stockouts": 365 * row[f"{prefix}_stockouts_per_day"],
        }
        assert_shown(column(page, "future", key), published)
        assert_shown(column(page, "history", key), replayed(pair, policy))


def test_with_lost_sales_it_shows_the_librarys_costs_and_the_order(explain, grocery):
    page, pair = explain(BUSY, run=grocery)
    for key, prefix, policy in (
        ("new", "expected", pair.recommended),
        ("today", "current", pair.today),
    ):
        published = {"cost": 365 * pair.row[f"{prefix}_cost_per_day"]}
        assert_shown(column(page, "future", key), published)
        assert_shown(column(page, "history", key), replayed(pair, policy))
    assert pair.replay(pair.today).short.any() and pair.rates.shortage
    order = invopt.read(grocery.out.url, "orders").set_index("item_id").loc[BUSY]
    assert (
        f"{order.quantity:,.0f} units ({order.quantity / 100:.0f} packs) on the evening of Mon 5"
        in page.inner_text("#order")
    )
    assert "owed" not in page.text_content("#stock")
    assert not page.locator("#model").count()


def test_it_shows_the_forecast_of_the_coming_weeks(explain):
    page, pair = explain(BUSY)
    weeks = table(page, "The forecast by week")
    assert [len(weeks), weeks[0][0]] == [8, "12 Jan 2026"]
    units = float(weeks[0][1].replace(",", ""))
    assert units == pytest.approx(7 * pair.row["demand_per_day"], rel=0.02)
    assert not page.locator("#order").count()


def test_the_last_four_spells_left_out_are_named_and_earlier_ones_counted(two_weeks):
    pair = PublishedPair.find(two_weeks.output.store_basis("11"), BUSY)
    pair.forecast.seen[pair.what_if.row, [-16, -13, -9, -8, -6, -4, -2]] = Seen.EMPTY
    assert (
        "7 days on which the shelf was empty: 2 earlier spells, 3 Jan 2026 to 4 Jan 2026, "
        "6 Jan 2026, 8 Jan 2026 and 10 Jan 2026."
    ) in explain_page(pair)


def test_a_run_of_another_release_is_said_to_be_priced_by_todays_model(
    two_weeks, tmp_path, monkeypatch
):
    monkeypatch.setattr("invopt.publishing.output.__version__", "99.0")
    write_explanation(two_weeks.out, "11", UNSOLD, Location.of(tmp_path / "pair.html"))
    assert "come from today’s model" in (tmp_path / "pair.html").read_text()


@pytest.mark.parametrize(
    ("run", "item_id", "scale"),
    [
        ("two_weeks", BUSY, 900),
        ("two_weeks", IN_CASES, 500),
        ("two_weeks", FRACTIONAL, 4),
        ("grocery", FRACTIONAL, 4),
    ],
)
def test_the_pages_simulator_equals_the_librarys_on_every_day(
    explain, request, run, item_id, scale
):
    page, pair = explain(item_id, run=request.getfixturevalue(run))
    levels = np.sort(np.random.default_rng(0).uniform(0, scale, (40, 2))).round(1)
    policies = [(0, 0), (scale, scale), *levels.tolist()]
    traces = page.evaluate(
        """policies => policies.map(policy => {
             const { days } = replay(pair, policy.map(level => Math.round(level * 1e4)));
             const row = day => [day.stock / 1e4, day.ordered / 1e4, day.partial, day.full,
                                 day.short / 1e4];
             return JSON.stringify(days.map(row));
           })""",
        policies,
    )
    stockouts = 0
    for policy, trace in zip(policies, traces, strict=True):
        replay = pair.replay(policy)
        days = [replay.stock, replay.ordered, replay.partial_stockouts, replay.full_stockouts]
        assert json.loads(trace) == np.column_stack([*days, replay.short]).tolist()
        stockouts += np.sum(days[2:], axis=1)
    assert stockouts.all()


@pytest.mark.parametrize(("delivery_days", "refills"), [((0, 2, 4), 1), ((5,), 3), ((1, 2), 9)])
def test_the_pages_backroom_cost_equals_the_librarys(
    two_weeks, tmp_path, open_page, delivery_days, refills
):
    basis = with_deliveries(two_weeks.output.store_basis("11"), delivery_days, refills)
    pair = PublishedPair.find(basis, IN_CASES)
    (tmp_path / "pair.html").write_text(explain_page(pair))
    policies = [(0, 0), (60, 150), (100, 400), (300, 330)]
    costs = open_page(tmp_path / "pair.html").evaluate(
        "policies => policies.map(p => replay(pair, p.map(level => level * 1e4)).backroomCost)",
        policies,
    )
    assert costs == pytest.approx([pair.replay(policy).backroom_cost for policy in policies])
    assert min(costs[1:]) > 0


def test_typing_a_policy_redraws_and_says_where_it_is_priced(explain):
    page, pair = explain(BUSY)
    type_policy(page, 333, 777)
    past = replayed(pair, (333, 777))
    assert_shown(column(page, "history", "yours"), past)
    assert page.locator("#stock > svg .triangle").count() == past["orders"]
    replay = pair.replay((333, 777))
    days_short = np.count_nonzero(replay.partial_stockouts + replay.full_stockouts)
    assert page.locator("#stock > svg .cross").count() == days_short > 0
    assert "Yours: s = 333" in page.text_content("#distribution")

    neighbour = re.findall(r"\d+", page.text_content("#priced-at"))
    assert list(map(int, neighbour)) == pytest.approx([333, 777], rel=0.2)
    assert_shown(column(page, "future", "yours"), priced(pair, list(map(int, neighbour))))

    type_policy(page, 333, 1_000_000)
    assert set(column(page, "future", "yours").values()) == {"–"}
    assert_shown(column(page, "history", "yours"), replayed(pair, (333, 1_000_000)))


def test_a_policy_that_makes_no_sense_is_named_and_not_drawn(explain):
    page, _ = explain(BUSY)
    before = column(page, "history", "yours")
    for typed, fault in (("9999999", "cannot be above"), ("-1", "from 0 to"), ("", "from 0 to")):
        page.fill("#reorder-point", typed)
        assert fault in page.inner_text("#fault")
        assert column(page, "history", "yours") == before
    page.click("#use-today")
    assert page.is_hidden("#fault")
    assert yours(page) == (200, 900)


def test_the_keyboard_and_the_map_change_the_policy(explain):
    page, pair = explain(BUSY)
    page.press("#reorder-point-slider", "ArrowLeft")
    assert yours(page).reorder_point < pair.recommended.reorder_point
    page.press("#future-map", "ArrowUp")
    assert yours(page).order_up_to > pair.recommended.order_up_to
    assert page.evaluate("document.activeElement.id") == "future-map"
    assert not page.text_content("#priced-at")
    assert_shown(column(page, "future", "yours"), priced(pair, yours(page)))

    page.locator("#future-map > svg .square").click(force=True)
    assert yours(page) == pytest.approx(pair.today, abs=0.05 * pair.recommended.order_up_to)
    page.press("#order-up-to-slider", "Home")
    assert yours(page) == (0, 0)
    page.press("#stock", "End")
    assert re.match(r"Sun,? 11 Jan: demand", page.text_content("#stock .readout"))


def test_names_stay_text_and_the_page_fits_a_phone(explain):
    page, _ = explain(BUSY, width=360)
    assert page.text_content("h1") == MARKUP
    assert page.locator("h1 b").count() == 0
    assert page.locator(".chart > svg").count() == 6
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_it_says_when_the_past_and_the_future_disagree(two_weeks):
    pair = PublishedPair.find(two_weeks.output.store_basis("11"), BUSY)
    assert pair.replay(pair.today).cost > pair.replay(pair.recommended).cost
    assert "cost less on these days" not in explain_page(pair)
    contrary = replace(pair, row=pair.row | {"current_cost_per_day": 0})
    remark = "The recommended policy cost less on these days, yet today’s setting is expected"
    assert remark in explain_page(contrary)


def test_the_command_explains_an_earlier_week_and_a_carried_over_store(cli, two_weeks, tmp_path):
    file = tmp_path / "new" / "pair.HTML"
    command = ("explain", "--out", two_weeks.out, "--item", BUSY, "--to", file)
    assert cli(*command, "--store", "11") == (0, f"Wrote {file}\n")
    assert "policy from 12 Jan 2026" in file.read_text()
    cli(*command, "--store", "11", "--as-of", week(0))
    assert "policy from 5 Jan 2026" in file.read_text()
    cli(*command, "--store", "12")
    assert "policy from 5 Jan 2026" in file.read_text()
    assert "keeps its last policy" in file.read_text()


@pytest.mark.parametrize(
    ("store", "item", "name", "message"),
    [
        ("11", "101", "pair.html", "Did you mean '00101'?"),
        ("99", BUSY, "pair.html", "no policies are published for store '99'"),
        ("11", BUSY, "pair.pdf", "ends in .html or .xlsx"),
    ],
)
def test_mistakes_get_one_message(cli, two_weeks, tmp_path, store, item, name, message):
    code, printed = cli(
        "explain", "--out", two_weeks.out, "--store", store, "--item", item, "--to", tmp_path / name
    )
    assert code == 1 and message in printed
    assert not list(tmp_path.iterdir())
