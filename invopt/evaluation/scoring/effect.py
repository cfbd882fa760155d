"""What going live changed: a difference in differences between live and shadow divisions.

Waves are staggered, so a regression with one term for being live would take divisions that are
already live as controls. Instead, y = a(division) + b(week) is fitted to the weeks in shadow alone,
and the effect is the mean by which live weeks depart from that fit: the imputation estimator of
Borusyak, Jaravel and Spiess (2024). It assumes that all divisions would have moved in parallel.

Divisions are what is assigned, and a division's weeks go together. So the variance is a jackknife
that leaves out one division at a time, with Student's t on Welch's degrees of freedom.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from invopt.domain.findings.finding import Finding
from invopt.evaluation.scoring.periods import Scored
from invopt.publishing.scores import Recorded, ScoredWeek

CONFIDENCE = 0.95
FEWEST_DIVISIONS = 2  # on each side: with one, its own luck cannot be told from an effect
FEWEST_WEEKS_BEFORE = 2
WEEKS_BEFORE = 13  # the first wave, at most. Heuristic: older weeks say little of today's level.

Panel = NDArray[np.float64]  # by division and week; NaN where unknown
Cells = NDArray[np.bool_]


class Yardstick(NamedTuple):
    label: str
    relative: bool  # its effect is a share of its level; otherwise a difference of two shares
    ratio: Callable[[Recorded, int], tuple[float, float]]  # of a week's sums and days


YARDSTICKS = {
    "stock": Yardstick("Stock value", True, lambda r, _: (r.stock, r.stores_counted)),
    "stockouts": Yardstick("Share of lines short", False, lambda r, _: (r.stockouts, r.lines)),
    "empty": Yardstick(
        "Share of counts that found the shelf empty",
        False,
        lambda r, _: (r.lines_empty, r.lines_counted),
    ),
    "spoilage": Yardstick(
        "Spoilage, as a share of sales", False, lambda r, _: (r.spoilage, r.fresh_demand)
    ),
    "sales": Yardstick("Sales", True, lambda r, days: (r.sales, r.stores * days)),
}


@dataclass(frozen=True)
class Estimate:
    effect: float
    low: float
    high: float
    live_divisions: int
    shadow_divisions: int  # those in shadow in the first of its weeks
    weeks: int

    @property
    def is_clear(self) -> bool:
        return self.low > 0 or self.high < 0


@dataclass(frozen=True)
class RolloutEffect:
    overall: dict[str, Estimate]  # by yardstick, for those that can be estimated
    waves: dict[date, dict[str, Estimate]]  # by the Monday of the week of going live
    lack: Finding | None  # why there is no estimate of stock


def rollout_effect(scored: Scored) -> RolloutEffect | None:
    """None unless some week has both a live division and one in shadow.

    Args:
        scored: The scored weeks of every division of the chain.
    """
    # Divisions may run on different weekdays. Of several parts of a week, the longest counts.
    cells = [{_monday(w): w for w in sorted(own, key=lambda w: w.days)} for own in scored.values()]
    sides = [{day for own in cells for day in own if own[day].live == live} for live in (0, 1)]
    if not (both := sides[0] & sides[1]):
        return None
    first = min(both) - timedelta(weeks=WEEKS_BEFORE)
    mondays = sorted(day for day in sides[0] if first <= day <= max(both))
    live = np.array([[day in own and own[day].live for day in mondays] for own in cells])
    starts = [min((day for day in own if own[day].live), default=date.max) for own in cells]
    # A division that has returned to shadow still has the stock of its live weeks.
    shadow = np.array([[day < start for day in mondays] for start in starts])
    waves = sorted({start for start in starts if start in mondays})
    groups = [live, *(live & (np.array(starts) == wave)[:, None] for wave in waves)]
    found: list[dict[str, Estimate]] = [{} for _ in groups]
    lack = None
    for name, yardstick in YARDSTICKS.items():
        panel = np.array([[_value(own.get(day), yardstick) for day in mondays] for own in cells])
        for estimates, each in zip(found, estimate(panel, shadow, groups), strict=True):
            if each:
                estimates[name] = _as_share(each) if yardstick.relative else each
        if name == "stock" and name not in found[0]:
            lack = _lack(panel, shadow, live)
    return RolloutEffect(found[0], dict(zip(waves, found[1:], strict=True)), lack)


def estimate(panel: Panel, shadow: Cells, groups: Sequence[Cells]) -> list[Estimate | None]:
    """The mean effect over each group of live cells, or None where too little is known."""
    shadow, comparable = _usable(panel, shadow)
    groups = [group & comparable for group in groups]
    divisions = np.flatnonzero(shadow.any(axis=1))
    if not any(_is_enough(group) for group in groups):
        return [None] * len(groups)
    others = [np.arange(len(panel))[:, None] != left_out for left_out in (-1, *divisions)]
    fits = [(_departures(panel, shadow & kept), kept) for kept in others]

    def of(group: Cells) -> Estimate | None:
        if not _is_enough(group):
            return None
        effect, *without = (gap[group & kept].mean() for gap, kept in fits)
        treated, controls = group.any(axis=1).sum(), shadow.sum(axis=0)[np.nonzero(group)[1]]
        deviation = math.sqrt((len(without) - 1) * np.var(without))
        margin = stdtrit(_freedom(treated, controls.mean()), (1 + CONFIDENCE) / 2) * deviation
        if math.isnan(margin):
            return None
        sizes = int(treated), int(controls.max()), int(group.any(axis=0).sum())
        return Estimate(effect, effect - margin, effect + margin, *sizes)

    return [of(group) for group in groups]


def _usable(panel: Panel, shadow: Cells) -> tuple[Cells, Cells]:
    """The cells to fit, and the others that can be compared with the fit."""
    known = ~np.isnan(panel)
    known &= (shadow & known).sum(axis=1, keepdims=True) >= FEWEST_WEEKS_BEFORE
    shadow = shadow & known
    return shadow, known & ~shadow & (shadow.sum(axis=0) >= FEWEST_DIVISIONS)


def _is_enough(group: Cells) -> bool:
    return bool(group.any(axis=1).sum() >= FEWEST_DIVISIONS)


def _departures(panel: Panel, fitted: Cells) -> Panel:
    """The panel less its least-squares fit. NaN if no division links some weeks to the others."""
    weeks, values = fitted.any(axis=0), np.where(fitted, panel, 0)
    share = fitted / np.maximum(fitted.sum(axis=1, keepdims=True), 1)
    normal = np.diag(fitted.sum(axis=0)) - fitted.T @ share
    by_week, _, rank, _ = np.linalg.lstsq(
        normal, values.sum(axis=0) - values.sum(axis=1) @ share, rcond=1e-9
    )
    if rank < weeks.sum() - 1:
        return np.full(panel.shape, np.nan)
    by_division = (share * (values - by_week)).sum(axis=1, keepdims=True)
    return panel - by_division - by_week


def _freedom(treated: float, controls: float) -> float:
    """Welch's (1947), for two groups of divisions that vary alike."""
    sizes = np.array([treated, controls], float)
    return float((1 / sizes).sum() ** 2 / (1 / sizes**2 / (sizes - 1)).sum())


def _lack(panel: Panel, shadow: Cells, live: Cells) -> Finding:
    known = ~np.isnan(panel)
    if not (known & live).any() or not (known & shadow).any():
        return Finding("rollout_effect_without_counts")
    if not _is_enough(known & live & ((known & shadow).sum(axis=0) >= FEWEST_DIVISIONS)):
        return Finding("rollout_effect_too_few_divisions", divisions=FEWEST_DIVISIONS)
    return Finding("rollout_effect_too_few_weeks", weeks=FEWEST_WEEKS_BEFORE)


def _monday(week: ScoredWeek) -> date:
    middle = week.week + timedelta(days=week.days // 2)
    return middle - timedelta(days=middle.weekday())


def _value(week: ScoredWeek | None, yardstick: Yardstick) -> float:
    amount, base = yardstick.ratio(week.sums.recorded, week.days) if week else (0, 0)
    if not base or (yardstick.relative and not amount):
        return math.nan
    return math.log(amount / base) if yardstick.relative else amount / base


def _as_share(logs: Estimate) -> Estimate:
    effect, low, high = np.expm1([logs.effect, logs.low, logs.high]).tolist()
    return replace(logs, effect=effect, low=low, high=high)
