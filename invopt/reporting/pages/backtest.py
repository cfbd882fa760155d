"""The page of a backtest: what each method would have cost on demand it had not seen."""

import math
from typing import Any

import pandas as pd

from invopt.domain.days import to_day
from invopt.evaluation.backtest.methods import (
    EXPECTED,
    FRESH,
    LABELS,
    ONE_PACK,
    TEXTBOOK,
    FreshRule,
    Textbook,
)
from invopt.evaluation.backtest.result import BacktestResult
from invopt.reporting.pages.charts import NEW, TODAY, Spec, axis, chart, date_axis, line, marks
from invopt.reporting.pages.rendering import write_page
from invopt.reporting.pages.wording import day, number, percent
from invopt.storage.location import Location

Row = dict[str, Any]

_LOOKS: dict[str, Spec] = {
    EXPECTED: NEW,
    "paper": {"tone": "purple", "shape": "triangle"},
    "paper_early_stop": {"tone": "purple", "shape": "square", "scale": 0.7},
    "paper_without_rules": {"tone": "purple", "shape": "ring", "scale": 0.6},
    "today": TODAY,
    "days_of_supply": {"tone": "green", "shape": "cross"},
    ONE_PACK: {"tone": "new", "shape": "ring", "scale": 0.6},
}
_TEXTBOOK_LOOK = {"tone": "plain", "shape": "circle"}
_FAMILIES = {
    FreshRule(1, by_weekday=False): _TEXTBOOK_LOOK,
    FreshRule(1, by_weekday=True): {"tone": "green", "shape": "triangle", "stroke": "dashed"},
}


def write_backtest_page(result: BacktestResult, file: Location) -> None:
    """Write the page.

    Args:
        result: What `backtest` returned.
        file: The HTML file, which is replaced.
    """
    methods = _rows(result.methods)
    charts = {
        "frontier": _frontier(methods, TEXTBOOK[result.best_textbook]),
        "periods": _periods(_rows(result.periods), result.best_textbook, result.every_weeks),
    }
    differences: dict[str, dict[str, Row]] = {}
    for row in result.differences.to_dict("records"):
        if row["method"] in result.shown:
            differences.setdefault(row["method"], {})[row["measure"]] = row
    write_page(
        "backtest.html",
        file,
        result=result,
        methods={row["method"]: row for row in methods if row["method"] in result.shown},
        differences=differences,
        best_fresh=result.cheapest(FRESH) if result.has_fresh else None,
        spoilage_shares=spoilage_shares(result),
        charts=charts | ({"spoilage": _spoilage(methods)} if result.has_fresh else {}),
    )


def spoilage_shares(result: BacktestResult) -> dict[str, float | None]:
    """The default method's spoilage over each family of fresh rules', at equal lost sales.

    Args:
        result: What `backtest` returned. A family that never has its lost sales gets None.
    """
    families = _FAMILIES if result.has_fresh else ()
    shares = {rule.basis: result.spoilage_share(rule.by_weekday) for rule in families}
    return {basis: None if math.isnan(share) else share for basis, share in shares.items()}


def _rows(table: pd.DataFrame) -> list[Row]:
    """The rows, with the share short, and a label that marks methods judged on fewer pairs."""
    rows = table.to_dict("records")
    for row in rows:
        row["share_short"] = row["lines_short"] / row["lines"] if row["lines"] else 0.0
        row["partial"] = row["method"] == "today" and row["pairs"] < table["pairs"].max()
        row["label"] = LABELS[row["method"]] + (" (fewer pairs)" if row["partial"] else "")
        row["label"] += " (default)" if row["method"] == EXPECTED else ""
    return rows


def _frontier(methods: list[Row], best: Textbook) -> Spec:
    textbook, others, stops = [], {}, []
    for row in sorted(
        (row for row in methods if math.isfinite(row["days_of_supply"])),
        key=lambda row: (row["days_of_supply"], row["share_short"]),
    ):
        method = row["method"]
        if method in FRESH or TEXTBOOK.get(method, best).half_life_days != best.half_life_days:
            continue
        point = [row["days_of_supply"], 100 * row["share_short"]]
        if method in TEXTBOOK:
            textbook.append([*point, f"z = {TEXTBOOK[method].z:g}"])
        elif method in _LOOKS:
            others[method] = marks(row["label"], [point], scale=1.3) | _LOOKS[method]
        text = (
            f"{row['label']}: {number(row['days_of_supply'])} days of supply, "
            f"{percent(row['share_short'], 2)} of lines short, "
            f"cost {number(row['cost_per_day'])} a day."
        )
        stops.append([*point, text])
    series = [line(f"Textbook, {best.memory}", textbook, **_TEXTBOOK_LOOK)]
    series += [others[method] for method in _LOOKS if method in others]
    x = axis("Stock, in days of supply")
    return chart(x, axis("Lines short", suffix="%"), series, stops, height=340)


def _spoilage(methods: list[Row]) -> Spec:
    points = {row["method"]: [row["units_short"], row["units_spoiled"]] for row in methods}
    series = []
    for family, look in _FAMILIES.items():
        own = [points[name] for name, rule in FRESH.items() if rule.basis == family.basis]
        series.append(line(f"Multiples of {family.basis}", own, scale=0.8, **look))
    series.append(marks(LABELS[EXPECTED], [points[EXPECTED]], scale=1.4, **NEW))
    stops = sorted(
        [short, spoiled, f"{LABELS[name]}: {number(short)} short, {number(spoiled)} spoiled."]
        for name, (short, spoiled) in points.items()
        if name == EXPECTED or name in FRESH
    )
    return chart(axis("Units short"), axis("Units spoiled"), series, stops, height=360)


def _periods(periods: list[Row], best_textbook: str, weeks: int) -> Spec:
    series = []
    stops: list[list[Any]] = []
    for method, look in [(best_textbook, _TEXTBOOK_LOOK), *reversed(_LOOKS.items())]:
        points = []
        for row in (row for row in periods if row["method"] == method):
            start = pd.Timestamp(row["as_of"]).date()
            points.append([to_day(start), row["cost_per_day"]])
            text = f"{row['label']}, from {day(start)}: {number(row['cost_per_day'])} a day."
            stops.append([*points[-1], text])
        if points:
            stroke = "" if method == EXPECTED else "thin"
            series.append(line(row["label"], points, stroke=stroke, **look))
    x = date_axis("First day of the period", [stop[0] for stop in stops], 7 * weeks / 2)
    return chart(x, axis("Cost a day"), series, sorted(stops), height=340)
