"""The backtest on the public data sets, at their late and early dates.

    python -m benchmarks.public_sets FOLDER [sold|division]

FOLDER holds nhs-pharmacy, online-retail and kroger-grocery, each as a `--data` folder. The second
argument is `policy.assortment`; with `division`, only the grocery set is run.
"""

import sys
import tempfile
from datetime import date

from scipy.stats import gmean

from invopt.domain.settings.load import load_settings, with_flags
from invopt.evaluation.backtest.methods import ONE_PACK
from invopt.evaluation.backtest.run import Learnt, compare, learn_fits
from invopt.evaluation.backtest.trial import Trial, split_trial, timetable_of
from invopt.forecast.estimation import forecast_store
from invopt.ingest.source import open_source
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location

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


def shortage_alarms(trial: Trial, learnt: Learnt) -> str:
    """The sets report no shortages, so every alarm may be a false one."""
    alarms = pairs = 0
    for store in trial.stores:
        for day, pooled in learnt.pooled[store.division].items():
            history = trial.history(store, day)
            listed = history.store_items.item
            forecast = forecast_store(history, trial.items, pooled.priors, listed, trial.settings)
            alarms, pairs = alarms + forecast.in_shortage.sum(), pairs + len(forecast.item)
    return f"{alarms:,} in {pairs:,} fits of a pair"


def measure(data: Location, start: date, fits: int, assortment: str) -> list[float]:
    settings = with_flags(load_settings(None, data), "policy", assortment=assortment)
    with tempfile.TemporaryDirectory() as scratch:
        source, timetable = open_source(data, settings), timetable_of(start, fits, 4, settings)
        trial = split_trial(source, timetable, None, settings, InProcess(), Location.of(scratch))
        learnt = learn_fits(trial, InProcess())
        result = compare(trial, learnt, InProcess(), [])
        print(f"{data.name} from {start}: {result.pairs:,} pairs")
        if assortment == "sold":
            print(f"  shortage alarms: {shortage_alarms(trial, learnt)}")
    costs = result.differences.query("measure == 'cost_per_day'").set_index("method")
    costs = costs.loc[[result.best_textbook, result.best_paper, "days_of_supply"]]
    for method, cost in costs.iterrows():
        print(f"  over {method}: {cost.ratio:.3f} ({cost.ratio_low:.3f} to {cost.ratio_high:.3f})")
    for row in result.methods[result.methods.method.isin(["expected", ONE_PACK])].itertuples():
        print(
            f"  {row.method}: cost {row.cost_per_day:.2f} a day, stock {row.stock_value:,.0f}; "
            f"lines short {row.lines_short:,}, promised {row.forecast_lines_short:,.0f}",
            flush=True,
        )
    return costs["ratio"].tolist()


def main(folder: Location, assortment: str = "sold") -> None:
    for dates, runs in RUNS.items():
        chosen = runs if assortment == "sold" else runs[-1:]
        ratios = [measure(folder / name, start, fits, assortment) for name, start, fits in chosen]
        print(f"Geometric means, {dates}: {gmean(ratios).round(3)}")


if __name__ == "__main__":
    main(Location.of(sys.argv[1]), *sys.argv[2:])
