"""Doubts about single pairs, as a run, `invopt check` and `invopt.optimize` meet them."""

import re
import warnings
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import invopt
from invopt.domain.settings.load import Settings
from invopt.ingest.source import open_source
from invopt.pipeline.operations.inspection import inspect_input
from invopt.pipeline.stages.check import check_divisions
from invopt.pipeline.stages.plan_dcs import plan_dcs
from invopt.pipeline.stages.plan_stores import plan_stores
from invopt.pipeline.stages.publish import describe_week, publish_week
from invopt.pipeline.stages.split import split_week
from invopt.publishing.activity import started_run
from invopt.publishing.output import Output
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location

AS_OF, WEEK = date(2026, 6, 1), timedelta(days=7)
LEVELS = ["reorder_point", "order_up_to"]


def chain(stores=3, **tables):
    random, ids = np.random.default_rng(0), [f"S{n + 1}" for n in range(stores)]
    rows = 1000 * stores
    lines = {
        "date": pd.Timestamp(AS_OF) - pd.to_timedelta(random.integers(1, 221, rows), "D"),
        "store_id": random.choice(ids, rows),
        "item_id": random.choice(list("ABCD"), rows, p=[0.4, 0.3, 0.297, 0.003]),
        "quantity": random.choice([30.0, 30.0, 60.0, 90.0], rows),
    }
    schedule = {"division": "north", "delivery_days": "MWF", "lead_time_days": 2}
    items = {
        "item_id": list("ABCD"),
        "unit_cost": 0.2,
        "pack_size": [30, 100, 30, 30],
        "case_size": 12,
    }
    given = {"transactions": lines, "stores": {"store_id": ids, **schedule}, "items": items}
    return {name: pd.DataFrame(table) for name, table in (given | tables).items()}


def divide(tables, where, by):
    lines = tables["transactions"].copy()
    lines.loc[lines.eval(where), "quantity"] /= by
    return tables | {"transactions": lines}


def optimize(tables, **config):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        policies = invopt.optimize(tables, AS_OF, config=config)
    return policies.set_index(["store_id", "item_id"]), [str(each.message) for each in caught]


def run(source, out, as_of=AS_OF):
    output, workers = Output.create(Location.of(out)), InProcess()
    with started_run(output, as_of) as started:
        week = split_week(source, started, ["north"], Settings(), workers)
        divisions = check_divisions(week, plan_stores(week, workers), workers)
        manifest = describe_week(
            week, output.out, divisions, plan_dcs(week, divisions, workers), {}
        )
        publish_week(output, manifest, workers)
    return invopt.read(out, "policies").set_index(["store_id", "item_id"]), manifest


def opened(tables):
    return open_source(tables, Settings())


@pytest.mark.parametrize(
    ("stores", "where", "by", "told"),
    [
        (3, "store_id == 'S2' and item_id == 'A'", 30, "Store S2, item A: .* packs of 30"),
        (3, "store_id == 'S2' and item_id == 'B'", 100, "Store S2, item B: .* packs of 100"),
        (2, "store_id == 'S1' and item_id == 'A'", 360, "Store S1, item A: .* cases of 360"),
        (3, "store_id != 'S2' and item_id == 'A'", 30, "units: 2. Store S1, .*Store S3"),
        (1, "item_id == 'A' and date >= '2026-05-01'", 30, "since 2026-05-0.* packs of 30"),
        (3, "item_id == 'A' and date < '2026-02-01'", 30, "earlier lines .*: 3"),
    ],
)
def test_lines_in_packs_are_named_and_bring_no_cut(stores, where, by, told):
    clean, none = optimize(chain(stores))
    policies, [warning] = optimize(divide(chain(stores), where, by))
    assert none == []
    assert re.search(told, warning)
    assert policies[LEVELS].equals(clean[LEVELS])


def test_neither_larger_customers_nor_a_larger_unit_change_the_lines():
    where = "store_id == 'S2' and item_id == 'A'"
    assert optimize(divide(chain(), where, 3))[1] == []
    assert optimize(divide(chain(), where, 30), policy={"check_units": False})[1] == []
    policies, [warning] = optimize(divide(chain(), where, 1 / 30))
    assert "as large as in other stores: 1. Store S2, item A" in warning
    assert "unit_in_doubt" not in set(policies.status)


def test_a_pair_in_doubt_keeps_its_published_policy(tmp_path):
    before, _ = run(opened(chain()), tmp_path, AS_OF - WEEK)
    lagging = chain(store_items={"store_id": ["S2"], "item_id": "A", "Min": 30, "Max": 60})
    after, _ = run(opened(divide(lagging, "store_id == 'S2' and item_id == 'A'", 30)), tmp_path)
    assert list(after.loc[("S2", "A"), LEVELS]) == list(before.loc[("S2", "A"), LEVELS])
    assert after.status["S2", "A"] == "unit_in_doubt"


def test_an_item_with_a_bad_row_keeps_its_policies_and_costs_no_other(tmp_path):
    tables = chain()
    bad = tables | {"items": tables["items"].assign(unit_cost=[0, 0.2, 0.2, 0.2])}
    before, _ = run(opened(tables), tmp_path)
    after, manifest = run(opened(bad), tmp_path)
    assert after[[*LEVELS, "unit_cost"]].equals(before[[*LEVELS, "unit_cost"]])
    assert list(after.query("status == 'carried_over'").index.unique("item_id")) == ["A"]
    assert (manifest.counts["rejected"], manifest.attention) == (0, [])
    assert "A" not in set(invopt.read(tmp_path, "unpacking").item_id)
    first, [warning] = optimize(bad)
    assert first[LEVELS].equals(before.drop("A", level="item_id")[LEVELS])
    assert [warning] == manifest.warnings


def test_each_week_of_a_backfill_takes_its_own_prices(tmp_path):
    tables = chain()
    items = tables["items"]
    dearer = items.assign(unit_cost=0.21, valid_from=str(AS_OF))
    source = opened(tables | {"items": pd.concat([dearer, items.assign(valid_from="2020-01-01")])})
    costs = [set(run(source, tmp_path, day)[0].unit_cost) for day in (AS_OF - WEEK, AS_OF)]
    assert costs == [{0.2}, {0.21}]


def test_zeros_can_be_read_as_blanks():
    zeros = {"store_id": ["S1"], "item_id": "A", "max_order_up_to": 0, "Min": 0, "Max": 0}
    policies, told = optimize(chain(store_items=zeros))
    assert list(policies.loc[("S1", "A"), LEVELS]) == [0, 0]
    assert re.search("Store S1, item A: .*policy.zero_means_blank", told[0])
    policies, _ = optimize(chain(store_items=zeros), policy={"zero_means_blank": True})
    assert policies.equals(optimize(chain())[0])


def test_a_run_check_and_optimize_give_the_same_warnings(tmp_path):
    listed = {
        "store_id": "S1",
        "item_id": list("ABC"),
        "Min": [600, 10.5, None],
        "Max": [300, 90, None],
        "max_order_up_to": [None, None, 0],
        "Aisle": 4,
    }
    tables = divide(chain(store_items=listed), "store_id == 'S2' and item_id == 'A'", 30)
    tables["items"] = tables["items"].assign(active=["y", "n", "y", "y"], Colour="red")
    tables["stores"] = tables["stores"].assign(Manager="Ada")
    data = Location.of(tmp_path)
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    checked = inspect_input(data, AS_OF, None, Settings())
    assert (
        checked.warnings == optimize(tmp_path)[1] == run(opened(data), tmp_path / "out")[1].warnings
    )
    assert len(checked.warnings) == 6
    assert "reorder point 600 is above order-up-to level 300" in " ".join(checked.warnings)
    assert [line.split("'")[1] for line in checked.unread] == ["Manager", "Colour", "Aisle"]


@pytest.mark.parametrize(("shortage_cost", "verdict"), [(0.0, "held"), (1.0, "passed")])
def test_a_first_plan_without_stock_for_want_of_costs_is_held(tmp_path, shortage_cost, verdict):
    tables = chain(1)
    tables["items"] = tables["items"].assign(shortage_cost=shortage_cost, unmet_demand="lost")
    settings = Settings.model_validate({"costs": {"partial_stockout": 0, "full_stockout": 0}})
    source, workers = open_source(tables, settings), InProcess()
    with started_run(Output.create(Location.of(tmp_path)), AS_OF) as started:
        week = split_week(source, started, source.chain.divisions, settings, workers)
        [summary] = check_divisions(week, plan_stores(week, workers), workers).values()
    assert summary.verdict == verdict
