"""What a backtest found, as three small tables."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invopt.backtest.baselines import (
    DAYS_OF_SUPPLY,
    PLAIN_PAPER,
    REORDER_DAYS,
    TEXTBOOK,
    UP_TO_DAYS,
)
from invopt.backtest.replaying import EXPECTED, MEASURES, METHODS, PAPER, TODAY, Timetable
from invopt.chain.days import to_date

LABELS = {
    EXPECTED: "Expected cost",
    PAPER: "Paper's search",
    PLAIN_PAPER: "Paper, without rules",
    TODAY: "Today's settings",
    DAYS_OF_SUPPLY: f"{REORDER_DAYS}/{UP_TO_DAYS} days of supply",
    **{method: f"Textbook, z = {z:g}" for method, z in TEXTBOOK.items()},
}
COMPARED = (
    "cost_per_day",
    "holding_cost_per_day",
    "ordering_cost_per_day",
    "stockout_cost_per_day",
    "lines_short",
    "days_of_supply",
    "order_lines_per_day",
)
RESAMPLES = 2000


@dataclass(frozen=True)
class Totals:
    """Sums over stores and the counted periods. The last axis is MEASURES."""

    by_period: NDArray[np.float64]  # by method and period
    by_item: NDArray[np.float64]  # by method and item
    expected_beside_today: NDArray[np.float64]  # by item, over the pairs that have a setting

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(
            self.by_period + other.by_period,
            self.by_item + other.by_item,
            self.expected_beside_today + other.expected_beside_today,
        )


@dataclass(frozen=True)
class BacktestResult:
    """docs/backtest.md describes the columns."""

    start: date
    fits: int
    every_weeks: int
    stores: int
    pairs: int
    best_textbook: str  # the cheapest in hindsight
    warnings: list[str]
    methods: pd.DataFrame
    periods: pd.DataFrame
    differences: pd.DataFrame


def summarise(
    totals: Totals, timetable: Timetable, stores: int, warnings: list[str]
) -> BacktestResult:
    counted = timetable.fit_days[1:]
    overall = totals.by_period.sum(axis=1)
    present = overall[:, MEASURES.index("pairs")] > 0
    names = np.array(METHODS)[present]

    def table(sums: NDArray[np.float64], periods: int) -> pd.DataFrame:
        frame = pd.DataFrame({"method": names, **_figures(sums[present], periods, timetable)})
        frame.loc[~frame["method"].isin([EXPECTED, PAPER]), "forecast_lines_short"] = np.nan
        counts = ["pairs", "lines", "lines_short", "lines_short_without_history"]
        return frame.astype(dict.fromkeys(counts, "int64"))

    methods = table(overall, len(counted))
    periods = pd.concat(
        [
            table(totals.by_period[:, at], 1).assign(as_of=to_date(day))
            for at, day in enumerate(counted)
        ],
        ignore_index=True,
    )
    return BacktestResult(
        start=to_date(timetable.first_fit_day),
        fits=timetable.fits,
        every_weeks=timetable.period_days // 7,
        stores=stores,
        pairs=int(methods["pairs"].max()),
        best_textbook=str(methods.set_index("method")["cost_per_day"][list(TEXTBOOK)].idxmin()),
        warnings=warnings,
        methods=methods,
        periods=periods[["as_of", *methods.columns]],
        differences=_differences(totals, names[1:].tolist(), timetable),
    )


def _figures(
    sums: NDArray[np.float64], periods: int, timetable: Timetable
) -> dict[str, NDArray[np.float64]]:
    total = dict(zip(MEASURES, sums.T, strict=True))
    days = periods * timetable.period_days
    parts = ("holding_cost", "ordering_cost", "stockout_cost")
    return {
        "pairs": total["pairs"] / periods,
        "cost_per_day": sum(total[part] for part in parts) / np.float64(days),
        **{f"{part}_per_day": total[part] / days for part in parts},
        "lines": total["lines"],
        "lines_short": total["lines_short"],
        "lines_short_without_history": total["lines_short_without_history"],
        "forecast_lines_short": total["forecast_lines_short"],
        "stock_value": total["stock_value"] / days,
        "days_of_supply": _ratio(total["stock_value"], total["demand_value"]),
        "order_lines_per_day": total["order_lines"] / days,
        "changed_share": _ratio(total["policies_changed"], total["pairs"]),
    }


def _ratio(top: NDArray[np.float64], bottom: NDArray[np.float64]) -> NDArray[np.float64]:
    return top / np.where(bottom > 0, bottom, np.nan)


def _differences(totals: Totals, methods: list[str], timetable: Timetable) -> pd.DataFrame:
    """Expected against each other method, with intervals from resampling the items.

    An item is drawn with all its stores and periods, because their luck goes together.
    """
    rows = []
    for method in methods:
        theirs = totals.by_item[METHODS.index(method)]
        ours = totals.expected_beside_today if method == TODAY else totals.by_item[0]
        both = np.hstack([ours, theirs])[theirs[:, MEASURES.index("pairs")] > 0]
        first, second = (
            _figures(sums, timetable.fits - 1, timetable) for sums in np.hsplit(_resample(both), 2)
        )
        for measure in COMPARED:
            row: dict[str, str | float] = {"method": method, "measure": measure}
            difference = first[measure] - second[measure]
            ratio = _ratio(first[measure], second[measure])
            for name, values in (("difference", difference), ("ratio", ratio)):
                drawn = values[1:][np.isfinite(values[1:])]
                known = len(both) > 1 and len(drawn) > 0
                low, high = np.quantile(drawn, [0.025, 0.975]) if known else (np.nan, np.nan)
                row |= {name: values[0], f"{name}_low": low, f"{name}_high": high}
            rows.append(row)
    return pd.DataFrame(rows)


def _resample(by_item: NDArray[np.float64]) -> NDArray[np.float64]:
    """The sum over the items, and then the sums over each of RESAMPLES draws of as many."""
    random, items = np.random.default_rng(0), len(by_item)
    times = (
        np.bincount(random.integers(items, size=items), minlength=items) for _ in range(RESAMPLES)
    )
    return np.array([by_item.sum(axis=0), *(drawn.astype(float) @ by_item for drawn in times)])
