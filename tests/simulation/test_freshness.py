import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.domain.supply import ReviewDays
from invopt.simulation.cost_rates import CostRates
from invopt.simulation.freshness import Freshness, empty_aging, sell
from invopt.simulation.simulator import NO_ORDERS, Path, empty_trace, simulate
from tests.planning.naive_fresh import live

PLAIN = Freshness(3, 1, 0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
LEVELS = st.lists(st.integers(0, 40), min_size=2, max_size=2).map(sorted)


@given(
    days=st.lists(st.tuples(st.integers(0, 15), LEVELS), min_size=1, max_size=30),
    life=st.integers(1, 6),
    lead=st.integers(1, 4),
    pack=st.integers(1, 8),
    freshest=st.booleans(),
)
def test_aging_stock_matches_a_plain_shelf(days, life, lead, pack, freshest):
    demands, levels = zip(*days, strict=True)
    rates = PLAIN._replace(shelf_life_days=life, freshest_share=float(freshest))
    aging, trace = empty_aging(rates, len(days)), empty_trace(len(days))
    aging.levels[:] = levels
    path = Path(np.arange(len(days), dtype=np.int32), np.array(demands))
    costs = CostRates(pack, 1.0, 0.0, 0.0, 0.0, 1.0, 1.0, True)
    simulate(
        path, ReviewDays(np.ones(7, bool), lead), costs, NO_ORDERS, (0, len(days)), 0, trace, aging
    )
    found = zip(trace.stock, trace.ordered, trace.short, aging.lots, strict=False)
    assert list(found) == live(demands, levels, life, lead, pack, freshest)


@pytest.mark.parametrize(
    ("rates", "left", "unmet", "markdown_cost"),
    [
        ({}, [400, 0, 500], 0, 0),
        ({"freshest_share": 0.3}, [430, 0, 470], 0, 0),
        ({"age_loss": 0.1}, [419, 0, 500], 19, 0),
        (
            {"marked_days": 1, "uplift": 0.5, "markdown": 2.0, "extra_sale": 3.0},
            [350, 0, 500],
            0,
            50,
        ),
    ],
)
def test_a_line_of_100_by_hand(rates, left, unmet, markdown_cost):
    aging = empty_aging(PLAIN._replace(**rates), 1)
    aging.lots[:3] = 500, 0, 500
    assert sell(aging, 0, 100) == (1000 - sum(left), unmet)
    assert (aging.lots[:3].tolist(), aging.markdown_cost[0]) == (left, markdown_cost)
