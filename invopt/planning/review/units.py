"""Does a store count an item in packs or cases? Judged by the sizes of its lines.

A pair is set against its own earlier lines, then against the division's other stores. The
smaller lines are suspect if the geometric means differ by about the item's pack or case, and the
quartiles lie well apart. For a case or a small pack, the smaller lines must also have fractions, or
the quartiles of the larger be whole cases or packs.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invopt.domain.history import Lines, StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS, MAX_QUANTITY
from invopt.forecast.parts.sizes import SizeWeights, add_up, tally_sizes

# Heuristic thresholds, checked for false alarms on the public sets.
FEWEST_LINES = 5  # on each side of a comparison
LEAST_RATIO = 4  # customers who take two or three times as much are common
TOLERANCE = 2  # the ratio of typical sizes is within this factor of the pack or case
SEPARATION = 2  # the larger lines' lower quartile over the smaller lines' upper one
LARGE_PACK = 10  # units; below it, and for cases, multi-buys of 6 or 8 look much like the unit
MOST_PACKS = 12  # in a typical line, for a store to be suspected against a minority
WHOLE_STORE_ITEMS = 3  # with so many suspect items, and most of those judged, one line is enough

Sizes = NDArray[np.float64]  # logs of base units: lower quartile, mean and upper quartile, by row


@dataclass(frozen=True)
class UnitMismatch:
    item: int
    unit: str  # "packs" or "cases"
    factor: float  # from the small lines to the large ones
    typical: float  # units in the pair's suspect lines
    usual: float  # units in the lines that they were compared with
    lines: range | None = None  # among the pair's own; None for all, judged by other stores
    day: int = 0  # on which the size changed
    ongoing: bool = True  # the latest lines are among them
    too_large: bool = False  # the pair's lines are the large ones, and are left as they are


class SizeComparison:
    """Takes a division's stores one at a time, and keeps a few numbers of each pair."""

    def __init__(self, items: Items) -> None:
        pack, case = items.pack_size / BASE_UNITS, items.case_size.astype(np.float64)
        # The last is a store that counts cases where the others count packs.
        units = np.column_stack([pack, pack * case, case])
        self._units = np.where((units >= LEAST_RATIO) & items.supplied[:, None], units, np.inf)
        self._judged = np.isfinite(self._units).sum(axis=1) > 0
        self._mismatches: dict[str, list[UnitMismatch]] = {}
        self._pairs: list[tuple[NDArray[np.int32], NDArray[np.int64], Sizes]] = []

    def add(self, history: StoreHistory) -> None:
        judged = self._judged.take(history.lines.item)
        lines = history.lines if judged.all() else history.lines.where(judged)
        mismatches = self._mismatches[history.store.store_id] = self._changes(lines)
        lines = _converted(lines, mismatches)
        item, _, count = lines.runs()
        self._pairs.append((item, count, _sizes(tally_sizes(lines))))

    def mismatches(self) -> dict[str, list[UnitMismatch]]:
        """By store, for those that have any."""
        found = {store_id: list(mismatches) for store_id, mismatches in self._mismatches.items()}
        if len(self._pairs) > 1:
            store_ids = list(found)
            for store, mismatch in self._outliers():
                own = found[store_ids[store]]
                if all(other.item != mismatch.item for other in own):
                    own.append(mismatch)
        return {store_id: mismatches for store_id, mismatches in found.items() if mismatches}

    def _changes(self, lines: Lines) -> list[UnitMismatch]:
        """Cut each pair's lines where the mean log size differs most, as least squares would."""
        if not len(lines.item):
            return []
        item, first, count = lines.runs()
        pair, size = np.repeat(np.arange(len(item)), count), np.log(lines.quantity)
        running = np.cumsum(size - np.repeat(np.add.reduceat(size, first) / count, count))
        before = np.arange(len(pair)) - first[pair] + 1
        after = count[pair] - before
        gain = running**2 / np.maximum(before * after, 1) * (after > 0)
        best = np.flatnonzero(gain == np.maximum.reduceat(gain, first)[pair])
        best = best[np.diff(pair[best], prepend=-1) != 0]
        step = np.abs(running[best]) * count / np.maximum(before * after, 1)[best]
        enough = np.minimum(before, after)[best] >= FEWEST_LINES
        mismatches = []
        for at in np.flatnonzero(enough & (step >= np.log(LEAST_RATIO))).tolist():
            cut, own = int(before[best[at]]), lines.quantity[first[at] : first[at] + count[at]]
            sides = _sizes(
                add_up((np.repeat([0, 1], [cut, len(own) - cut]), own, np.ones(len(own))))
            )
            fell = bool(sides[1, 1] < sides[0, 1])
            small, large = sides[::-1] if fell else sides
            [unit] = self._unit_between(item[at : at + 1], small[None], large[None])
            if unit >= 0:
                mismatch = self._mismatch(item[at], unit, small, large)
                span = range(cut, len(own)) if fell else range(cut)
                day = int(lines.day[best[at] + 1])
                mismatches.append(replace(mismatch, lines=span, day=day, ongoing=fell))
        return mismatches

    def _outliers(self) -> Iterable[tuple[int, UnitMismatch]]:
        item, count, sizes = (np.concatenate(part) for part in zip(*self._pairs, strict=True))
        store = np.repeat(np.arange(len(self._pairs)), [len(pairs[0]) for pairs in self._pairs])
        known = count >= FEWEST_LINES
        if not known.any():
            return
        # A pair is compared with its item's median store or, if its lines could be packs, with the
        # store at two thirds. So of two stores, or two against one, the small ones are suspect.
        middle, upper = _typical_stores(item, sizes, known)
        few_packs = sizes[:, 1] <= np.log(MOST_PACKS * BASE_UNITS)
        usual = np.where(few_packs[:, None], upper, middle)
        unit = self._unit_between(item, sizes, usual)
        small = known & (unit >= 0)
        suspect, judged = (
            np.bincount(store[which], minlength=len(self._pairs)) for which in (small, known)
        )
        whole_store = (suspect >= WHOLE_STORE_ITEMS) & (2 * suspect > judged)
        small |= whole_store[store] & (unit >= 0)
        for at in np.flatnonzero(small):
            yield store[at], self._mismatch(item[at], unit[at], sizes[at], usual[at])
        unit = self._unit_between(item, middle, sizes)
        for at in np.flatnonzero(known & (unit >= 0) & ~np.isin(item, item[small])):
            mismatch = self._mismatch(item[at], unit[at], sizes[at], middle[at])
            yield store[at], replace(mismatch, ongoing=False, too_large=True)

    def _unit_between(
        self, item: NDArray[np.int32], small: Sizes, large: Sizes
    ) -> NDArray[np.intp]:
        """Which of the item's units turns the small lines into the large ones; -1 if none."""
        ratio = large[:, 1] - small[:, 1]
        misfit = np.abs(np.log(self._units[item]) - ratio[:, None])
        fits = (misfit.min(axis=1) <= np.log(TOLERANCE)) & (ratio >= np.log(LEAST_RATIO) - 1e-9)
        apart = large[:, 0] - small[:, 2] >= np.log(SEPARATION) - 1e-9
        unit = misfit.argmin(axis=1)
        factor = self._units[item, unit][:, None]
        # Lines of whole cases in one store are whole multiples of a case in the others.
        exact = _is_whole(np.exp(large[:, ::2]) / factor) | ~_is_whole(np.exp(small[:, ::2]))
        exact |= (unit == 0) & (factor[:, 0] >= LARGE_PACK)
        return np.where(fits & apart & exact, unit, -1)

    def _mismatch(self, item: int, unit: int, own: Sizes, other: Sizes) -> UnitMismatch:
        typical, usual = (float(np.exp(sizes[1]) / BASE_UNITS) for sizes in (own, other))
        name = "cases" if unit else "packs"
        return UnitMismatch(int(item), name, float(self._units[item, unit]), typical, usual)


def in_likely_units(history: StoreHistory, mismatches: Sequence[UnitMismatch]) -> StoreHistory:
    return replace(history, lines=_converted(history.lines, mismatches))


def _converted(lines: Lines, mismatches: Sequence[UnitMismatch]) -> Lines:
    if not mismatches:
        return lines
    quantity = lines.quantity.copy()
    for mismatch in mismatches:
        if not mismatch.too_large:
            first, end = np.searchsorted(lines.item, [mismatch.item, mismatch.item + 1])
            span = mismatch.lines or range(end - first)
            own = quantity[first + span.start : first + span.stop]
            units = own * mismatch.factor / BASE_UNITS
            # 0.33 packs of 90 were 30 units: the export's rounding is undone.
            whole = (mismatch.factor % 1 == 0) & (units >= 1)
            units = np.minimum(np.where(whole, np.rint(units), units), MAX_QUANTITY)
            own[:] = np.rint(units * BASE_UNITS)
    return lines._replace(quantity=quantity)


def _is_whole(quantities: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether all of each row's base units are whole units."""
    units = quantities / BASE_UNITS
    return np.isclose(units, np.rint(units), rtol=1e-9).sum(axis=1) == units.shape[1]


def _sizes(lines: SizeWeights) -> Sizes:
    size, count = np.log(lines.size), np.bincount(lines.row, lines.weight)
    running, end, quarter = np.cumsum(lines.weight), np.cumsum(count), (count - 1) // 4
    low, high = (np.searchsorted(running, at) for at in (end - count + quarter + 1, end - quarter))
    mean = np.bincount(lines.row, size * lines.weight) / count
    return np.column_stack([size[low], mean, size[high]])


def _typical_stores(item: NDArray[np.int32], sizes: Sizes, known: NDArray[np.bool_]) -> list[Sizes]:
    """For each pair, the sizes of its item's median store and of that at two thirds; else NaN."""
    rows = np.flatnonzero(known)
    rows = rows[np.lexsort((sizes[rows, 1], item[rows]))]
    items, first, stores = np.unique(item[rows], return_index=True, return_counts=True)
    return [
        pd.DataFrame(sizes[rows[first + rank]], index=items).reindex(item).to_numpy()
        for rank in ((stores - 1) // 2, 2 * stores // 3)
    ]
