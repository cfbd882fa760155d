"""The backtest on the public data sets, at their late and early dates.

    python -m benchmarks.public_sets FOLDER

FOLDER holds nhs-pharmacy, online-retail and kroger-grocery, each as a `--data` folder.
"""

import sys
import tempfile
from datetime import date

from scipy.stats import gmean

from invopt.backtest.run import backtest
from invopt.files.storage import Location
from invopt.reading.source import open_source
from invopt.runtime.workers import InProcess
from invopt.settings.load import load_settings

RUNS = {
    "late": [
        ("nhs-pharmacy", date(2015, 6, 1), 20),
        ("online-retail", date(2011, 7, 11), 5),
        ("kroger-grocery", date(2017, 8, 14), 5),
    ],
    "early": [
        ("nhs-pharmacy", date(2014, 11, 10), 8),
        ("online-retail", date(2011, 3, 7), 5),
        ("kroger-grocery", date(2017, 5, 1), 4),
    ],
}


def main(folder: Location) -> None:
    for dates, runs in RUNS.items():
        ratios = []
        for name, start, fits in runs:
            settings = load_settings(None, folder / name)
            with tempfile.TemporaryDirectory() as scratch:
                source = open_source(folder / name, settings)
                result = backtest(
                    source, start, fits, 4, settings, InProcess(), Location.of(scratch)
                )
            costs = result.differences.query("measure == 'cost_per_day'").set_index("method")
            costs = costs.loc[[result.best_textbook, result.best_paper, "paper", "days_of_supply"]]
            ratios.append(costs["ratio"].to_numpy())
            row = result.methods.iloc[0]
            print(f"{name}, {dates}: {result.pairs:,} pairs, cost {row.cost_per_day:.3f} a day")
            for method, cost in costs.iterrows():
                ends = f"{cost.ratio_low:.3f} to {cost.ratio_high:.3f}"
                print(f"  over {method}: {cost.ratio:.3f} ({ends})")
            print(
                f"  lines short: promised {row.forecast_lines_short:,.0f}, realised "
                f"{row.lines_short:,}, without history {row.lines_short_without_history:,}",
                flush=True,
            )
        print(f"Geometric means, {dates}: {gmean(ratios).round(3)}")


if __name__ == "__main__":
    main(Location.of(sys.argv[1]))
