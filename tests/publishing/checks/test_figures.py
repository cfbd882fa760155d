import pyarrow as pa

from invopt.publishing.checks.figures import DivisionSums
from invopt.publishing.manifest import Figures
from tests.planning.stores import make_items


def policies(**changes):
    """Three pairs at 2 a unit. Today's stock is 10 for the first two; the third has no setting."""
    columns = {
        "reorder_point": [5, 5, 5],
        "order_up_to": [20, 20, 20],
        "expected_stock": [13, 9, 4],
        "current_stock": [10, 10, None],
        "current_reorder_point": [1, 1, None],
        "current_order_up_to": [9, 9, None],
        "unit_cost": [2, 2, 2],
    } | changes
    for name in ("demand", "lines", "expected_stockouts", "current_stockouts"):
        columns[f"{name}_per_day"] = [1, 1, 1]
    columns |= {"expected_cost_per_day": [1, 1, 1], "current_cost_per_day": [1, 1, 1]}
    labels = {"store_id": ["S"] * 3, "item_id": ["000", "001", "002"], "status": ["ok"] * 3}
    return pa.table(labels | {name: pa.array(row, pa.float64()) for name, row in columns.items()})


def summed(before=None):
    sums = DivisionSums(make_items(3))
    sums.add("dc", policies(), before, Figures())
    return sums.summary()


def test_stock_value_surge_and_release_by_hand():
    summary = summed()
    figures = summary["by_dc"]["dc"]
    totals = figures.planned, figures.compared, figures.today
    assert [total.stock_value for total in totals] == [52, 44, 40]
    assert (figures.surge_value, figures.released_value) == (6, 2)
    assert [change.stock_value_change for change in summary["largest_changes"]] == [6, -2]


def test_a_pair_has_changed_if_either_level_has():
    summary = summed(policies(reorder_point=[4, 5, 5], order_up_to=[20, 21, 20]))
    assert (summary["pairs_changed"], summary["pairs_published_before"]) == (2, 3)
