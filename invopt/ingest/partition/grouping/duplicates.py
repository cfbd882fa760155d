"""Rows that share a transaction id: duplicates, units scanned one by one, or parts of a line.

Rows of different items, or a sale and its reversal, are separate lines. Rows of one item and day
that differ in any column are parts of a line. Identical rows count once if they are in different
files, or if their whole day repeats. Otherwise they all count where rows are single units, and once
where they are not.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from invopt.domain.days import to_date
from invopt.domain.findings.finding import Finding
from invopt.domain.quantities import BASE_UNITS
from invopt.ingest.clean.identifiers import NO_ID
from invopt.ingest.partition.additive import Additive
from invopt.ingest.partition.grouping.resent import DayRepeats, may_be_doubled, times_sent
from invopt.ingest.partition.rows import Flags, Numbers, Rows, first_alike, occurrence

# Heuristics that tell scanned units from duplicates. Where not clearly met, the user is told.
_NEARLY_ALL = 0.95
_CHANCE = 0.01  # that duplicates would all fall on rows of one unit
_FEWEST_REPEATS = 20  # rows, to show that repeats are the rule
_FEWEST_RECEIPTS = 5  # with a repeat, to show how a till counts
_COMMON_SHARE = 0.1


@dataclass(frozen=True)
class RepeatRule:
    """What becomes of identical rows of one file that share an id."""

    are_sales: bool = False
    resent: Mapping[int, int] | None = None  # times sent, by day; None: no day is taken as resent


@dataclass
class Repeats(Additive):
    """Days are counted from the window's first."""

    rows: Numbers  # by day, once the copies in other files are gone
    scattered: Numbers  # by day: repeats that no resent day of their store explains
    single: Numbers  # those of them with a quantity of 1
    kept_rows: Numbers  # by day: the rows that count
    counts: Counter[str] = field(default_factory=Counter)
    resent: DayRepeats = field(default_factory=DayRepeats)
    kept_twice: DayRepeats = field(default_factory=DayRepeats)  # among the rows that count

    @classmethod
    def none(cls, days: int) -> "Repeats":
        return cls(*np.zeros((4, days), np.int64))

    def verdict(self, first_day: int) -> tuple[RepeatRule, Finding | None]:
        """Decide between scanned units and duplicates, and say so if that is a guess."""
        counts, resent = self.counts, self.resent.chain_days(self.rows)
        repeats, single = (
            int(np.delete(by_day, list(resent)).sum()) for by_day in (self.scattered, self.single)
        )
        if not repeats:
            return RepeatRule(), None
        ones = counts["single"] / max(counts["whole"], 1)
        by_unit = single >= _NEARLY_ALL * repeats and (
            ones >= _NEARLY_ALL or ones**single < _CHANCE
        )
        by_pack = counts["smallest"] >= _NEARLY_ALL * counts["whole"] and repeats >= max(
            _COMMON_SHARE * counts["whole"], _FEWEST_REPEATS
        )
        if not (by_unit or by_pack) or counts["repeated"] < _FEWEST_RECEIPTS:
            return RepeatRule(), Finding("repeats_taken_as_duplicates", rows=repeats)
        rule = RepeatRule(True, resent)
        like_a_till = max(counts["in_baskets"], counts["thrice"]) >= _COMMON_SHARE * repeats
        if not (by_unit and like_a_till and repeats >= _FEWEST_REPEATS):
            return rule, Finding("repeats_taken_as_scans", rows=repeats)
        if suspect := self.resent.chain_days(self.rows, sure=False).keys() - resent.keys():
            return rule, Finding(
                "repeated_day_taken_as_scans", day=to_date(first_day + min(suspect))
            )
        return rule, None

    def doubled_days(self, first_day: int) -> Finding | None:
        """Warn of days that seem to be in a file twice, although their rows are no duplicates."""
        chain = self.kept_twice.chain_days(self.kept_rows)
        days = sorted({*chain, *(day for day, _ in self.kept_twice.stores)})
        if not days:
            return None
        stores = sorted(store for day, store in self.kept_twice.stores if day == days[0])
        lines = Finding(
            "lines_of_day" if days[0] in chain else "lines_of_day_in_stores",
            day=to_date(first_day + days[0]),
            stores=", ".join(stores[:5]),
        )
        code = "days_twice_in_file" if len(days) > 1 else "day_twice_in_file"
        return Finding(code, lines=lines, more=len(days) - 1)


def without_duplicates(
    rows: Rows, store_id: str, rule: RepeatRule, found: Repeats
) -> tuple[Rows, Numbers | None]:
    """Return the rows that count and, if some are parts of one line, each one's first part.

    The id alone is no proof of a duplicate: a basket's items share one, and so do a fill and its
    reversal.
    """
    first = _first_part(rows)
    if has_alike := first is not None:
        rows = rows.where(_originals(rows, store_id, rule, found))
        first = _first_part(rows, rows.file)
    daily = np.bincount(rows.day, minlength=len(found.rows))
    found.kept_rows += daily
    if not has_alike:
        found.rows += daily
    if may_be_doubled(rows, daily):
        line = first_alike(rows.file, rows.item, rows.moment, rows.quantity, rows.transaction)
        at, copies = np.unique(line, return_counts=True)
        times_sent(rows.day[at], copies, len(daily), store_id, found.kept_twice)
    return rows, first


def joined_parts(rows: Rows, first: Numbers | None) -> tuple[Rows, Numbers]:
    """Add up the parts of each line at the earliest one's moment, and count them."""
    if first is None:
        return rows, np.ones(len(rows), np.int64)
    at, line, parts = np.unique(first, return_inverse=True, return_counts=True)
    lines = Rows(item=rows.item[at], moment=rows.moment[at], quantity=np.zeros_like(parts))
    np.minimum.at(lines.moment, line, rows.moment)
    np.add.at(lines.quantity, line, rows.quantity)
    return lines, parts


def _first_part(rows: Rows, *more: Numbers) -> Numbers | None:
    """Return the first row of the same id, item, day and sign; None if each is its own."""
    if not (has_id := rows.transaction != NO_ID).any():
        return None
    own = np.arange(len(rows))
    key = (2 * rows.day + (rows.quantity < 0)) << 32 | rows.item
    first = np.where(has_id, first_alike(key, rows.transaction, *more), own)
    return None if (first == own).all() else first


def _originals(rows: Rows, store_id: str, rule: RepeatRule, found: Repeats) -> Flags:
    day = rows.day
    days = len(found.rows)
    own = np.arange(len(rows))
    has_id = rows.transaction != NO_ID
    alike = first_alike(rows.item, rows.moment, rows.quantity, rows.transaction, rows.others)
    alike = np.where(has_id, alike, own)
    # The nth copy in a file repeats the nth copy in an earlier file.
    nth = occurrence(first_alike(alike, rows.file))
    keep = first_alike(alike, nth) == own
    copies = np.bincount(alike[keep], minlength=len(day))
    found.rows += np.bincount(day[keep], minlength=days)
    found.counts["identical"] += int(np.count_nonzero(alike != own))

    at = np.flatnonzero(copies)
    sent = times_sent(day[at], copies[at], days, store_id, found.resent)
    extra = copies[at] // sent[day[at]] - 1
    size, item = np.abs(rows.quantity[at]), rows.item[at]
    found.scattered += np.bincount(day[at], extra, days).astype(np.int64)
    found.single += np.bincount(day[at], extra * (size == BASE_UNITS), days).astype(np.int64)
    smallest = np.full(item.max() + 1, size.max())
    np.minimum.at(smallest, item, size)
    whole = size % BASE_UNITS == 0  # goods that are weighed say nothing of how a till counts
    flags = {
        "whole": whole,
        "single": size == BASE_UNITS,
        "smallest": whole & (size == smallest[item]),
        "repeated": extra > 0,
        "thrice": extra > 1,
        "in_baskets": has_id[at] & (item != item[first_alike(rows.transaction[at])]),
    }
    found.counts.update({name: int(np.count_nonzero(flag)) for name, flag in flags.items()})

    if not rule.are_sales:
        return keep & (nth == 0)
    if rule.resent is None:
        return keep
    for resent_day, times in rule.resent.items():
        sent[resent_day] = max(sent[resent_day], times)
    return keep & (nth * sent[day] < copies[alike])
