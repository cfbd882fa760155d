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
from numpy.typing import NDArray

from invopt.domain.days import to_date
from invopt.domain.quantities import BASE_UNITS
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.partition.grouping.resent import DayRepeats, count_days, times_sent
from invopt.ingest.partition.hashing import NO_ID, first_alike, hash_rows
from invopt.ingest.partition.spill import Rows

Column = NDArray[np.int64]

# All of these are judgements; where they are not clearly met, the user is told.
_NEARLY_ALL = 0.95
_CHANCE = 0.01  # that duplicates would all fall on rows of one unit
_TELLING_REPEATS = 20
_FEWEST_RECEIPTS = 5  # with a repeat, to show how a till counts
_COMMON_SHARE = 0.1
_SETTING = "input.repeated_rows_are"


@dataclass(frozen=True)
class RepeatRule:
    """What becomes of identical rows of one file that share an id."""

    are_sales: bool = False
    resent: Mapping[int, int] | None = None  # times sent, by day; None: no day is taken as resent


@dataclass
class Repeats:
    """Days are counted from the window's first."""

    rows: Column  # by day, once the copies in other files are gone
    scattered: Column  # by day: repeats that no resent day of their store explains
    single: Column  # those of them with a quantity of 1
    counts: Counter[str] = field(default_factory=Counter)
    resent: DayRepeats = field(default_factory=DayRepeats)
    kept_rows: Column | int = 0
    kept_twice: DayRepeats = field(default_factory=DayRepeats)  # among the rows that count

    @classmethod
    def none(cls, days: int) -> "Repeats":
        return cls(np.zeros(days, np.int64), np.zeros(days, np.int64), np.zeros(days, np.int64))

    def add(self, other: "Repeats") -> None:
        self.rows += other.rows
        self.scattered += other.scattered
        self.single += other.single
        self.kept_rows += other.kept_rows
        self.counts.update(other.counts)
        self.resent.add(other.resent)
        self.kept_twice.add(other.kept_twice)

    def verdict(self, first_day: int) -> tuple[RepeatRule, str | None]:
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
            _COMMON_SHARE * counts["whole"], _TELLING_REPEATS
        )
        rows = f"{repeats:,} rows repeat another in every column, transaction_id included."
        if not (by_unit or by_pack) or counts["repeated"] < _FEWEST_RECEIPTS:
            return RepeatRule(), (
                f"{rows} They were left out as duplicates. If each is a sale, such as a unit "
                f'scanned twice, set {_SETTING} = "sales"; if not, "duplicates".'
            )
        rule = RepeatRule(True, resent)
        like_a_till = max(counts["in_baskets"], counts["thrice"]) >= _COMMON_SHARE * repeats
        if not (by_unit and like_a_till and repeats >= _TELLING_REPEATS):
            return rule, (
                f"{rows} They were counted, as units scanned one by one. If they were sent twice, "
                f'set {_SETTING} = "duplicates"; if not, "sales".'
            )
        if doubtful := self.resent.chain_days(self.rows, sure=False).keys() - resent.keys():
            return rule, (
                f"Every row of {to_date(first_day + min(doubtful))} is repeated. They were counted "
                "as units scanned one by one. If the day was sent twice, remove the copy; if not, "
                f'set {_SETTING} = "sales".'
            )
        return rule, None

    def doubled_days(self, first_day: int) -> str | None:
        """Warn of days that seem to be in a file twice, although their rows are no duplicates."""
        chain = self.kept_twice.chain_days(np.asarray(self.kept_rows))
        days = sorted({*chain, *(day for day, _ in self.kept_twice.stores)})
        if not days:
            return None
        stores = sorted(store for day, store in self.kept_twice.stores if day == days[0])
        where = "" if days[0] in chain else f" in store {', '.join(stores[:5])}"
        more = f", and so does every line of {len(days) - 1:,} more days" * (len(days) > 1)
        return (
            f"Every line of {to_date(first_day + days[0])}{where} appears twice in one file{more}. "
            "All were counted, since they have no transaction_id or differ in another column. If "
            f'the day was exported twice, remove the copy; if not, set {_SETTING} = "sales".'
        )


def without_duplicates(
    rows: Rows, window: range, store_id: str, rule: RepeatRule, found: Repeats
) -> tuple[Rows, Column | None]:
    """Return the rows that count and, if some are parts of one line, each one's first part.

    The id alone is no proof of a duplicate: a basket's items share one, and so do a fill and its
    reversal. A row's columns are its moment, its quantity, its id and the hash of the rest.
    """
    first = _first_part(rows) if len(rows.columns) > 2 else None
    has_alike = first is not None
    if has_alike:
        keep = _originals(rows, rows.columns[0] // DAY_MS - window.start, store_id, rule, found)
        rows = Rows(rows.file[keep], rows.item[keep], np.compress(keep, rows.columns, axis=1))
        first = _first_part(rows, rows.file)
    daily, may_be_doubled = count_days(rows.item, rows.columns[0], rows.columns[1], window)
    found.kept_rows += daily
    if not has_alike:
        found.rows += daily
    if may_be_doubled:
        copies = np.bincount(first_alike(hash_rows(rows.file, rows.item, *rows.columns[:3])))
        at = np.flatnonzero(copies)
        day = rows.columns[0][at] // DAY_MS - window.start
        times_sent(day, copies[at], len(window), store_id, found.kept_twice)
    return rows, first


def joined_parts(rows: Rows, first: Column) -> tuple[Rows, Column]:
    """Add up the parts of each line at the earliest one's moment, and count them."""
    at, line, parts = np.unique(first, return_inverse=True, return_counts=True)
    columns = rows.columns[:2, at]
    columns[1] = 0
    np.minimum.at(columns[0], line, rows.columns[0])
    np.add.at(columns[1], line, rows.columns[1])
    return Rows(rows.file[at], rows.item[at], columns), parts


def _line_keys(item: NDArray[np.int32], moment: Column, quantity: Column) -> Column:
    """Pack item, day and sign into one number."""
    return (2 * (moment // DAY_MS) + (quantity < 0)) << 32 | item


def _first_part(rows: Rows, *more: NDArray[np.integer]) -> Column | None:
    """Return the first row of the same id, item, day and sign; None if each is its own."""
    ids, own = rows.columns[2], np.arange(len(rows.item))
    first = first_alike(hash_rows(ids, _line_keys(rows.item, *rows.columns[:2]), *more))
    if (first == own).all():
        return None
    first = np.where(ids == NO_ID, own, first)
    return None if (first == own).all() else first


def _originals(
    rows: Rows, day: Column, store_id: str, rule: RepeatRule, found: Repeats
) -> NDArray[np.bool_]:
    days, own = len(found.rows), np.arange(len(day))
    quantity, has_id = rows.columns[1], rows.columns[2] != NO_ID
    alike = np.where(has_id, first_alike(hash_rows(rows.item, *rows.columns)), own)
    # The nth copy in a file repeats the nth copy in an earlier file.
    nth = _occurrence(first_alike(hash_rows(alike, rows.file)))
    keep = first_alike(hash_rows(alike, nth)) == own
    copies = np.bincount(alike[keep], minlength=len(day))
    found.rows += np.bincount(day[keep], minlength=days)
    found.counts["identical"] += int(np.count_nonzero(alike != own))

    at = np.flatnonzero(copies)
    sent = times_sent(day[at], copies[at], days, store_id, found.resent)
    extra = copies[at] // sent[day[at]] - 1
    size, item = np.abs(quantity[at]), rows.item[at]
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
        "in_baskets": has_id[at] & (item != item[first_alike(hash_rows(rows.columns[2][at]))]),
    }
    found.counts.update({name: int(np.count_nonzero(flag)) for name, flag in flags.items()})

    if not rule.are_sales:
        return keep & (nth == 0)
    if rule.resent is None:
        return keep
    for resent_day, times in rule.resent.items():
        sent[resent_day] = max(sent[resent_day], times)
    return keep & (nth * sent[day] < copies[alike])


def _occurrence(group: Column) -> Column:
    """Number the rows of each group from 0, in their order."""
    order = np.argsort(group, kind="stable")
    nth = np.empty(len(group), np.int64)
    nth[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return nth
