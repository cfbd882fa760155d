"""The order that each awkward export must give."""

import warnings

import pytest

import invopt

RIGHT = {
    "plain": 240,
    "stock-on-hold": 240,
    "stock-reserved": 240,
    "expiry-header": 240,
    "expiry-mm-yy": 240,
    "lot-expires-soon": pytest.approx(250, abs=10),
    "two-counts": 240,
    "undated-stock": 240,
    "order-status": 240,
    "partial-receipt": 230,
    "order-in-packs": 0,
    "no-due-date": 0,
    "utc-midnight": 0,
    "received-since-count": 0,
    "write-off-since-count": 230,
    "week-numbers": 240,
    "cancelled-promotion": 240,
}


@pytest.mark.parametrize("case", RIGHT)
def test_the_order_is_right(shared, case):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plan = invopt.plan(shared / "cases" / "orders" / case, "2026-06-01")
    assert plan.orders.quantity.sum() == RIGHT[case]
    told = " ".join(str(warning.message) for warning in caught)
    assert ("close of 2026-05-31" in told) == (case == "undated-stock")
    assert not told or case != "plain"
