"""The rollout's effect and the drift note, where the truth is known."""

from datetime import timedelta

import numpy as np
import pytest

from benchmarks.score_truth import Waves, coverage, known_chain
from invopt.evaluation.scoring.effect import estimate, rollout_effect
from invopt.publishing.checks.drift import find_drift
from invopt.publishing.exports.rollout import RolloutPlan, adopt_plan
from invopt.publishing.output import Output
from invopt.publishing.scores import LineMoments, ScoredWeek, ScoreSums
from invopt.storage.location import Location
from tests.chains import make_tables, week
from tests.evaluation.scoring.shelves import score, scored_weeks, traded, with_stock
from tests.weeks import run_stages


def test_an_effect_that_grows_is_recovered_exactly_from_staggered_waves_with_holes():
    random, age = np.random.default_rng(0), np.arange(10) - np.repeat([3, 6, 99], 3)[:, None]
    effect = np.maximum(age + 1, 0)
    panel = random.normal(size=(9, 1)) + random.normal(size=10) + effect
    panel[[0, 4, 8], [1, 8, 5]] = np.nan
    [found] = estimate(panel, age < 0, [age >= 0])
    assert found.effect == pytest.approx(effect[(age >= 0) & ~np.isnan(panel)].mean())
    assert (found.live_divisions, found.shadow_divisions, found.weeks) == (6, 6, 7)


@pytest.mark.slow
@pytest.mark.parametrize("cut", [0, 0.2])
def test_the_interval_covers_the_true_effect_and_finds_one_only_if_it_is_there(cut):
    found = coverage(Waves((4, 4, 4)), cut, seeds=80)
    assert found.covers.min() >= 0.9
    assert found.clear["stock"] > 0.9 if cut else found.clear.max() <= 0.1
    assert found.estimate["stock"] == pytest.approx(found.truth["stock"], abs=0.01)


@pytest.mark.parametrize(
    ("waves", "lack"),
    [
        (Waves((1, 5)), "Too few divisions"),
        (Waves((3, 1)), "Too few divisions"),
        (Waves((3, 3), 1), "Too few weeks"),
    ],
)
def test_too_little_gives_a_reason_and_no_number(waves, lack):
    effect = rollout_effect(known_chain(0, waves, 0.2)[0])
    assert effect.overall == {} and effect.lack.startswith(lack)
    assert effect.lack.code == f"rollout_effect_{lack.lower().replace(' ', '_')}"


def test_without_a_division_in_shadow_there_is_no_comparison(published):
    assert rollout_effect(scored_weeks(published)) is None


@pytest.mark.slow
def test_a_rollout_through_every_stage_shows_its_true_effect_and_none_where_there_is_none(
    tmp_path, cli
):
    tables, out = make_tables(8, 1), tmp_path / "out"
    plan = RolloutPlan(start=week(3), wave_size=4, weeks_between_waves=9)
    adopt_plan(Output.create(Location.of(out)), plan, list(tables["stores"].division))
    for number in range(6):
        run_stages(out, tables, number)
    score(out, tables)
    assert "A replay runs the new policies everywhere" in cli("rollout", "show", "--out", out)[1]

    def shelves(days_when_live):
        def days_of_supply(store_id, day):
            return days_when_live if store_id < "5" and day >= week(3) else 7

        return traded(tables, week(-9), week(6), days_of_supply)

    def stock_value(rows):
        live = rows[(rows.store_id < "5") & (rows.date >= week(3))]
        return live.on_hand.clip(0) @ live.item_id.map(
            tables["items"].set_index("item_id").unit_cost
        )

    for days_when_live in (7, 3):
        score(out, with_stock(tables, shelves(days_when_live)))
        found = rollout_effect(scored_weeks(out)).overall
        truth = stock_value(shelves(days_when_live)) / stock_value(shelves(7)) - 1
        assert found["stock"].low < truth < found["stock"].high
        assert found["stock"].is_clear == (days_when_live == 3)
        assert not found["sales"].is_clear


def weeks_of(random, factors, pairs=300, dispersion=3):
    """Demand is so many times the forecast in each week, and comes in bunches."""
    f, weeks = random.lognormal(0, 1.2, pairs), []
    for number, factor in enumerate(factors):
        y = dispersion * random.poisson(factor * f / dispersion)
        moments = LineMoments.of(f, y)
        labels = {"week": week(number), "as_of": week(number), "run_id": "", "digest": ""}
        sums = ScoreSums(moments=moments)
        weeks.append(ScoredWeek(**labels, days=7, live=True, lead_in_days=56, sums=sums))
    return weeks


@pytest.mark.parametrize(
    ("factors", "pairs", "least", "most"),
    [
        ([1, 1, 1, 1], 20, 0, 2),  # chance in a small division
        ([1.05] * 4, 20_000, 0, 0),  # sure, but slight
        ([1, 1, 1, 1.25], 3000, 0, 0),  # one busy week
        ([1, 2, 1, 0.9], 3000, 0, 0),  # over
        ([1, 1, 1, 2], 300, 50, 50),
        ([0.85] * 4, 3000, 50, 50),
    ],
)
def test_a_drift_is_noted_if_it_is_large_lasting_and_no_chance(factors, pairs, least, most):
    random = np.random.default_rng(0)
    found = [find_drift(weeks_of(random, factors, pairs), 0.1) for _ in range(50)]
    assert least <= sum(map(bool, found)) <= most
    assert all(drift.until == week(4) - timedelta(days=1) for drift in found if drift)
