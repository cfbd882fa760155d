from datetime import date
from itertools import product

import numpy as np
import pyarrow.compute as pc
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.dc.unpacking import totals
from invopt.dc.unpacking.decision import COLUMNS_NEEDED, DcCosts, decide, decided_cost
from invopt.dc.unpacking.limits import choose_items
from invopt.dc.unpacking.schema import UNPACKING, with_column
from invopt.dc.unpacking.study.parts import ScenarioTotals
from invopt.dc.unpacking.study.scenarios import savings_curve, scenario_costs, top_share
from invopt.domain.settings.unpacking import UnpackingSettings
from tests.dc.unpacking.support import priced, random_pairs


def evaluated(seed=0, **settings):
    return priced(random_pairs(seed), UnpackingSettings(**settings))


def test_decision_is_the_cheaper_weighted_sum(monkeypatch):
    monkeypatch.setattr(totals, "_WAITING_ROWS", 10)
    stores = evaluated()
    pieces = (stores.slice(start, 7).select(COLUMNS_NEEDED) for start in range(0, len(stores), 7))
    table = decide("East", date(2026, 1, 5), pieces, UnpackingSettings())
    assert table.schema == UNPACKING
    found, frame = table.to_pandas().set_index("item_id"), stores.to_pandas()
    frame["gain"] = frame.weight * (frame.case_cost - frame.unpacked_cost)
    gain = frame.groupby("item_id").gain.sum().sort_values(ascending=False)
    assert list(found.index) == list(gain.index)
    assert list(found["rank"]) == list(range(1, 13))
    assert set(found.unpack_at) == {"dc", "store"}
    assert list(found.unpack_at == "dc") == list(gain > 0)
    assert list(found.yearly_saving) == pytest.approx(list(360 * gain.clip(lower=0)))
    in_cases = frame.groupby("item_id").ships_as.first()[gain.index] == "case"
    on_today = 360 * gain.where(in_cases, -gain).clip(lower=0)
    assert list(found.yearly_saving_on_today) == pytest.approx(list(on_today))
    assert set(found.stores) == {4}


def test_no_stores_give_no_decisions():
    table = decide("East", date(2026, 1, 5), [], UnpackingSettings())
    assert table == UNPACKING.empty_table()
    assert top_share(table, 0.1) == 0


@given(st.integers(0, 10**6), st.sampled_from(["cost", "fill_rate"]))
def test_scenarios_are_ordered_and_their_parts_add_up(seed, model):
    costs, parts, stores = DcCosts(), ScenarioTotals(), evaluated(seed, model=model)
    for piece in (stores.slice(0, 17), stores.slice(17)):
        costs.add(piece)
        parts.add(piece)
    cost = scenario_costs(costs.decide(UnpackingSettings(slots=1)))
    assert cost["E"] <= cost["D"] <= min(cost["A"], cost["B"], cost["C"])
    assert parts.tables()[0]["cost"].to_pylist() == pytest.approx(list(cost.values()))


def test_savings_curve_adds_up_the_largest_first():
    table = decide("East", None, [evaluated()], UnpackingSettings())
    items, shares = savings_curve(table.take(np.arange(12)[::-1]))
    savings = table["yearly_saving"].to_numpy()
    assert (items[0], shares[0], items[-1], shares[-1]) == (0, 0, 1, 1)
    assert top_share(table, 0.25) == pytest.approx(savings[:3].sum() / savings.sum())


def test_weekly_decision_heeds_the_slots():
    table = decide("East", None, [evaluated()], UnpackingSettings(slots=2))
    assert table["unpack_at"].to_pylist() == ["dc"] * 2 + ["store"] * 10
    assert pc.max(table["yearly_saving"][2:]).as_py() == 0


@given(
    st.lists(st.tuples(st.integers(-5, 30), st.integers(0, 20)), min_size=1, max_size=8),
    st.none() | st.integers(0, 8),
    st.none() | st.integers(0, 60),
)
def test_limits_give_the_best_of_all_subsets(items, slots, picks_per_day):
    gain, picks = np.array(sorted(items, reverse=True), float).T

    def fits(chosen):
        return (slots is None or chosen.sum() <= slots) and (
            picks_per_day is None or picks @ chosen <= picks_per_day
        )

    chosen = choose_items(gain, picks, UnpackingSettings(slots=slots, picks_per_day=picks_per_day))
    subsets = np.array(list(product([0, 1], repeat=len(items))))
    assert fits(chosen)
    assert gain @ chosen == max(gain @ subset for subset in subsets if fits(subset))


@pytest.mark.parametrize("seed", range(40))
def test_many_items_match_dynamic_programming(seed):
    random = np.random.default_rng(seed)
    picks = random.integers(1, 60, 200)
    gain = picks * random.uniform(1, 2, 200) + random.uniform(0, 30, 200)
    picks, gain = picks[np.argsort(-gain)], np.sort(gain)[::-1]
    best = np.zeros((26, 901))  # by slots and picks allowed
    for item_gain, item_picks in zip(gain, picks, strict=True):
        with_item = best[:-1, :-item_picks] + item_gain
        best[1:, item_picks:] = np.maximum(best[1:, item_picks:], with_item)
    chosen = choose_items(gain, 1.0 * picks, UnpackingSettings(slots=25, picks_per_day=900))
    assert chosen.sum() <= 25
    assert picks @ chosen <= 900
    assert gain @ chosen == pytest.approx(
        best[-1, -1], rel=1e-11
    )  # both are exact, but for rounding


def test_a_better_choice_is_found_however_little_it_gains():
    gain, picks = np.array([1e6, 5.9, 3, 3]), np.array([1.0, 5, 4, 4])
    chosen = choose_items(gain, picks, UnpackingSettings(picks_per_day=9))
    assert chosen.tolist() == [True, False, True, True]


@pytest.mark.parametrize("slots", [None, 400])
def test_items_that_gain_the_same_for_a_pick_fill_the_line(slots):
    """The subset-sum problem, whose states do not fit. No choice gains more than a full line."""
    picks = np.sort(np.random.default_rng(0).lognormal(0, 1, 2_000))[::-1]
    limits = UnpackingSettings(slots=slots, picks_per_day=900)
    chosen = choose_items(2 * picks, picks, limits)
    assert chosen.sum() <= (slots or len(picks))
    assert picks @ chosen == pytest.approx(900, rel=1e-6)
    assert picks @ chosen <= 900 + 1e-9


def test_a_scenarios_fill_rate_and_order_size_are_weighted_means():
    parts, stores = ScenarioTotals(), evaluated(fill_rate=0.8)
    parts.add(stores)
    frame, cases = stores.to_pandas(), parts.tables()[0].to_pylist()[1]
    served = np.average(frame.case_fill_rate, weights=frame.weight * frame.daily_mean)
    size = np.average(frame.case_size, weights=frame.weight)
    assert (cases["fill_rate"], cases["mean_order_size"]) == pytest.approx((served, size))


def test_a_limit_counts_weighted_picks_and_raises_the_decided_cost():
    stores = evaluated()
    frame = stores.to_pandas()
    table = decide("East", None, [stores], UnpackingSettings(picks_per_day=20))
    unpacked = frame.item_id.isin(table.to_pandas().query("unpack_at == 'dc'").item_id)
    assert 0 < (frame.weight * frame.daily_mean)[unpacked].sum() <= 20
    cost = frame.weight @ frame.unpacked_cost.where(unpacked, frame.case_cost)
    assert decided_cost(table) == pytest.approx(cost)
    assert cost > scenario_costs(table)["D"]


def test_a_dc_has_the_date_of_its_newest_store():
    costs, stores = DcCosts(), evaluated()
    for day in (5, 19, 12):
        costs.add(with_column(stores, "as_of", [date(2026, 1, day)] * len(stores)))
    assert set(costs.decide(UnpackingSettings())["as_of"].to_pylist()) == {date(2026, 1, 19)}


def test_a_tie_stays_in_cases():
    chosen = choose_items(np.array([1.0, 0, -1]), np.ones(3), UnpackingSettings())
    assert chosen.tolist() == [True, False, False]
