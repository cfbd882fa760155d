import re
import shutil
from types import SimpleNamespace

import pytest

import invopt
from invopt.domain.findings.finding import Finding
from invopt.publishing.manifest import StoreSummary
from invopt.publishing.output import Output
from invopt.reporting.pages.audiences import for_director, for_operator
from invopt.reporting.pages.report import write_report
from invopt.reporting.pages.wording import number
from invopt.storage.location import Location
from invopt_flows.summaries.weekly import summarise_run
from tests.chains import week
from tests.reporting.pages.chain import MARKUP
from tests.reporting.pages.reading import table

# Before the browser starts: a flow cannot run inside Playwright's event loop.
pytestmark = pytest.mark.usefixtures("grocery")


def test_a_clean_run_shows_the_sums_of_the_published_tables(two_weeks, open_page):
    page = open_page(two_weeks.output.run(two_weeks.clean).report)
    assert "Nothing needs attention" in page.inner_text("#attention")
    policies = invopt.read(two_weeks.out.url, "policies", week(0))
    rows = table(page, "Figures by division")
    assert [row[0] for row in rows] == ["001", "002", "003", "All published"]
    for row, (_, pairs) in zip(rows, policies.groupby("division"), strict=False):
        known = pairs.dropna(subset="current_stock")
        assert row[4:6] == [
            f"{(known[stock] * known.unit_cost).sum():,.0f}"
            for stock in ("current_stock", "expected_stock")
        ]
        assert row[9] == f"{7 * known.current_stockouts_per_day.sum():,.2f}"
        assert row[-2] == f"{(pairs.expected_stock * pairs.unit_cost).sum():,.0f}"

    unpacking = invopt.read(two_weeks.out.url, "unpacking", week(0))
    all_cases = table(page, "Cost of each unpacking scenario")[1]
    assert all_cases[2] == f"{365 * unpacking.case_cost.sum():,.0f}"
    page.press("#savings", "End")
    assert (
        page.text_content("#savings .readout") == "The top 100% of items give 100% of the saving."
    )


def test_a_troubled_run_leads_with_what_needs_attention(two_weeks, open_page):
    page = open_page(two_weeks.output.run(two_weeks.troubled).report)
    first = page.locator("main section").first.inner_text()
    for fault in ("Division 003 is held", "Store 12", "dc D2", "3 input rows rejected"):
        assert fault in first
    assert [row[1] for row in table(page, "Figures by division")[:3]] == ["Live", "Live", "Held"]
    assert not {row[1] for row in table(page, "The largest changes in stock value")} & {"31", "32"}
    rollout = page.inner_text("#rollout")
    assert "Live since 12 Jan 2026" in rollout and "In shadow, due 26 Jan 2026" in rollout
    plan = invopt.read(two_weeks.out.url, "warehouse_plan")
    purchases = table(page, "Costs of the plan of D1")[0][1]
    assert float(purchases.replace(",", "")) == pytest.approx(
        plan.expected_purchase_cost.sum(), abs=1
    )
    assert "D2: no plan" in page.inner_text("#warehouse")


def test_a_director_reads_no_commands_or_setting_names_and_the_operator_all(two_weeks, open_page):
    page = open_page(two_weeks.output.run(two_weeks.troubled).report)
    cures = page.text_content("#cures")
    assert "invopt accept" in cures and "guards.max_stock_change" in cures
    assert "division_held, stock_value_jump" in cures
    # Reasons for rejecting a row are shown as the rejects table has them.
    page.evaluate("document.querySelectorAll('#input, #reject-reasons').forEach(e => e.remove())")
    assert not re.findall(r"`|invopt [a-z]|[a-z]_[a-z]", page.text_content("main"))


def test_dots_carry_their_division_and_money_its_currency(two_weeks, open_page, tmp_path):
    output = Output(Location.of(shutil.copytree(two_weeks.out.url, tmp_path / "out")))
    manifest = output.manifest(two_weeks.clean).model_copy(deep=True)
    manifest.run_id += "0"
    manifest.settings["report"]["currency"] = "<b>€"
    shutil.copytree(output.run(two_weeks.clean).folder.url, output.run(manifest.run_id).folder.url)
    output.run(manifest.run_id).manifest.write_bytes(manifest.model_dump_json().encode())
    page = open_page(write_report(output.out, manifest.run_id))
    assert page.locator("#by-division .dot-note").all_text_contents() == ["001", "002", "003"]
    tiles = page.locator(".big").all_inner_texts()
    assert [tile.startswith("<b>€") for tile in tiles] == [True, False, False, True]


def test_a_finding_is_put_plainly_and_users_text_is_kept():
    jump = Finding("jump_in_unit_cost", id="pack_size", old=1, new=9)
    finding = Finding("item_keeps_policies", item="pack_size", cause=jump)
    plain = "Item pack_size keeps its last policies: its unit cost went from 1 to 9."
    assert for_director(finding) == plain
    assert for_operator(finding).endswith("(<code>item_keeps_policies, jump_in_unit_cost</code>)")
    assert for_director("As it was stored: unit_cost.") == "As it was stored: unit_cost."


def test_the_operators_text_is_escaped():
    assert for_operator("<i> `a<b`") == "&lt;i&gt; <code>a&lt;b</code>"


def test_names_stay_text_and_the_report_fits_a_phone(two_weeks, open_page):
    page = open_page(two_weeks.output.run(two_weeks.troubled).report, width=360)
    assert MARKUP in page.inner_text("#changes")
    assert page.locator("th b, li i").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_full_chain_in_which_every_store_failed_stays_small(two_weeks, tmp_path):
    output = Output(Location.of(shutil.copytree(two_weeks.out.url, tmp_path / "out")))
    manifest = output.manifest(two_weeks.troubled)
    failed = StoreSummary(dc="D1", planned_in=two_weeks.clean, fault="a long fault " * 300)
    for division in range(4, 22):
        stores = {f"{division}-{store}": failed for store in range(109)}
        manifest.divisions[f"{division:03d}"] = manifest.divisions["001"].model_copy(
            update={"stores": stores}
        )
    manifest.warnings = [Finding.stored("a long warning " * 300)] * 2000
    output.run(manifest.run_id).manifest.write_bytes(manifest.model_dump_json().encode())
    for name in ("policies", "unpacking_stores"):
        (output.run(manifest.run_id).folder / name).remove()  # the report must not need them
    report = write_report(output.out, manifest.run_id)
    assert "Store 21-108" in report.read_bytes().decode()
    assert report.size() < 3_000_000


def test_it_totals_the_perishables_and_the_stock_on_hand(grocery, open_page):
    run, manifest = grocery.output.run(grocery.run_id), grocery.output.manifest(grocery.run_id)
    page = open_page(run.report, width=360)
    daily, orders = (invopt.read(grocery.out.url, name) for name in ("daily_policies", "orders"))
    worth = daily.groupby("item_id").markdown_saving.sum().sort_values(ascending=False)
    rows = table(page, "Perishable items")
    assert [(row[0][-5:], row[1]) for row in rows] == list(worth.map(number).items())
    spoilage, ordered = (
        daily.expected_spoilage @ daily.unit_cost,
        orders.quantity @ orders.unit_cost,
    )
    assert page.locator("#fresh .big").nth(1).inner_text() == number(spoilage)
    assert page.locator("#stock .big").all_inner_texts()[:2] == [number(ordered), "60.0"]
    assert MARKUP in page.inner_text("#fresh")
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    facts = dict(
        summarise_run(run, manifest, SimpleNamespace(exports={}, shadow=[], notes=[])).facts
    )
    assert f"4 pairs; a week's spoilage {spoilage:,.0f} " in facts["Perishables"]
    assert f"worth {ordered:,.0f}" in facts["Orders"]
    assert "60 dead" in facts["Stock on hand"]
