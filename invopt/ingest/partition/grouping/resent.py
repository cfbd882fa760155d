"""Days that one file holds more than once: every line repeats, which chance would not bring."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from invopt.ingest.partition.additive import Additive
from invopt.ingest.partition.rows import Numbers, Rows

TIMES = (2, 3)  # how often a day may have been sent; four times shows as twice
# Surprise is minus the log of the chance that a day's repeats are separate sales. Each limit is
# about a fiftieth of one false finding for the days of a window, or the days of 100 stores.
_CHAIN_SURPRISE, _STORE_SURPRISE = np.log(1e4), np.log(1e6)
_SUSPECT_SURPRISE = np.log(500)  # about one day in two windows
_FEWEST_LINES = 5  # distinct; a smaller day that repeats throughout is taken as ordinary
_SCRAMBLE = 0x2545F4914F6CDD1D  # the multiplier of xorshift*


@dataclass
class DayRepeats(Additive):
    """Over the stores, by day and number of times."""

    surprise: dict[tuple[int, int], float] = field(default_factory=dict)
    rows: Counter[tuple[int, int]] = field(default_factory=Counter)
    stores: list[tuple[int, str]] = field(default_factory=list)  # days sure from one store alone

    def chain_days(self, rows: Numbers, *, sure: bool = True) -> dict[int, int]:
        """Return how often each day was sent, of those on which all the chain's `rows` repeat."""
        limit = _CHAIN_SURPRISE if sure else _SUSPECT_SURPRISE
        return {
            day: times
            for (day, times), surprise in sorted(self.surprise.items())
            if surprise > limit and self.rows[day, times] == rows[day]
        }


def times_sent(
    day: Numbers, copies: Numbers, days: int, store_id: str, found: DayRepeats
) -> Numbers:
    """Judge one store's days by the `copies` of each distinct line, and add them to `found`."""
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


def may_be_doubled(rows: Rows, daily_rows: Numbers) -> bool:
    """A fast first test: the lines of a day that all come in pairs cancel under exclusive or."""
    parity = np.zeros_like(daily_rows)
    np.bitwise_xor.at(parity, rows.day, (rows.moment + rows.item) * _SCRAMBLE + rows.quantity)
    return bool(((daily_rows > 0) & (parity == 0)).any())
