"""The description of a chart, as templates/charts.js documents and draws it."""

from collections.abc import Sequence
from typing import Any

Spec = dict[str, Any]
Points = Sequence[Sequence[Any]]

NEW: Spec = {"tone": "new", "shape": "diamond"}
TODAY: Spec = {"tone": "today", "shape": "square"}


def chart(x: Spec, y: Spec, series: list[Spec], stops: Points = (), **options: Any) -> Spec:
    """`stops` are what the pointer and the arrow keys read out: (x, y or None, text)."""
    return {"x": x, "y": y, "series": series, "stops": stops, **options}


def axis(label: str, **options: Any) -> Spec:
    return {"label": label, **options}


def date_axis(label: str, days: Sequence[int], margin_days: float, **options: Any) -> Spec:
    return axis(
        label, dates=True, min=min(days) - margin_days, max=max(days) + margin_days, **options
    )


def line(label: str, points: Points, **look: Any) -> Spec:
    return {"kind": "line", "label": label, "points": points, **look}


def marks(label: str, points: Points, **look: Any) -> Spec:
    return {"kind": "marks", "label": label, "points": points, **look}


def bars(label: str, points: Points, tone: str, width: float = 1) -> Spec:
    return {"kind": "bars", "label": label, "points": points, "tone": tone, "width": width}
