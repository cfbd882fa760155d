"""What each part of the forecast earns: the backtest's cost without it, over the cost with it.

    python -m benchmarks.forecast_parts FOLDER

FOLDER holds the public sets. A part is switched off by patching the function that applies it.
"""

import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from unittest.mock import patch

import numpy as np

from invopt.domain.settings.load import load_settings
from invopt.evaluation.backtest.methods import EXPECTED
from invopt.evaluation.backtest.run import compare, learn_fits
from invopt.evaluation.backtest.trial import Trial, split_trial, timetable_of
from invopt.forecast.parts.levels import levels_of
from invopt.forecast.parts.recency import track
from invopt.forecast.patterns.effects import Effects
from invopt.ingest.source import open_source
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location

# The first fit, the fits, the weeks between them, and the most stores of the first division.
SETS = {
    "nhs-pharmacy": (date(2015, 6, 1), 20, 4, 3),
    "online-retail": (date(2011, 7, 11), 5, 4, 1),
    "kroger-grocery": (date(2017, 8, 14), 5, 4, 10),
    "vn2-retail": (date(2023, 10, 30), 14, 1, 15),
    "bakery": (date(2018, 4, 30), 14, 1, 8),
    "meat-seafood": (date(2014, 11, 3), 50, 1, 1),
}
LINES, WEEKLY, FRESH = list(SETS)[:3], ["vn2-retail"], list(SETS)[4:]


def _alone(cleaned, start, priors, has_sold):
    return levels_of(cleaned, start, replace(priors, lines=0 * priors.lines), has_sold)


def _known_rate(series):
    tracked = track(series)
    return tracked._replace(rate_variance=0 * tracked.drift, drift=0 * tracked.drift)


def _all_seen(history, item, first_day, lines, owed):
    return np.zeros(lines.shape, np.int8)


# By part: the sets that have it, and what in invopt.forecast is replaced.
PARTS: dict[str, tuple[list[str], dict[str, Callable | float | np.ndarray]]] = {
    "Recency": (LINES + WEEKLY, {"parts.recency._DISCOUNTS": np.ones(5)}),
    "Other stores' rates": (LINES + WEEKLY, {"estimation.levels_of": _alone}),
    "The item's trend": (
        LINES + WEEKLY,
        {"pooling.trend_of": lambda series: np.ones(series.lines.shape)},
    ),
    "The store's trend": (LINES + WEEKLY, {"cleaning.MANY_ITEMS": np.inf}),
    "The rate's variance": (LINES + WEEKLY, {"parts.levels.track": _known_rate}),
    "Launches": (
        LINES + WEEKLY,
        {f"{module}.launches": np.isneginf for module in ("parts.levels", "pooling")},
    ),
    "A line of twice the record": (LINES, {"parts.sizes.DOUBLING": 0.0}),
    "Unreported shortages": (LINES + WEEKLY, {"censoring.shortages.SURPRISE": np.inf}),
    "Reported stock-outs": (WEEKLY, {"sales.mark_reported": _all_seen}),
    "Seasons": (["nhs-pharmacy", *WEEKLY, *FRESH], {"pooling.FEWEST_WEEKS": np.inf}),
    "Events": (FRESH, {"pooling.EventSums.effects": lambda _: Effects()}),
    "A fresh item's daily fit": (FRESH, {"estimation._with_fresh": lambda plain, *_: plain}),
    "Week of the month": (FRESH, {"parts.fresh._month_week_factors": lambda *_: np.ones(5)}),
}


def cost_of(trial: Trial, patches: dict) -> float:
    with ExitStack() as stack:
        for name, value in patches.items():
            stack.enter_context(patch(f"invopt.forecast.{name}", value))
        stack.enter_context(patch("invopt.evaluation.backtest.replay.PLANNED", (EXPECTED,)))
        stack.enter_context(patch("invopt.evaluation.backtest.result.differences"))
        stack.enter_context(
            patch("invopt.evaluation.backtest.baselines._plain_paper_policies", return_value=0)
        )
        result = compare(trial, learn_fits(trial, InProcess()), InProcess(), [])
    return result.methods.set_index("method").cost_per_day[EXPECTED]


def main(folder: Location) -> None:
    for name, (start, fits, weeks, most) in SETS.items():
        settings = load_settings(None, folder / name)
        source = open_source(folder / name, settings)
        timetable, division = timetable_of(start, fits, weeks, settings), source.chain.divisions[:1]
        replay = "orders" if name in WEEKLY else "policies"
        with tempfile.TemporaryDirectory() as scratch:
            trial = split_trial(
                source, timetable, division, settings, InProcess(), Location.of(scratch), replay
            )
            trial = replace(trial, stores=trial.stores[:most])
            whole = cost_of(trial, {})
            for part, (sets, patches) in PARTS.items():
                if name in sets:
                    print(f"{name}, {part}: {cost_of(trial, patches) / whole:.3f}", flush=True)


if __name__ == "__main__":
    main(Location.of(sys.argv[1]))
