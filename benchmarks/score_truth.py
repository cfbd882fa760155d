"""How often the rollout's interval covers a known effect, and how often a drift is noted.

    python -m benchmarks.score_truth rollout [SEEDS]
    python -m benchmarks.score_truth drift [DIVISIONS]

All data are synthetic. The rollout's chains are traded here on a plain lost-sales shelf, once as
they are and once without any go-live, so the true effect of each is known.
"""

import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from invopt.domain.settings.operations import WatchSettings
from invopt.evaluation.scoring.effect import rollout_effect
from invopt.publishing.checks.drift import find_drift
from invopt.publishing.scores import Recorded, ScoredWeek, ScoreSums
from invopt.storage.location import Location
from invopt.synthetic.chain import generate

from .scored_weeks import publish_and_score

MONDAY = date(2026, 1, 5)
PAIRS, WARM_UP_WEEKS = 60, 4


class Waves(NamedTuple):
    sizes: tuple[int, ...]  # the last wave never goes live
    weeks_before: int = 6
    weeks_between: int = 2

    def starts(self):
        waves = range(len(self.sizes))
        return np.repeat(
            [self.weeks_before + wave * self.weeks_between for wave in waves], self.sizes
        )


def demand_of(random, divisions, weeks):
    """By division, pair and day. All share a season, and each division's level also wanders."""
    rate = random.lognormal(0, 1, (divisions, PAIRS)) * random.lognormal(0, 0.4, (divisions, 1))
    wander = random.normal(0, 0.04, (divisions, weeks)).cumsum(axis=1)
    level = np.exp(wander + 0.15 * np.sin(np.arange(weeks) / 3)).repeat(7, axis=1)
    return rate, random.poisson(rate[..., None] * level[:, None])


def trade(demand, order_up_to):
    """Order up to the level on two evenings a week, for the next morning. Give stock and loss."""
    closing, lost = np.zeros((2, *demand.shape))
    stock = order_up_to[..., 0]
    for day in range(demand.shape[-1]):
        lost[..., day] = np.maximum(demand[..., day] - stock, 0)
        closing[..., day] = stock = np.maximum(stock - demand[..., day], 0)
        if day % 7 in (2, 6):
            stock = np.maximum(stock, order_up_to[..., day])
    return closing, lost


def known_chain(seed, waves, cut):
    """A chain's scored weeks, and the true effects of cutting the levels by about that share."""
    random, starts = np.random.default_rng(seed), waves.starts()
    weeks = WARM_UP_WEEKS + starts.max()
    rate, demand = demand_of(random, len(starts), weeks)
    cost = random.lognormal(0, 1, PAIRS)
    live = np.arange(weeks) >= WARM_UP_WEEKS + starts[:, None]
    factor = (
        1 - cut * random.uniform(0.7, 1.3, (len(starts), 1, 1)) * live.repeat(7, axis=1)[:, None]
    )
    levels = (4 * rate + 3 * np.sqrt(rate))[..., None] + np.zeros(demand.shape)

    def by_week(values):
        return values.reshape(len(starts), weeks, 7).sum(axis=2)

    lines = by_week(demand.sum(axis=1))
    (stock, short), (stock_without, short_without) = (
        (by_week(cost @ closing) / 7, by_week(lost.sum(axis=1)))
        for closing, lost in (trade(demand, np.ceil(levels * f)) for f in (factor, 1))
    )
    truth = {
        "stock": np.expm1(np.log(stock / stock_without)[live].mean()),
        "stockouts": ((short - short_without) / lines)[live].mean(),
    }

    def scored(at, week):
        day = MONDAY + timedelta(weeks=week)
        recorded = Recorded(
            stores_counted=1,
            stock=stock[at, week],
            lines=lines[at, week],
            stockouts=short[at, week],
        )
        labels = {"week": day, "as_of": day, "days": 7, "run_id": "", "digest": ""}
        sums = ScoreSums(recorded=recorded)
        return ScoredWeek(**labels, live=live[at, week], lead_in_days=56, sums=sums)

    counted = range(WARM_UP_WEEKS, weeks)
    return {str(at): [scored(at, week) for week in counted] for at in range(len(starts))}, truth


def coverage(waves, cut, seeds):
    """For each measure: the mean truth and estimate, and the shares that cover and are clear."""
    rows = []
    for seed in range(seeds):
        scored, truth = known_chain(seed, waves, cut)
        for name, found in rollout_effect(scored).overall.items():
            covers = found.low <= truth[name] <= found.high
            rows.append((name, truth[name], found.effect, covers, found.is_clear))
    columns = ["measure", "truth", "estimate", "covers", "clear"]
    return pd.DataFrame(rows, columns=columns).groupby("measure").mean()


def show_rollout(seeds=400):
    designs = (Waves((6, 6, 6)), Waves((2,) * 6), Waves((3, 15), weeks_between=4), Waves((2, 2)))
    tables = {
        (str(waves.sizes), cut): coverage(waves, cut, seeds)
        for waves in designs
        for cut in (0, 0.2)
    }
    print(pd.concat(tables, names=["waves", "cut"]).round(4).to_string())


def show_drift(divisions=90, weeks=8, step_week=4):
    """Divisions of one store, each with its own random stream. In two thirds, demand steps."""
    factors = {f"{at + 1:04d}": (1, 0.75, 0.5)[at % 3] for at in range(divisions)}
    end, step = (MONDAY + timedelta(weeks=number) for number in (weeks, step_week))
    with tempfile.TemporaryDirectory() as name:
        data = Path(name) / "data"
        size = {"stores": divisions, "divisions": divisions, "items": 200}
        generate(Location.of(data), **size, as_of=end, days=220 + 7 * weeks)
        for at, (store_id, factor) in enumerate(factors.items()):
            lines = pd.read_parquet(file := data / "transactions" / f"{store_id}.parquet")
            # Every other stepped store is thinned before the step instead, so that demand rises.
            thinned = (lines.date >= step) == (at % 2 == 0)
            kept = ~thinned | (np.random.default_rng(at).random(len(lines)) < factor)
            lines[kept].to_parquet(file)
        scored = publish_and_score(data, Path(name) / "out", MONDAY, weeks).scored_weeks()
    rows = [
        (factor if at % 2 == 0 else 1 / factor, week + 1 - step_week, noted is not None)
        for at, (factor, own) in enumerate(zip(factors.values(), scored.values(), strict=True))
        for week in range(len(own))
        for noted in [find_drift(own[: week + 1], WatchSettings().max_forecast_bias)]
    ]
    found = pd.DataFrame(rows, columns=["step", "weeks since", "noted"])
    steady = found[(found.step == 1) | (found["weeks since"] <= 0)]
    print(f"False notes: {steady.noted.sum()} in {len(steady)} weeks of steady divisions")
    print(found[found["weeks since"] > 0].pivot_table("noted", "step", "weeks since").round(2))


if __name__ == "__main__":
    {"rollout": show_rollout, "drift": show_drift}[sys.argv[1]](*map(int, sys.argv[2:]))
