import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from invopt.domain.demand import PairDemand
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.load import Settings
from invopt.domain.stores import Store
from invopt.domain.supply import SupplySchedule
from invopt.forecast.pooling import learn_division
from invopt.planning.policies.expected.pricing import evaluate_if_owed, pair_of
from invopt.planning.policies.expected.spans import TO_DAY_END, spans_of
from invopt.planning.policies.expected.tables import empty_workspace
from invopt.planning.policies.expected.what_if import evaluate_policies, protection_demand, what_if
from invopt.runtime.errors import InvoptError
from invopt.simulation.cost_rates import CostRates
from invopt.simulation.simulator import Path, empty_trace, simulate, trace_cost
from tests.planning.naive import daily_review_figures
from tests.planning.stores import AS_OF, STORE, listing, make_history, make_items, plan, steady

DAILY = Store("S", "1", "dc", tuple(range(7)), 1)
WORKSPACE = empty_workspace()
WEEKDAYS = np.array([1.6, 1.4, 1.3, 1.2, 1.5, 0.0, 0.0])


def make_pair(rate, sizes, pack, store=DAILY, weekdays=None, holding=0.01, dispersion=1.0):
    demand = PairDemand(rate, dispersion, 0.0, np.array([*sizes]), np.array([*sizes.values()]))
    spans = spans_of(SupplySchedule(store), np.ones(7) if weekdays is None else weekdays)
    return pair_of(demand, spans, CostRates(pack, holding, 1.0, 10.0, 25.0, 0.25), 0.0, WORKSPACE)


@given(
    rate=st.sampled_from([0.02, 0.3, 1.5]),
    sizes=st.sampled_from([{1: 1.0}, {1: 0.5, 2: 0.5}, {1: 0.01, 3: 0.69, 9: 0.3}]),
    low=st.integers(0, 12),
    gap=st.integers(0, 14),
    pack=st.integers(1, 10),
)
def test_prices_match_the_whole_markov_chain(rate, sizes, low, gap, pack):
    found = evaluate_if_owed(make_pair(rate, sizes, pack), (low, low + gap))
    exact = daily_review_figures(rate, sizes, low, low + gap, pack)
    assert (found.stock, found.stockouts, found.order_lines) == pytest.approx(exact, 1e-3, 1e-6)


def test_lines_of_one_size_that_does_not_divide_the_pack_are_priced_exactly():
    found = evaluate_if_owed(make_pair(0.01, {3: 1.0}, 10), (0, 10))
    assert found.stock == pytest.approx(daily_review_figures(0.01, {3: 1.0}, 0, 10, 10)[0], 1e-4)


def test_the_distribution_of_position_gives_zheng_and_federgruens_costs(shared):
    cases = pd.read_csv(shared / "reference" / "zheng-federgruen.csv")
    for mean, holding, penalty, ordering, low, high, cost in cases.itertuples(index=False):
        pair = make_pair(float(mean), {1: 1.0}, 1, holding=float(holding))
        orders = evaluate_if_owed(pair, (low, high)).order_lines
        demand = np.arange(400)
        left = np.arange(low + 1, high + 1)[:, None] - demand
        daily = np.maximum(holding * left, -penalty * left) @ stats.poisson.pmf(demand, mean)
        found = ordering * orders + WORKSPACE[0].steady[: high - low] @ daily
        # Past 60 lines a span, a gamma distribution stands in for the count.
        assert found == pytest.approx(cost, rel=1e-4 if mean <= 60 else 1e-2)


@pytest.mark.parametrize(
    ("rate", "sizes", "pack", "holding", "policy", "lead"),
    [
        (0.05, {30: 0.6, 90: 0.4}, 100, 1e-3, (89, 130), 2),
        (0.5, {7: 0.02, 30: 0.6, 90: 0.38}, 500, 1e-4, (300, 1100), 2),  # a coarse lattice
        (2.0, {1: 0.7, 12: 0.29, 400: 0.01}, 1, 2e-3, (90, 260), 2),  # a heavy tail
        (1.0, {30: 0.5, 60: 0.5}, 30, 1e-3, (660, 900), 10),  # orders overlap
        (40.0, {1: 0.5, 3: 0.5}, 12, 2e-3, (440, 800), 2),  # by moments
        (0.5, {7: 0.5, 30: 0.5}, 1, 1e-4, (0, 0), 2),  # far below the lattice
        (0.5, {7: 0.5, 30: 0.5}, 1, 1e-1, (2000, 3000), 2),  # far above it
    ],
)
def test_prices_match_a_long_simulation(rate, sizes, pack, holding, policy, lead):
    store = Store("S", "1", "dc", STORE.delivery_days, lead)
    pair = make_pair(rate, sizes, pack, store, WEEKDAYS, holding)
    weeks, random = int(min(6e4 / rate, 2e5)) + 3000, np.random.default_rng(0)
    counts = random.poisson(rate * np.tile(WEEKDAYS, weeks))
    day = np.repeat(np.arange(7 * weeks, dtype=np.int32), counts)
    path = Path(day, random.choice(pair.demand.size, len(day), p=pair.demand.share))
    trace = empty_trace(7 * weeks)
    simulate(
        path,
        SupplySchedule(store).usual_days(AS_OF),
        pair.rates,
        policy,
        (0, 7 * weeks),
        policy[1],
        trace,
    )
    found = evaluate_if_owed(pair, policy)
    assert found.cost == pytest.approx(trace_cost(trace, pair.rates), rel=0.05)
    # Very steady demand locks orders to weekdays, which the model averages over.
    orders = np.mean(trace.ordered > 0)
    assert found.order_lines == pytest.approx(orders, rel=0.12 if rate > 10 else 0.05)
    assert found.stockouts == pytest.approx(np.mean(trace.partial + trace.full), rel=0.2, abs=1e-5)


def test_bunched_lines_are_short_more_often():
    calm, bunched = (make_pair(1.0, {1: 1.0}, 1, dispersion=each) for each in (1.0, 3.0))
    assert (
        evaluate_if_owed(bunched, (4, 8)).stockouts > 3 * evaluate_if_owed(calm, (4, 8)).stockouts
    )


def test_what_ifs_agree_with_the_published_figures():
    items, settings = make_items(2, pack_size=100), Settings()
    history = make_history(steady(0, 0.8, (7, 30, 90)) + steady(1), [listing(0, (40, 9000))])
    row, priors = plan(history, items)[0], learn_division([history], items, settings)
    case = what_if(history, items, priors, 0, settings)
    prices = evaluate_policies(case, [row.reorder_point, 40], [row.order_up_to, 9000])
    assert prices.cost_per_day == pytest.approx(
        [row.expected_cost_per_day, row.current_cost_per_day]
    )
    assert prices.stock == pytest.approx([row.expected_stock, row.current_stock])
    parts = prices.holding_cost_per_day + prices.ordering_cost_per_day
    assert parts + prices.stockout_cost_per_day == pytest.approx(prices.cost_per_day)
    with pytest.raises(InvoptError, match="reorder point <= order-up-to"):
        evaluate_policies(case, 5, 4)

    cover = protection_demand(case)
    assert cover.chance.sum() == pytest.approx(1, abs=1e-3)
    # Lines from the day after a review to the day before the next delivery: 1 + 7/3 days.
    assert cover.quantity @ cover.chance == pytest.approx(row.demand_per_day * 10 / 3, rel=0.05)
    assert cover.quantity[1] * BASE_UNITS % 1 == 0


def test_an_uncertain_rate_makes_the_count_negative_binomial():
    """Ordering up to 6 daily leaves (6 − N)+; a gamma rate of variance 0.25 × 4² has shape 4."""
    plain = make_pair(4.0, {1: 1.0}, 1)
    pair = pair_of(
        plain.demand._replace(rate_variance=0.25), plain.spans, plain.rates, 0.0, WORKSPACE
    )
    lines = np.arange(200)
    chance = stats.nbinom.pmf(lines, 4, 0.5)
    exact = chance @ np.maximum(6 - lines, 0), chance @ np.maximum(lines - 6, 0)
    found = evaluate_if_owed(pair, (5, 6))
    assert (found.stock, found.stockouts) == pytest.approx(exact, rel=1e-4)


def test_many_lines_are_short_about_as_often_as_by_convolution():
    line, total, short = np.bincount([1, 1, 1, 1, 10]) / 5, np.ones(1), 0.0
    for earlier in range(150):
        total = np.convolve(total, line)
        short += stats.poisson.sf(earlier, 70) * total[231:].sum()
    found = evaluate_if_owed(make_pair(70.0, {1: 0.8, 10: 0.2}, 1), (229, 230))
    assert found.stockouts == pytest.approx(short, rel=0.06)


def test_a_span_starts_on_the_day_after_its_review():
    """Monday's order arrives on Wednesday, and covers the days up to the next Tuesday."""
    spans = spans_of(
        SupplySchedule(Store("S", "1", "dc", (2,), 2)),
        np.array([2.0, 1, 0.5, 0.5, 1.5, 1.25, 0.25]),
    )
    day_ends = spans.length[spans.weight[:, TO_DAY_END] > 0]
    assert day_ends.tolist() == [1.5, 2, 3.5, 4.75, 5, 7, 8]
