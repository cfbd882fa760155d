"""Perishables on the public fresh sets, replanned weekly, beside two rules tuned in hindsight.

    python -m benchmarks.fresh_sets FOLDER

FOLDER holds bakery and meat-seafood, each as a `--data` folder.
"""

import sys
import tempfile
from datetime import date

from invopt.domain.settings.load import load_settings
from invopt.evaluation.backtest.methods import FRESH
from invopt.evaluation.backtest.run import backtest
from invopt.ingest.source import open_source
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location

RUNS = [("bakery", date(2018, 4, 30), 26), ("meat-seafood", date(2014, 11, 3), 50)]


def measure(data: Location, start: date, weeks: int, **options) -> str:
    settings = load_settings(None, data)
    with tempfile.TemporaryDirectory() as scratch:
        source = open_source(data, settings)
        result = backtest(
            source, start, weeks, 1, settings, InProcess(), Location.of(scratch), **options
        )
    methods = result.methods.set_index("method")
    ours, best = methods.loc["expected"], result.cheapest(FRESH)
    return (
        f"{data.name}: spoiled {ours.units_spoiled:,.0f}, lost {ours.units_short:,.0f}; "
        "at equal lost sales, "
        f"{result.spoilage_share(False):.3f} of the mean rule's spoilage and "
        f"{result.spoilage_share(True):.3f} of the weekday rule's; "
        f"cost {ours.cost_per_day / methods.cost_per_day[best]:.3f} of {best}'s"
    )


if __name__ == "__main__":
    for name, start, weeks in RUNS:
        print(measure(Location.of(sys.argv[1]) / name, start, weeks), flush=True)
