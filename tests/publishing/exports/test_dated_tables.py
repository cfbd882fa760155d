"""Orders and daily policies, from a run to the ordering system and back."""

import pandas as pd
import pytest

import invopt
from invopt.domain.settings.load import load_settings
from invopt.ingest.source import open_source
from invopt.pipeline.operations.interventions import roll_back
from invopt.pipeline.stages.check import check_divisions
from invopt.pipeline.stages.export import release
from invopt.pipeline.stages.plan_dcs import plan_dcs
from invopt.pipeline.stages.plan_stores import plan_stores
from invopt.pipeline.stages.publish import describe_week, publish_week
from invopt.pipeline.stages.split import split_week
from invopt.publishing.activity import started_run
from invopt.publishing.exports.exports import export_folder, export_ledger
from invopt.publishing.output import Output
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from tests.small_runs import LOST, day, grocer, items, stock, table


def run(out, as_of, **tables):
    fresh = items(perishable=["yes"] + ["no"] * 5, shelf_life_days=[3] + [None] * 5)
    settings, workers = load_settings(LOST), InProcess()
    source = open_source(grocer(**{"items": fresh} | tables), settings)
    output = Output.create(Location.of(out))
    with started_run(output, as_of) as started:
        week = split_week(source, started, ["north"], settings, workers)
        divisions = check_divisions(week, plan_stores(week, workers), workers)
        dcs = plan_dcs(week, divisions, workers)
        manifest = describe_week(week, output.out, divisions, dcs, {})
        publish_week(output, manifest, workers)
        release(output, manifest, settings, workers)
    return output, manifest


def exported(output):
    latest = export_ledger(output, "north").read().latest
    folder = export_folder(output, "north", latest.export_id)
    return {
        name: pd.read_csv(file.url)
        for name in ("orders", "daily_policies")
        if (file := folder / f"{name}.csv").exists()
    }


def test_a_rollback_sends_the_old_daily_policies_again_but_not_the_old_orders(tmp_path):
    output, _ = run(tmp_path, day(-7), stock=stock(3, on=-8))
    first = exported(output)
    run(tmp_path, day(0), stock=stock(0))
    files = exported(output)
    for name, column, rows in [("orders", "quantity", 6), ("daily_policies", "order_up_to", 7)]:
        published = invopt.read(tmp_path, name)
        assert published.as_of.tolist() == [day(0)] * rows
        assert files[name][column].tolist() == published[column].tolist()

    roll_back(output, "north", None)
    assert list(exported(output)) == ["daily_policies"]
    assert exported(output)["daily_policies"].equals(first["daily_policies"])
    assert set(invopt.read(tmp_path, "daily_policies").as_of) == {day(-7)}
    assert day(0) not in set(invopt.read(tmp_path, "orders").as_of)


def test_a_week_without_stock_leaves_no_orders_of_the_week_before(tmp_path):
    run(tmp_path, day(-7), stock=stock(3, on=-8))
    output, _ = run(tmp_path, day(0))
    assert list(exported(output)) == ["daily_policies"]
    assert invopt.read(tmp_path, "orders").empty
    assert not any(len(pd.read_parquet(file)) for file in tmp_path.glob("current/orders/*"))


def test_a_run_totals_the_selling_pairs_that_it_does_not_stock(tmp_path):
    today = table("store_id item_id current_reorder_point current_order_up_to", ("S1", "A", 20, 30))
    catalogue = items(shortage_cost=[0, 0, 1, 1, 1, 1])
    _, manifest = run(tmp_path, day(0), items=catalogue, store_items=today)
    figures = manifest.divisions["north"].figures
    assert (figures.not_stocked.pairs, figures.not_stocked_today.pairs) == (2, 1)
    assert figures.not_stocked.stockouts_per_day == pytest.approx(20, rel=0.1)
    assert figures.not_stocked_today.stock_value > 0
    assert "will not be sold at all: 2" in manifest.warnings[0]
