"""What the pages say, against the published tables and the chain's known state."""

import io
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from html import unescape

import pandas as pd
import pytest

import invopt
from invopt.publishing.exports.rollout import RolloutPlan, adopt_plan
from invopt.publishing.output import Output
from invopt.reporting.web.navigation import url
from invopt.reporting.web.views.search import matcher
from invopt.storage.location import Location
from tests.chains import make_tables, week, with_quantities_times
from tests.reporting.web.chain import (
    BUSY,
    CARRIED,
    DATED,
    DEAD,
    DIVISION,
    DROPPED,
    FRESH,
    OTHER,
    SETTINGS,
    SHADOW,
    SHORT,
    STORE,
    UNCOUNTED,
    first_week,
)
from tests.running import ROOT
from tests.weeks import run_stages


def text(client, page, status=200, **query):
    response = client.get(url(page, **query))
    assert response.status_code == status, page
    body = response.text.partition("<main>")[2].partition("</main>")[0]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", body)).split())


def listed(client, store_id, name=""):
    content = client.get(url("store.csv", id=store_id, list=name)).content
    rows = pd.read_csv(io.BytesIO(content), dtype={"item_id": str}, encoding="utf-8-sig")
    return rows.assign(item_id=rows.item_id.str.removeprefix("'")).set_index("item_id")


def test_the_orders_and_changes_are_those_published(site, published):
    def of_store(table, as_of=None):
        return invopt.read(published, table, as_of).query("store_id == @STORE").set_index("item_id")

    orders = listed(site, STORE, "orders")
    assert orders.quantity.to_dict() == of_store("orders").quantity.to_dict() != {}
    assert orders.packs[BUSY] == orders.quantity[BUSY] / 100
    levels = ["reorder_point", "order_up_to"]
    old, new = (of_store("policies", week(number))[levels] for number in (0, 1))
    moved = (old != new).any(axis=1)
    changes = listed(site, STORE, "changes").sort_index()
    assert changes[levels].values.tolist() == new[moved].values.tolist()
    assert changes.old_order_up_to.tolist() == old[moved].order_up_to.tolist()
    assert changes.why[DROPPED] == "It has been discontinued."


def test_the_other_lists_hold_what_the_chain_was_given(site):
    assert list(listed(site, STORE, "unstocked").index) == [DROPPED]
    assert listed(site, STORE, "shortages").why.to_dict() == {SHORT: "Reported out of stock"}
    assert listed(site, STORE, "dead").value.to_dict() == {DEAD: 120}
    lots = listed(site, STORE, "expiring")
    assert list(zip(lots.index, lots.expires_on, lots.quantity, strict=True)) == [
        (DATED, str(week(3)), 17),
        (DATED, str(week(9)), 85),
    ]
    assert listed(site, STORE, "everything").on_hand[DATED] == 102
    assert len(set(listed(site, STORE).list)) == 7


def test_the_oldest_lot_sells_first(site, published):
    policies = invopt.read(published, "policies").set_index(["store_id", "item_id"])
    daily = policies.demand_per_day[STORE, DATED]
    first = min(15 * daily, 17)
    unsold = [17 - first, 85 - min(57 * daily - first, 85)]
    assert list(listed(site, STORE, "expiring").unsold) == pytest.approx(unsold, abs=0.06)


def test_a_list_that_lacks_its_input_says_so(site):
    assert text(site, "store", id=UNCOUNTED).count("had no stock counts of this store") == 4
    assert "no stock counts" in listed(site, UNCOUNTED, "orders").why.iloc[0]
    assert "have no expiry dates" in text(site, "store", id=OTHER)
    assert "No order could be worked out for 2 items" in text(site, "store", id=STORE)


def test_a_csv_file_holds_no_formula_and_has_a_harmless_name(site):
    response = site.get(url("store.csv", id=STORE))
    cells = pd.read_csv(io.BytesIO(response.content), dtype=str).stack().dropna()
    assert "'=1+1" in set(cells) and not cells.str.match("[=+@]").any()
    assert re.fullmatch(
        r'attachment; filename="[\w-]+\.csv"', response.headers["content-disposition"]
    )


def test_an_item_is_found_in_all_stores_with_the_fullest_first(site):
    page = text(site, "item", id=BUSY)
    assert "On hand 7,150 Units, or 71.5 packs, in 2 stores" in page and "4 stores" in page
    assert page.index(f"Store {OTHER}") < page.index(f"Store {STORE}") < page.index("Store ..")
    assert OTHER not in text(site, "item", id=BUSY, division=DIVISION)
    assert "1 store Those with the most" in text(site, "item", id=DEAD)


def test_an_item_is_found_across_the_groups_of_the_index(serve, published, monkeypatch):
    monkeypatch.setattr("invopt.reporting.web.item_index._GROUP_ROWS", 1)
    assert "4 stores" in text(serve(published), "item", id=SHORT)


def test_a_page_says_if_the_index_is_not_ready(serve, published, monkeypatch):
    monkeypatch.setattr("invopt.reporting.web.item_index.ItemIndex.ready", lambda *_: {})
    client = serve(published)
    assert "still being read" in text(client, "item", id=BUSY)
    assert "still being read" in text(client, "division", id=SHADOW)


@pytest.mark.parametrize(
    ("query", "found"),
    [("elixir 20mg", True), ("20 ÉLI", True), ("0068-31", True), ("elixir 2", False), ("(", False)],
)
def test_search_ignores_case_accents_order_and_dashes(query, found):
    assert matcher(query)("00068314597", "Élixir 20 mg") == found


def test_search_finds_stores_and_says_when_it_cuts(site, monkeypatch):
    assert f"1 store Store {OTHER}" in text(site, "search", q="store аптека")
    assert "Nothing found" in text(site, "search", q="zzz")
    monkeypatch.setattr("invopt.reporting.web.views.search.MOST_FOUND", 1)
    assert "2 items These are the first 1" in text(site, "search", q="elixir")


def labelled(client, store_id, label):
    """Whether it stands wherever the store's orders or levels are shown."""
    pages = (
        text(client, "store", id=store_id),
        text(client, "range", id=store_id),
        text(client, "pair", store=store_id, item=DATED),
        text(client, "item", id=DATED).partition(f"Store {store_id} ")[2].partition("Store ")[0],
        str(listed(client, store_id).caution.iloc[0]),
    )
    [answer] = {label in page for page in pages}
    return answer


def test_shadow_carried_over_and_stale_results_are_labelled(site, today):
    assert labelled(site, OTHER, "In shadow") and not labelled(site, STORE, "In shadow")
    assert labelled(site, CARRIED, "Carried over") and not labelled(site, OTHER, "Carried over")
    assert "Out of date" not in text(site, "")
    today(week(3))
    assert labelled(site, STORE, "Out of date")
    assert "nothing has followed the plan of 12 Jan 2026" in text(site, "alarms")


def test_it_follows_a_new_week_a_hold_a_rollback_and_a_prune(serve, copy, cli):
    client = serve(copy)
    assert "12 Jan 2026" in text(client, "item", id=BUSY)
    swollen = with_quantities_times(first_week(), 40, [OTHER, CARRIED])
    run_stages(copy, swollen, 2, settings=SETTINGS)
    assert "plan of 19 Jan 2026" in text(client, "store", id=STORE)
    assert "Plans of 12 Jan 2026 to 19 Jan 2026" in text(client, "item", id=BUSY)
    assert labelled(client, OTHER, "Held")

    assert cli("rollback", "--out", copy, "--division", DIVISION, "--to", week(1))[0] == 0
    assert labelled(client, STORE, "Rolled back")
    assert "Against the plan of 5 Jan" in text(client, "store", id=STORE)
    assert cli("prune", "--out", copy, "--keep-weeks", 0)[0] == 0
    assert "Against the store’s own settings" in text(client, "store", id=STORE)
    assert "4 stores" in text(client, "item", id=BUSY)


def test_an_empty_folder_is_served_until_its_first_week_arrives(serve, published, tmp_path):
    client = serve(tmp_path)
    for page in ("", "alarms", "scores", "frontier"):
        assert "Nothing is published yet" in text(client, page)
    assert "no waves" in text(client, "rollout") and "Nothing found" in text(
        client, "search", q="a"
    )
    assert "No plan is published" in text(client, "store", 404, id="1")
    shutil.copytree(published, tmp_path, dirs_exist_ok=True)
    assert "4 stores in 2 divisions" in text(client, "")


@pytest.mark.parametrize("version", [1, 2])
def test_folders_of_earlier_formats_are_served_and_left_as_they_are(serve, tmp_path, version):
    shutil.unpack_archive(ROOT / "tests" / "publishing" / f"format_{version}.zip", tmp_path)
    before = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*")}
    client = serve(tmp_path)
    for page in ("", "alarms", "rollout", "scores", "frontier"):
        text(client, page)
    assert "Store 12" in text(client, "division", id="001")
    assert "Against the plan of 5 Jan 2026" in text(client, "store", id="11")
    assert "since 5 Jan 2026" in text(client, "pair", store="11", item="00104")
    page = text(client, "item", id="00101")
    plan = invopt.read(tmp_path, "warehouse_plan").set_index("item_id").loc["00101"]
    assert "4 stores" in page and f"{plan.reorder_point:,.0f} {plan.order_up_to:,.0f} – –" in page
    assert before == {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*")}


def test_what_is_missing_or_damaged_gets_a_plain_page(serve, copy):
    client = serve(copy)
    assert "no item “<b>”" in text(client, "item", 404, id="<b>")
    assert "no division" in text(client, "scores", 404, division="../x")
    assert "has no policy" in text(client, "pair", 404, store=OTHER, item=DEAD)
    assert "no list" in text(client, "store.csv", 404, id=STORE, list="lists")
    for file in copy.glob("runs/*/policies/*"):
        file.write_bytes(b"torn")
    page = text(client, "store", 500, id=STORE)
    assert "could not be read" in page and str(copy) not in page


@pytest.mark.slow
def test_requests_at_once_get_the_pages_that_they_get_alone(site):
    addresses = [url("pair", store=STORE, item=FRESH), *(url("item", id=i) for i in (BUSY, SHORT))]
    with ThreadPoolExecutor(6) as pool:
        together = [response.text for response in pool.map(site.get, addresses * 2)]
    assert together == [site.get(address).text for address in addresses] * 2


def test_in_the_week_of_a_go_live_changes_are_against_what_the_store_ran(tmp_path, serve):
    out, tables = tmp_path / "out", make_tables(divisions=1)
    adopt_plan(Output.create(Location.of(out)), RolloutPlan(start=week(1)), ["001"])
    expired = {"date": week(1) - timedelta(1), "store_id": "11", "item_id": "00101", "on_hand": 70}
    tables["stock"] = pd.DataFrame([expired | {"expires_on": week(0)}])
    for number in range(2):
        run_stages(out, tables, number)
    client = serve(out)
    assert listed(client, "11", "changes").old_order_up_to.tolist() == [900] * 4
    assert "And 70 expired" in text(client, "item", id="00101")
    run_stages(out, tables, 2)
    assert "Against the plan of 12 Jan" in text(client, "store", id="11")
