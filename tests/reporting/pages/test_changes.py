"""One input changes from one week to the next, and the reason given must be that one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from invopt.domain.settings.targets import TargetSettings
from invopt.publishing.output import Output
from invopt.reporting.pages.explain.causes import DOWN, UP, reasons_for, store_causes
from invopt.reporting.pages.explain.changes import StoreWeeks
from invopt.reporting.pages.explain.inputs import policy_inputs
from invopt.reporting.pages.explain.page import explain_page
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.explain.reasons import explanation
from invopt.reporting.pages.wording import in_packs
from tests.chains import MONDAY, week, with_cell
from tests.weeks import run_stages

ITEMS = ["steady", "often", "larger", "dearer", "pack", "minimum", "stopped", "flyer", "unlocked"]
LAX = "[guards]\nmax_stock_change = 100\nmax_cost_factor = 100\n"


def steady_tables():
    """Each item sells 30 units twice a day, so that nothing changes unless a test changes it."""
    days = pd.date_range(week(-40), week(2)).strftime("%Y-%m-%d").repeat(2)
    lines = pd.DataFrame({"date": days}).merge(pd.DataFrame({"item_id": ITEMS}), how="cross")
    store = {"store_id": "1", "division": "1", "delivery_days": "Mon Thu", "lead_time_days": 2}
    return {
        "stores": pd.DataFrame([store]),
        "items": pd.DataFrame({"item_id": ITEMS, "unit_cost": 1.0, "pack_size": 30}),
        "transactions": lines.assign(store_id="1", quantity=30),
    }


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    out, tables = tmp_path_factory.mktemp("changes") / "out", steady_tables()
    lines = tables["transactions"]
    starts = (-30, -20, -10)
    promoted = lines.date.isin(
        [str(week(at) + pd.Timedelta(days=d)) for at in starts for d in range(14)]
    )
    lines = pd.concat([lines, *[lines[promoted & (lines.item_id == "flyer")]] * 2])
    events = pd.DataFrame(
        {
            "name": "flyer",
            "item_id": "flyer",
            "first_day": week(at),
            "last_day": week(at + 2) - pd.Timedelta(days=1),
        }
        for at in (*starts, 1)
    )
    locked = {"current_reorder_point": 30, "current_order_up_to": 60, "locked": "yes"}
    store_items = pd.DataFrame([{"store_id": "1", "item_id": "unlocked", **locked}])
    tables |= {"transactions": lines, "events": events[:-1], "store_items": store_items}
    run_stages(out, tables, 0, settings=LAX)

    more = lines[(lines.item_id == "often") & (lines.date >= str(MONDAY))]
    larger = (lines.item_id == "larger") & (lines.date >= str(week(-20)))
    lines = pd.concat([lines.assign(quantity=lines.quantity.mask(larger, 60)), more, more])
    store_items = pd.DataFrame([{"store_id": "1", "item_id": "minimum", "min_reorder_point": 3000}])
    tables |= {"transactions": lines, "events": events, "store_items": store_items}
    tables["items"] = tables["items"].assign(active="yes")
    tables = with_cell(tables, "items", "dearer", unit_cost=9.0)
    tables = with_cell(tables, "items", "pack", pack_size=500)
    tables = with_cell(tables, "items", "stopped", active="no")
    run_stages(out, tables, 1, settings=LAX + "max_pack_factor = 100\n")
    return StoreWeeks.read(Output.open(out), "1")


@pytest.mark.parametrize(
    ("item_id", "reason"),
    [
        ("often", "more often"),
        ("larger", "The average sale is"),
        ("dearer", "A unit costs 9, up from 1."),
        ("pack", "It comes in lots of 500, not 30."),
        ("minimum", "Raised to the store’s minimum."),
        ("stopped", "It has been discontinued."),
        ("flyer", "A promotion, holiday or other event adds"),
        ("unlocked", "The store has unlocked its setting."),
    ],
)
def test_the_first_reason_is_what_was_changed(weeks, item_id, reason):
    [change] = weeks.changes(item_id)
    assert reason in change.reasons[0]
    assert len(change.reasons) == 1 or item_id == "larger"
    assert change in weeks.changes()


def test_what_did_not_change_is_not_listed(weeks):
    assert {change.item_id for change in weeks.changes()} == set(ITEMS) - {"steady"}
    steady = PublishedPair.find(weeks.now, "steady", weeks.before)
    assert "same as on 5 Jan" in explanation(steady).change


def test_the_page_has_the_earlier_levels_in_packs_and_the_reason(weeks):
    page = explain_page(PublishedPair.find(weeks.now, "unlocked", weeks.before))
    for text in ("Changed since 5 Jan 2026", "60 units <small>2 packs", "has unlocked"):
        assert text in page


def reasons(before, now, went):
    old, new = (policy_inputs(basis, ["steady"])["steady"] for basis in (before, now))
    return reasons_for(old, new, went, store_causes(before, now), "")


def test_a_season_is_not_taken_for_demand(weeks):
    now = weeks.now
    season = np.full((len(now.items), 60), 1.5, np.float32)
    priors = replace(now.priors, patterns=replace(now.priors.patterns, season=season))
    policies = now.policies.to_pandas()
    policies[["lines_per_day", "demand_per_day"]] *= 1.5
    now = replace(now, priors=priors, policies=now.policies.from_pandas(policies))
    assert reasons(weeks.before, now, UP) == ["The season adds 50% to demand."]


def test_a_setting_is_named_only_if_it_pushes_the_way_that_the_levels_went(weeks):
    now = replace(weeks.now, settings=weeks.now.settings.with_stockout_cost(400))
    assert reasons(weeks.before, now, UP) == ["The plan has raised the cost of a stock-out."]
    assert "stock-out" not in " ".join(reasons(weeks.before, now, DOWN))


def test_a_targets_price_is_named_unless_it_hardly_moved(weeks):
    def at(basis, price):
        settings = basis.settings.model_copy(update={"targets": TargetSettings(service=0.99)})
        return replace(basis, settings=settings.with_stockout_cost(price))

    wanted = "The division’s service target has raised the cost of a stock-out."
    assert reasons(at(weeks.before, 20), at(weeks.now, 40), UP) == [wanted]
    assert wanted not in reasons(at(weeks.before, 20), at(weeks.now, 20.1), UP)


def test_a_longer_lead_time_is_named(weeks):
    history = replace(weeks.now.history, store=replace(weeks.now.history.store, lead_time_days=4))
    assert reasons(weeks.before, replace(weeks.now, history=history), UP) == [
        "Delivery takes 4 days, not 2."
    ]


@pytest.mark.parametrize(
    ("units", "pack_size", "text"),
    [(30, 30, "1 pack"), (0.9, 0.3, "3 packs"), (99, 100, "0.99 packs"), (5, 1, ""), (0, 30, "")],
)
def test_packs_are_never_rounded_to_a_whole_one(units, pack_size, text):
    assert in_packs(units, pack_size) == text
