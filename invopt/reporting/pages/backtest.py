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
from invopt.reporting.pages.rendering import write_page
from invopt.reporting.pages.wording import day, number, percent
from invopt.storage.location import Location

_LOOKS: dict[str, dict[str, Any]] = {
    "expected": {"tone": "new", "shape": "diamond"},
    "paper": {"tone": "purple", "shape": "triangle"},
    "paper_early_stop": {"tone": "purple", "shape": "square", "scale": 0.7},
    "paper_without_rules": {"tone": "purple", "shape": "ring", "scale": 0.6},
    "today": {"tone": "today", "shape": "square"},
    "days_of_supply": {"tone": "green", "shape": "cross"},
    ONE_PACK: {"tone": "new", "shape": "ring", "scale": 0.6},
}
_TEXTBOOK_LOOK = {"tone": "plain", "shape": "circle"}
_FAMILIES = {
    FreshRule(1, by_weekday=False): {"tone": "plain", "shape": "circle"},
    FreshRule(1, by_weekday=True): {"tone": "green", "shape": "triangle", "stroke": "dashed"},
}


def write_backtest_page(result: BacktestResult, file: Location) -> None:
    methods = _rows(result.methods)
    periods, shown = _rows(result.periods), result.shown
    differences: dict[str, dict[str, Any]] = {}
    for row in result.differences.to_dict("records"):
        differences.setdefault(row["method"], {})[row["measure"]] = row
    charts = {
        "frontier": _frontier(methods, TEXTBOOK[result.best_textbook]),
        "periods": _periods(periods, result.best_textbook, result.every_weeks),
    }
    if result.has_fresh:
        charts["spoilage"] = _spoilage(methods)
    write_page(
        "backtest.html",
        file,
        result=result,
        methods={row["method"]: row for row in methods if row["method"] in shown},
        differences={name: rows for name, rows in differences.items() if name in shown},
        best_fresh=result.cheapest(FRESH) if result.has_fresh else None,
        spoilage_shares=spoilage_shares(result),
        charts=charts,
    )


def spoilage_shares(result: BacktestResult) -> dict[str, float | None]:
    """By the basis of each family of fresh rules. None if none has our lost sales."""
    if not result.has_fresh:
        return {}
    shares = {rule.basis: result.spoilage_share(rule.by_weekday) for rule in _FAMILIES}
    return {basis: None if math.isnan(share) else share for basis, share in shares.items()}


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows, with the share short, and a label that marks methods judged on fewer pairs."""
    rows = table.to_dict("records")
    for row in rows:
        row["share_short"] = row["lines_short"] / row["lines"] if row["lines"] else 0.0
        row["partial"] = row["method"] == "today" and row["pairs"] < table["pairs"].max()
        row["label"] = LABELS[row["method"]] + (" (fewer pairs)" if row["partial"] else "")
        row["label"] += " (default)" if row["method"] == "expected" else ""
    return rows


def _frontier(methods: list[dict[str, Any]], best: Textbook) -> dict[str, Any]:
    def point(row: dict[str, Any]) -> list[Any]:
        return [row["days_of_supply"], 100 * row["share_short"]]

    rows = [
        row
        for row in methods
        if math.isfinite(row["days_of_supply"])
        and row["method"] not in FRESH
        and TEXTBOOK.get(row["method"], best).half_life_days == best.half_life_days
    ]
    rows.sort(key=point)
    textbook = [
        [*point(row), f"z = {TEXTBOOK[row['method']].z:g}"]
        for row in rows
        if row["method"] in TEXTBOOK
    ]
    series = [
        {"kind": "marks", "label": row["label"], "points": [point(row)], "scale": 1.3, **look}
        for method, look in _LOOKS.items()
        for row in rows
        if row["method"] == method
    ]
    return {
        "height": 340,
        "x": {"label": "Stock, in days of supply"},
        "y": {"label": "Lines short", "suffix": "%"},
        "series": [
            {
                "kind": "line",
                "label": f"Textbook, {best.memory}",
                "points": textbook,
                **_TEXTBOOK_LOOK,
            },
            *series,
        ],
        "stops": [
            [
                *point(row),
                f"{row['label']}: {number(row['days_of_supply'])} days of supply, "
                f"{percent(row['share_short'], 2)} of lines short, "
                f"cost {number(row['cost_per_day'])} a day.",
            ]
            for row in rows
        ],
    }


def _spoilage(methods: list[dict[str, Any]]) -> dict[str, Any]:
    points = {row["method"]: [row["units_short"], row["units_spoiled"]] for row in methods}
    series = [
        {
            "kind": "line",
            "label": f"Multiples of {family.basis}",
            "points": [points[name] for name, rule in FRESH.items() if rule.basis == family.basis],
            "scale": 0.8,
            **look,
        }
        for family, look in _FAMILIES.items()
    ]
    ours = {"kind": "marks", "label": LABELS[EXPECTED], "points": [points[EXPECTED]], "scale": 1.4}
    return {
        "height": 360,
        "x": {"label": "Units short"},
        "y": {"label": "Units spoiled"},
        "series": [*series, ours | _LOOKS[EXPECTED]],
        "stops": sorted(
            [short, spoiled, f"{LABELS[name]}: {number(short)} short, {number(spoiled)} spoiled."]
            for name, (short, spoiled) in points.items()
            if name == EXPECTED or name in FRESH
        ),
    }


def _periods(periods: list[dict[str, Any]], best_textbook: str, weeks: int) -> dict[str, Any]:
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
            stroke = "" if method == "expected" else "thin"
            series.append(
                {"kind": "line", "label": row["label"], "points": points, "stroke": stroke, **look}
            )
    stops.sort()
    margin = 7 * weeks / 2
    days = {"min": stops[0][0] - margin, "max": stops[-1][0] + margin, "dates": True}
    return {
        "height": 340,
        "x": {"label": "First day of the period", **days},
        "y": {"label": "Cost a day"},
        "series": series,
        "stops": stops,
    }
