import pyarrow as pa
import pytest

from invopt.publishing.checks.policies import check_policies

SOUND = {
    "item_id": "a",
    "reorder_point": 3.0,
    "order_up_to": 3.0,
    "order_multiple": 1.0,
    "expected_cost_per_day": 0.1,
    "expected_stock": 2.0,
    "expected_stockouts_per_day": 0.0,
}


@pytest.mark.parametrize(
    "fault",
    [
        {"reorder_point": -1.0},
        {"reorder_point": 4.0},
        {"order_up_to": float("inf")},
        {"order_multiple": 0.0},
        {"expected_stock": float("nan")},
        {"expected_cost_per_day": float("inf")},
        {"expected_stockouts_per_day": float("nan")},
        {"item_id": "a"},
    ],
)
def test_an_impossible_policy_is_refused(fault):
    other = SOUND | {"item_id": "b"}
    check_policies(pa.Table.from_pylist([SOUND, other]))
    with pytest.raises(ValueError, match="item"):
        check_policies(pa.Table.from_pylist([SOUND, other | fault]))
