import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from invopt.papers.unpacking.distribution import MASS, START, empty_bins, tabulate
from invopt.simulation.renewal import renewal_density
from tests.dc.unpacking import naive
from tests.dc.unpacking.support import cost_drivers, make_pair

INPUTS = ["daily_mean", "daily_variance", "review_days", "lead_time_days", "shelf_capacity"]


def test_drivers_match_the_authors_tool(shared):
    """The figures come from DoBr, by two of the paper's authors."""
    rows = pd.read_csv(shared / "reference" / "unpacking-drivers.csv").to_dict("records")
    assert len(rows) == 80
    for row in rows:
        pair = make_pair(**{name: row[name] for name in INPUTS})
        level = row["reorder_level"]
        if level == 0:
            drivers = below_the_lowest_level(pair, row["order_size"])
        else:
            drivers = cost_drivers(pair, level, row["order_size"], row["policy"] == "RsnQ")
        assert drivers == pytest.approx({name: row[name] for name in drivers}, abs=2e-4)


def below_the_lowest_level(pair, size):
    """The drivers of (R, s, S) at s = 0, which the search never tries.

    Position 0 has no stock and serves nothing. The others are those of s = 1 with the same S,
    visited just as often in a cycle, and a cycle lasts 1 / order_lines reviews.
    """
    upper = cost_drivers(pair, 1, size - 1, False)
    lines = cost_drivers(pair, 1, size, False)["order_lines"]
    return {name: value * lines / upper["order_lines"] for name, value in upper.items()}


def test_positions_reproduce_zheng_and_federgruen(shared):
    rows = pd.read_csv(shared / "reference" / "zheng-federgruen.csv")
    assert len(rows) == 24
    for row in rows.itertuples():
        bins, visits = empty_bins(), np.zeros(row.S - row.s)
        count = tabulate(float(row.mean), float(row.mean), np.zeros(0), 1.0, bins)
        sells = poisson.sf(0, row.mean)
        renewal_density(bins[MASS, :count], int(bins[START, 0]), sells, visits, 0, len(visits))
        demand = np.arange(400)
        ending = np.subtract.outer(row.S - np.arange(len(visits)), demand)
        by_position = np.maximum(row.h * ending, -row.p * ending) @ poisson.pmf(demand, row.mean)
        assert (row.K + visits @ by_position) / visits.sum() == pytest.approx(row.cost, abs=1e-3)


@pytest.mark.parametrize("multiples", [True, False])
@pytest.mark.parametrize(
    ("demand", "review", "lead", "refills"),
    [
        # Sums of these keep their family, so the fit of each span is the true distribution.
        ({"daily_mean": 1.0, "daily_variance": 1.0}, 1, 4, 1),
        ({"daily_mean": 0.5, "daily_variance": 0.75}, 4, 3, 2),
        ({"daily_mean": 1.0, "daily_variance": 0.5}, 2, 3, 1),
        ({"daily_mean": 0.9, "daily_frequencies": "6 1 1 2"}, 3, 2, 3),
    ],
)
def test_drivers_agree_with_a_backorder_simulation(demand, review, lead, refills, multiples):
    pair = make_pair(**demand, review_days=review, lead_time_days=lead, shelf_capacity=6)
    simulated = naive.simulate(pair, 5, 9, multiples, refills)
    drivers = cost_drivers(pair, 5, 9, multiples, refills)
    assert drivers["refills"] > 0.1
    assert 1 - drivers["fill_rate"] == pytest.approx(1 - simulated["fill_rate"], rel=0.1)
    assert drivers == pytest.approx(simulated, rel=0.025)
