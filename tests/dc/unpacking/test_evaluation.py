import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.costs import PARTS, WAYS, build_model
from invopt.papers.unpacking.evaluation import evaluate_pairs
from tests.dc.unpacking.naive import Formulas, span
from tests.dc.unpacking.support import evaluate, make_pair, pairs_table, random_pairs


@st.composite
def pairs(draw):
    mean = draw(st.sampled_from([0.004, 0.03, 0.2, 1, 3])) * draw(st.integers(10, 40)) / 10
    demand = {"daily_mean": mean, "daily_variance": mean * draw(st.integers(0, 60)) / 10}
    if draw(st.integers(0, 4)) == 0:
        days = [*draw(st.lists(st.integers(0, 60), min_size=1, max_size=7)), 1]
        mean = np.average(range(len(days)), weights=days)
        demand = {"daily_mean": mean, "daily_frequencies": " ".join(map(str, days))}
    return make_pair(
        **demand,
        review_days=draw(st.sampled_from([1, 7 / 3, 3.5, 7])),
        lead_time_days=draw(st.sampled_from([0, 1, 2, 4])),
        shelf_capacity=draw(st.none() | st.integers(0, 40)),
        case_size=draw(st.sampled_from([1, 2, 6, 12, 24, 216])),
        pack_cost=draw(st.sampled_from([0.02, 0.4, 2.5, 90])),
    )


SETTINGS = st.fixed_dictionaries(
    {
        "model": st.sampled_from(["cost", "fill_rate"]),
        "fill_rate": st.sampled_from([0.8713, 0.9901]),
        "unpacked_policy": st.sampled_from(["order_up_to", "order_up_to", "multiples"]),
        "refills_per_review": st.integers(1, 3),
        "largest_min_order": st.sampled_from([1, 7, 40]),
        "refill": st.sampled_from([0, 0.03, 0.5]),  # a dear refill makes cost far from convex
    }
)


def assert_equals_brute_force(pair, changes, levels=400, tolerance=1e-7):
    settings, found = UnpackingSettings(**changes), evaluate(pair, **changes)
    formulas = Formulas(pair, settings, levels, max(settings.largest_min_order, pair["case_size"]))
    in_cases = formulas.costs("case", pair["case_size"])
    sizes = range(1, settings.largest_min_order + 1)
    unpacked = np.array([formulas.costs("unpacked", size) for size in sizes])
    at_policy = unpacked[found["unpacked_min_order"] - 1, found["unpacked_reorder_point"]]
    for way, costs in (
        ("case", [in_cases.min(), in_cases[found["case_reorder_point"]]]),
        ("unpacked", [unpacked.min(), at_policy]),
    ):
        assert costs == pytest.approx([found[f"{way}_cost"]] * 2, rel=tolerance, abs=1e-10)


@hypothesis_settings(max_examples=200)
@given(pairs(), SETTINGS)
@example(make_pair(), {})
@example(make_pair(daily_mean=13.8, daily_variance=30, pack_cost=0.02, shelf_capacity=None), {})
@example(make_pair(daily_mean=2, daily_variance=0, case_size=1), {})
@example(make_pair(daily_variance=0.3, case_size=216, shelf_capacity=None), {"model": "fill_rate"})
def test_optimiser_equals_brute_force(pair, changes):
    assert_equals_brute_force(pair, changes)


@pytest.mark.parametrize("model", ["cost", "fill_rate"])
@pytest.mark.parametrize(
    ("mean", "variance", "shelf"),
    [(3000, 3000, None), (3000, 10, 2500), (2000, 1e6, 4000), (45, 4.5e5, 100)],
)
def test_fast_movers_come_close_to_brute_force(mean, variance, shelf, model):
    pair = make_pair(daily_mean=mean, daily_variance=variance, shelf_capacity=shelf)
    changes = {"model": model, "largest_min_order": 3}
    formulas = Formulas(pair, UnpackingSettings(**changes), 150_000, 12)
    found = evaluate(pair, **changes)
    assert found["case_cost"] == pytest.approx(formulas.costs("case", 12).min(), rel=1e-4)
    lowest = min(formulas.costs("unpacked", size).min() for size in (1, 2, 3))
    assert found["unpacked_cost"] == pytest.approx(lowest, rel=1e-4)


def test_a_million_packs_a_day_reach_the_newsvendor_level():
    found = evaluate(make_pair(daily_mean=1e6, daily_variance=1e6, shelf_capacity=None))
    # With a day's demand far above the noise, one more pack pays until P(short) = h / (h + p).
    safety_stock = 2.8046 * math.sqrt(5e6)  # the normal quantile at 396 / 397
    assert found["unpacked_reorder_point"] - 5e6 == pytest.approx(safety_stock, rel=0.005)


@pytest.mark.parametrize("model", ["cost", "fill_rate"])
@pytest.mark.parametrize("mean", [1e-12, 1e-3, 1e4, 1e9])
@pytest.mark.parametrize("dispersion", [0, 1, 1e6, 1e12])
def test_extremes_give_finite_costs(mean, dispersion, model):
    pair = make_pair(daily_mean=mean, daily_variance=mean * dispersion, case_size=10_000)
    found = evaluate(pair | {"lead_time_days": 180}, model=model)
    for way in WAYS:
        assert 0 < found[f"{way}_cost"] < math.inf
        assert model == "cost" or found[f"{way}_fill_rate"] > 0.9899


def test_default_penalty_is_the_papers():
    assert 2.5 * build_model(UnpackingSettings()).penalty == pytest.approx(0.275)


@given(pairs(), SETTINGS)
def test_no_demand_costs_nothing(pair, changes):
    found = evaluate(pair | {"daily_mean": 0, "daily_variance": 0}, **changes)
    assert (found["case_cost"], found["unpacked_cost"]) == (0, 0)
    assert (found["unpacked_reorder_point"], found["unpacked_min_order"]) == (0, 1)


def test_parts_by_hand():
    """Two packs a day in cases of one: an order a day, and nothing left or short."""
    pair = make_pair(daily_mean=2, daily_variance=0, case_size=1, shelf_capacity=None)
    found = evaluate(pair)
    assert found["case_reorder_point"] == 9
    parts = [found[f"case_{part}_cost"] for part in PARTS]
    assert parts == pytest.approx([0, 0, 0.03 + 2 * 0.0225, 2 * 0.025, 0.03, 0], abs=1e-9)


@given(pairs(), st.integers(1, 3))
def test_small_shelves_are_flagged(pair, refills):
    days = pair["review_days"] / refills
    shelf = 999 if pair["shelf_capacity"] is None else pair["shelf_capacity"]
    served = span(pair, days, 1000) @ np.minimum(np.arange(1000), shelf)
    found = evaluate(pair, refills_per_review=refills, fill_rate=0.9901)
    assert found["shelf_too_small"] == (served / (pair["daily_mean"] * days) < 0.9901)


def test_a_pair_does_not_depend_on_those_before_it():
    rows = [*random_pairs(0).to_pylist(), make_pair(daily_mean=1e6, daily_variance=1e11)]
    forwards = evaluate_pairs(pairs_table(*rows), UnpackingSettings())
    backwards = evaluate_pairs(pairs_table(*rows[::-1]), UnpackingSettings())
    assert forwards.to_pylist() == backwards.to_pylist()[::-1]


def test_the_fill_rate_is_a_share_of_the_review_periods_demand():
    pair = make_pair(review_days=7, case_size=1)
    found = evaluate(pair, fill_rate=0.6)
    owed = np.maximum(np.arange(400) - found["case_reorder_point"] - 1, 0)
    short = (span(pair, 11, 400) - span(pair, 4, 400)) @ owed
    assert found["case_fill_rate"] == pytest.approx(1 - short / (7 * 0.8))
    assert found["case_fill_rate"] < 0.95


def test_a_shelf_holds_only_whole_packs():
    less, fraction, more = (evaluate(make_pair(shelf_capacity=packs)) for packs in (5, 5.9, 6))
    assert less["case_cost"] == fraction["case_cost"] > more["case_cost"]
