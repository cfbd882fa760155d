"""Has a store's feed stopped, thinned or lost days? Judged against its own trading pattern.

Gaps: a weekday occurs n times, q of them quiet, and k of them fall in a run of quiet days. Were the
quiet days placed at random, those k would all be quiet with the hypergeometric chance
C(q, k) / C(n, k). The run's p-value is the product over the weekdays.

Slumps: the last week's lines get a robust z-score, from the median and quartiles of earlier weeks.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from math import comb

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import to_date
from invopt.domain.findings.finding import Finding
from invopt.publishing.manifest import Gap

# Heuristic thresholds: none is fitted to real outages.
QUIET_SHARE = 0.1  # a day with at most this share of its weekday's median lines is quiet
CHANCE = 1e-7  # the p-value's limit; small, as 1,950 stores × 220 days are tested each week
SURE_LINES = 50  # a run is a gap at any p-value if first-decile days would have had so many
FEWEST_WEEKS = 6  # before the last one, to take quartiles from
SLUMP_DEVIATIONS = 5  # the z-score's limit
RECENT = timedelta(days=14)  # how long after its end a known hole still stops a store


def find_gaps(daily_lines: NDArray[np.int32], first_day: int, max_missing_days: int) -> list[Gap]:
    """Find the runs of quiet days that are too long, and too unlikely, to be ordinary.

    Days before the first sale are not a gap: the store may be new.
    """
    selling = np.flatnonzero(daily_lines)
    if not len(selling):
        return []
    lines = daily_lines[selling[0] :]
    start_day = first_day + int(selling[0])
    loud = np.flatnonzero(lines > QUIET_SHARE * lines.max())
    if np.diff(loud, prepend=-1, append=len(lines)).max() - 1 <= max_missing_days:
        return []  # a first test, since no weekday's median is above the busiest day
    weekday = np.arange(len(lines)) % 7  # counted from the first sale
    fed = lines[: selling[-1] - selling[0] + 1]
    usual = np.array([np.median(fed[day::7]) if day < len(fed) else 0 for day in range(7)])
    quiet = lines <= QUIET_SHARE * usual[weekday]

    edges = np.flatnonzero(np.diff(quiet, prepend=False, append=False))
    return [
        Gap(first=to_date(start_day + start), last=to_date(start_day + end - 1))
        for start, end in zip(edges[::2], edges[1::2], strict=True)
        if end - start > max_missing_days
        and _is_unusual(lines, quiet, range(start, end), max_missing_days)
    ]


def _is_unusual(
    lines: NDArray[np.int32], quiet: NDArray[np.bool_], run: range, max_missing_days: int
) -> bool:
    trading_days, sure_lines, chance = 0.0, 0.0, 1.0
    for weekday in range(7):
        days = np.arange(weekday, len(lines), 7)
        others = days[(days < run.start) | (days >= run.stop)]
        missing = len(days) - len(others)
        if missing and len(others):
            trading_days += missing * (1 - quiet[others].mean())
            sure_lines += missing * np.sort(lines[others])[len(others) // 10]
            chance *= comb(int(quiet[days].sum()), missing) / comb(len(days), missing)
    return round(trading_days) > max_missing_days and (chance < CHANCE or sure_lines >= SURE_LINES)


def find_slump(daily_lines: NDArray[np.int32], min_weekly_share: float) -> Finding | None:
    """Say so if the last week has far fewer lines than the lower quartile of earlier weeks.

    A day without any line counts as a usual one: closures and gaps are judged elsewhere.
    """
    lines = np.trim_zeros(daily_lines, "f")
    weeks = lines[len(lines) % 7 :].reshape(-1, 7)
    if len(weeks) <= FEWEST_WEEKS:
        return None
    *before, last = np.where(weeks > 0, weeks, np.median(weeks, axis=0)).sum(axis=1)
    slow, usual, busy = np.percentile(before, [25, 50, 75])
    # A normal's quartiles are 1.35 deviations apart; the floor is a Poisson count's deviation.
    deviation = max((busy - slow) / 1.35, np.sqrt(usual))
    if last >= min_weekly_share * slow or last >= usual - SLUMP_DEVIATIONS * deviation:
        return None
    return Finding("feed_thinned", lines=weeks[-1].sum(), usual=usual)


def feed_fault(
    gaps: Sequence[Gap], as_of: date, earlier: Sequence[Gap] | None, last: Sequence[Gap] | None
) -> Finding | None:
    """Say why the store should keep its last policies, if it should.

    `earlier` and `last` are the gaps seen by its last run for an earlier date and its last run up
    to this date, or None without such a run. A hole stops the store while it is new or recent.
    After that it counts as a closure, or one closure would freeze a store for the whole history.
    """
    for gap in reversed(gaps):
        if gap.last >= as_of - timedelta(days=1):
            return Finding("feed_stopped", day=gap.first)
        new = any(seen is not None and not _overlaps(gap, seen) for seen in (earlier, last))
        if new or (earlier is not None and gap.last >= as_of - RECENT):
            return Finding("feed_hole", first=gap.first, last=gap.last)
    return None


def _overlaps(gap: Gap, others: Sequence[Gap]) -> bool:
    return any(other.first <= gap.last and gap.first <= other.last for other in others)
