"""What a backtest found, as three small tables."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from invopt.domain.days import to_date
from invopt.domain.findings.finding import Finding
from invopt.domain.quantities import BASE_UNITS
from invopt.evaluation.backtest.intervals import interval, resample_sums
from invopt.evaluation.backtest.methods import (
    EXPECTED,
    FRESH,
    HALF_LIVES_DAYS,
    METHODS,
    PAPER_READINGS,
    PLANNED,
    TEXTBOOK,
    TODAY,
)
from invopt.evaluation.backtest.trial import Timetable, Trial
from invopt.planning.replaying import MEASURES
from invopt.storage.location import Location

COMPARED = (
    "cost_per_day",
    "holding_cost_per_day",
    "ordering_cost_per_day",
    "stockout_cost_per_day",
    "lines_short",
    "days_of_supply",
    "order_lines_per_day",
)


@dataclass(frozen=True)
class BacktestSums:
    """Sums over stores and the counted periods. The last axis is MEASURES."""

    by_period: NDArray[np.float64]  # by method and period
    by_item: NDArray[np.float64]  # by method and item
    expected_beside_today: NDArray[np.float64]  # by item, over the pairs that have a setting

    @classmethod
    def zero(cls, periods: int, items: int) -> "BacktestSums":
        return cls(
            by_period=np.zeros((len(METHODS), periods, len(MEASURES))),
            by_item=np.zeros((len(METHODS), items, len(MEASURES))),
            expected_beside_today=np.zeros((items, len(MEASURES))),
        )

    def __add__(self, other: "BacktestSums") -> "BacktestSums":
        return BacktestSums(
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
    orders: bool  # this and the next: see `Trial`
    own_sales: bool
    pairs: int
    warnings: list[Finding]
    methods: pd.DataFrame
    periods: pd.DataFrame
    differences: pd.DataFrame

    @property
    def best_textbook(self) -> str:
        return self.cheapest(TEXTBOOK)

    @property
    def best_paper(self) -> str:
        return self.cheapest(PAPER_READINGS)

    @property
    def has_fresh(self) -> bool:
        return bool(self.methods["method"].isin(FRESH).any())

    @property
    def manner(self) -> str:
        """How the expected method was replayed, if not as the others were."""
        ways = ["by the orders that it computes from its stock"] * self.orders
        ways += ["seeing only the sales that its own stock allowed"] * self.own_sales
        return f"The expected method is replayed {', and '.join(ways)}." if ways else ""

    @property
    def shown(self) -> list[str]:
        """The methods to show a reader: of each family of rules, only the cheapest."""
        best = [
            self.cheapest(name for name, rule in TEXTBOOK.items() if rule.half_life_days == days)
            for days in HALF_LIVES_DAYS
        ]
        if self.has_fresh:
            best += [
                self.cheapest(name for name, rule in FRESH.items() if rule.by_weekday == each)
                for each in (False, True)
            ]
        return [name for name in self.methods["method"] if name not in TEXTBOOK | FRESH] + best

    def spoilage_share(self, by_weekday: bool) -> float:
        """Our spoilage over that of a fresh rule which loses as many sales; NaN if none does.

        Args:
            by_weekday: Take the rules that follow each weekday's demand, not the mean day's.
        """
        methods = self.methods.set_index("method")
        rule = methods.loc[[name for name, rule in FRESH.items() if rule.by_weekday == by_weekday]]
        ours, rule = methods.loc[EXPECTED], rule.sort_values("units_short")
        # Spoilage falls about exponentially as lost sales rise, so its log is interpolated.
        logs = np.log(np.maximum(rule["units_spoiled"], 1e-9))
        theirs = np.interp(ours["units_short"], rule["units_short"], logs, np.nan, np.nan)
        return float(ours["units_spoiled"] / np.exp(theirs))

    def cheapest(self, methods: Iterable[str]) -> str:
        """The method that cost least, in hindsight.

        Args:
            methods: Names to choose from, as in the column `method`.
        """
        return str(self.methods.set_index("method")["cost_per_day"][list(methods)].idxmin())

    def write_tables(self, folder: Location) -> None:
        """Write the three tables as Parquet."""
        for name in ("methods", "periods", "differences"):
            rows = pa.Table.from_pandas(getattr(self, name), preserve_index=False)
            with (folder / f"backtest_{name}.parquet").writing() as file:
                pq.write_table(rows, file)


def summarise(totals: BacktestSums, trial: Trial, warnings: list[Finding]) -> BacktestResult:
    timetable = trial.timetable
    counted = timetable.fit_days[1:]
    overall = totals.by_period.sum(axis=1)
    present = overall[:, MEASURES.index("pairs")] > 0
    names = np.array(METHODS)[present]

    def table(sums: NDArray[np.float64], periods: int) -> pd.DataFrame:
        frame = pd.DataFrame({"method": names, **_figures(sums[present], periods, timetable)})
        frame.loc[
            ~frame["method"].isin(PLANNED), ["forecast_lines_short", "forecast_lines_unforeseen"]
        ] = np.nan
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
        stores=len(trial.stores),
        orders=trial.orders,
        own_sales=trial.own_sales,
        pairs=int(methods["pairs"].max()),
        warnings=warnings,
        methods=methods,
        periods=periods[["as_of", *methods.columns]],
        differences=differences(totals, names[1:].tolist(), timetable),
    )


def _figures(
    sums: NDArray[np.float64], periods: int, timetable: Timetable
) -> dict[str, NDArray[np.float64]]:
    total = dict(zip(MEASURES, sums.T, strict=True))
    days = periods * timetable.period_days
    parts = ("holding_cost", "ordering_cost", "stockout_cost", "spoilage_cost")
    return {
        "pairs": total["pairs"] / periods,
        "cost_per_day": sum(total[part] for part in parts) / np.float64(days),
        **{f"{part}_per_day": total[part] / days for part in parts},
        "lines": total["lines"],
        "lines_short": total["lines_short"],
        "lines_short_without_history": total["lines_short_without_history"],
        "forecast_lines_short": total["forecast_lines_short"],
        "forecast_lines_unforeseen": total["forecast_lines_unforeseen"],
        "units_short": total["units_short"] / BASE_UNITS,
        "units_spoiled": total["units_spoiled"] / BASE_UNITS,
        "stock_value": total["stock_value"] / days,
        "days_of_supply": _ratio(total["stock_value"], total["demand_value"]),
        "order_lines_per_day": total["order_lines"] / days,
        "changed_share": _ratio(total["policies_changed"], total["pairs"]),
    }


def _ratio(top: NDArray[np.float64], bottom: NDArray[np.float64]) -> NDArray[np.float64]:
    return top / np.where(bottom > 0, bottom, np.nan)


def differences(totals: BacktestSums, methods: list[str], timetable: Timetable) -> pd.DataFrame:
    """Expected against each other method, with intervals where there is more than one item."""
    rows = []
    for method in methods:
        theirs = totals.by_item[METHODS.index(method)]
        ours = totals.expected_beside_today if method == TODAY else totals.by_item[0]
        both = np.hstack([ours, theirs])[theirs[:, MEASURES.index("pairs")] > 0]
        first, second = (
            _figures(sums, timetable.fits - 1, timetable)
            for sums in np.hsplit(resample_sums(both), 2)
        )
        for measure in COMPARED:
            row: dict[str, str | float] = {"method": method, "measure": measure}
            difference = first[measure] - second[measure]
            ratio = _ratio(first[measure], second[measure])
            for name, values in (("difference", difference), ("ratio", ratio)):
                low, high = interval(values) if len(both) > 1 else (np.nan, np.nan)
                row |= {name: values[0], f"{name}_low": low, f"{name}_high": high}
            rows.append(row)
    return pd.DataFrame(rows)
