"""The guards on a whole division, run in this process."""

from datetime import timedelta

import pyarrow as pa
import pytest

from invopt.domain.settings.load import load_settings
from invopt.domain.settings.operations import GuardSettings
from invopt.ingest.source import open_source
from invopt.pipeline.stages.check import check_divisions
from invopt.pipeline.stages.plan_stores import plan_stores
from invopt.pipeline.stages.publish import describe_week
from invopt.pipeline.stages.split import split_week
from invopt.publishing.activity import started_run
from invopt.publishing.checks.comparison import has_jumped
from invopt.publishing.output import Output
from invopt.publishing.publish import publish_run
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from tests.chains import make_tables, week, without_sales, write_tables
from tests.ingest.partition.folders import AS_OF, HEADER, Ingested, steady


def checked(folder, tables, as_of):
    """Plan, check and publish division 001. Return its summary."""
    data, workers = Location.of(write_tables(folder / "data", tables)), InProcess()
    settings = load_settings({"input": {"max_rejected_share": 1}})
    output = Output.create(Location.of(folder / "out"))
    with started_run(output, as_of) as run:
        split = split_week(open_source(data, settings), run, ["001"], settings, workers)
        divisions = check_divisions(split, plan_stores(split, workers), workers)
        publish_run(output, describe_week(split, data, divisions, {}, {}))
    return divisions["001"]


@pytest.mark.parametrize(("value", "held"), [(69, True), (71, False), (129, False), (131, True)])
def test_stock_value_may_move_30_percent_either_way(value, held):
    old, new = (pa.table({"expected_stock": [each], "unit_cost": [1.0]}) for each in (100, value))
    assert has_jumped([("11", old, new)], GuardSettings().max_stock_change) == held


def test_an_item_that_no_store_stocks_may_leave_the_items_table(tmp_path):
    tables = make_tables(1, 1)
    tables["store_items"]["max_order_up_to"] = ["", "", "", 0]
    checked(tmp_path, tables, week(0))
    assert checked(tmp_path, tables | {"items": tables["items"][:3]}, week(1)).verdict == "passed"


def test_a_week_with_a_faulty_store_is_not_settled_for_a_backfill(tmp_path):
    tables = make_tables(1, 2)
    assert checked(tmp_path, tables, week(0)).fingerprint
    faulty = checked(tmp_path, without_sales(tables, "12", week(0)), week(1))
    assert (faulty.verdict, faulty.fingerprint) == ("passed", "")


def ending(folder, missing_days):
    files = {"transactions.csv": HEADER + steady()}
    return Ingested(folder, files, as_of=AS_OF + timedelta(days=missing_days))


@pytest.mark.parametrize(("missing_days", "warned"), [(4, False), (5, True), (14, True)])
def test_late_data_get_a_warning(tmp_path, missing_days, warned):
    assert ("days since are missing" in ending(tmp_path, missing_days).warnings) == warned


def test_data_that_lack_more_than_14_days_are_refused(tmp_path):
    with pytest.raises(InvoptError, match="max_data_age_days"):
        ending(tmp_path, 15)


def test_a_division_without_any_sales_is_refused(tmp_path):
    refused = Ingested(tmp_path, {"transactions.csv": HEADER + steady(stores=["S1"])}).split.refused
    assert list(refused) == ["002"]
    assert "no sales" in refused["002"]
