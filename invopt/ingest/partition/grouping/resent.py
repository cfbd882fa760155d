"""Days that one file holds more than once: every line repeats, which chance would not bring."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from invopt.ingest.parse.clock import DAY_MS
from invopt.runtime.compiling import LEAN, kernel

Column = NDArray[np.int64]

TIMES = (2, 3)  # how often a day may have been sent; four times shows as twice
# Surprise is minus the log of the chance that a day's repeats are separate sales. Each limit is
# about a fiftieth of one false finding for the days of a window, or the days of 100 stores.
_CHAIN_SURPRISE, _STORE_SURPRISE = np.log(1e4), np.log(1e6)
_DOUBT_SURPRISE = np.log(500)  # about one day in two windows
_FEWEST_LINES = 5  # distinct; a smaller day that repeats throughout is taken as ordinary


@dataclass
class DayRepeats:
    """Over the stores, by day and number of times."""

    surprise: dict[tuple[int, int], float] = field(default_factory=dict)
    rows: Counter[tuple[int, int]] = field(default_factory=Counter)
    stores: list[tuple[int, str]] = field(default_factory=list)  # days sure from one store alone

    def add(self, other: "DayRepeats") -> None:
        for key, surprise in other.surprise.items():
            self.surprise[key] = self.surprise.get(key, 0.0) + surprise
        self.rows.update(other.rows)
        self.stores += other.stores

    def chain_days(self, rows: Column, *, sure: bool = True) -> dict[int, int]:
        """Return how often each day was sent, of those on which all the chain's `rows` repeat."""
        limit = _CHAIN_SURPRISE if sure else _DOUBT_SURPRISE
        return {
            day: times
            for (day, times), surprise in sorted(self.surprise.items())
            if surprise > limit and self.rows[day, times] == rows[day]
        }


def times_sent(day: Column, copies: Column, days: int, store_id: str, found: DayRepeats) -> Column:
    """Judge one store's days by the `copies` of each distinct line, and note the evidence."""
    sent = np.ones(days, np.int64)
    lines, rows = np.bincount(day, minlength=days), np.bincount(day, copies, days)
    # A factor of all lines is the whole file sent again or, if large, a pack scanned by the unit.
    common = int(np.gcd.reduce(copies))
    if common in TIMES and len(copies) * np.log(common) > _STORE_SURPRISE:
        sent[lines > 0] = common
        copies = copies // common
    elif common > max(TIMES):
        copies = copies // common
    for times in TIMES:
        divisible = np.bincount(day, copies % times == 0, days)
        whole = (divisible == lines) & (lines > 0)
        usual = ~whole | (lines < _FEWEST_LINES)
        chance = (divisible[usual].sum() + 1) / (lines[usual].sum() + 2)  # Laplace's rule
        for at in np.flatnonzero(whole).tolist():
            surprise = float(-lines[at] * np.log(chance))
            found.add(DayRepeats({(at, times): surprise}, Counter({(at, times): int(rows[at])})))
            if surprise > _STORE_SURPRISE and lines[at] >= _FEWEST_LINES:
                sent[at] *= times
    found.stores += [(at, store_id) for at in np.flatnonzero(sent > 1).tolist()]
    return sent


def count_days(
    item: NDArray[np.int32], moment: Column, quantity: Column, window: range
) -> tuple[Column, bool]:
    """Return the rows of each day, and whether some day may be there twice.

    That is a fast first test: lines that all come in pairs cancel out under exclusive or.
    """
    parity, rows = np.zeros((2, len(window)), np.int64)
    _count_days(item, moment, quantity, window.start, parity, rows)
    return rows, bool(((rows > 0) & (parity == 0)).any())


@kernel(**LEAN)
def _count_days(
    item: NDArray[np.int32],
    moment: Column,
    quantity: Column,
    first_day: int,
    parity: Column,
    rows: Column,
) -> None:
    for row in range(len(item)):
        day = moment[row] // DAY_MS - first_day
        parity[day] ^= (moment[row] + item[row]) * 0x2545F4914F6CDD1D + quantity[row]  # xorshift*
        rows[day] += 1
