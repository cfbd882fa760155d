"""What the user must be told of single pairs before they are planned.

A run, `invopt check` and `invopt.optimize` all take their warnings from here.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.domain.days import to_date
from invopt.domain.findings.finding import Finding
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.domain.settings.load import Settings
from invopt.planning.policies.whole_units import FRACTIONAL_SHARE, fractional_share
from invopt.planning.review.notices import PAIRS_LISTED, Cases, Notice, notices_of, rounded
from invopt.planning.review.units import SizeComparison, UnitMismatch

_RECENT_DAYS = 28  # a discontinued item that sold within these still has customers


@dataclass(frozen=True)
class Review:
    """By store."""

    mismatches: dict[str, list[UnitMismatch]]
    notices: dict[str, dict[str, Notice]]


def review_division(histories: Iterable[StoreHistory], items: Items, settings: Settings) -> Review:
    """Find the pairs whose unit is suspect or whose rules look like slips.

    Args:
        histories: Those of one division's stores. Each is read once and not kept.
        items, settings: The item table, and the settings for `policy.check_units`.
    """
    comparison, notices = SizeComparison(items), {}
    for history in histories:
        if settings.policy.check_units:
            comparison.add(history)
        notices[history.store.store_id] = _rule_notices(history, items)
    mismatches = comparison.mismatches()
    for store_id, of_store in mismatches.items():
        for mismatch in of_store:
            kind = "large_unit" if mismatch.too_large else "earlier_unit"
            notice = notices[store_id].setdefault("unit" if mismatch.ongoing else kind, Notice())
            notice.pairs += 1
            if len(notice.first) < PAIRS_LISTED:
                notice.first[items.item_id[mismatch.item]] = _describe(mismatch)
    return Review(mismatches, notices)


def _rule_notices(history: StoreHistory, items: Items) -> dict[str, Notice]:
    lines, listed = history.lines, history.store_items
    low, high = listed.current_reorder_point, listed.current_order_up_to
    levels = np.stack([low, high, listed.min_reorder_point, listed.max_order_up_to])
    days = max(history.as_of_day - history.first_day, 1)
    daily = lines.totals(lines.quantity, len(items)) / BASE_UNITS / days
    selling = (daily > 0) & items.supplied

    def among(rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        flags = np.zeros(len(items), np.bool_)
        flags[listed.item[rows]] = True
        return flags

    def sales(item: int) -> Finding:
        return Finding("example_demand", units=rounded(daily[item]))

    def setting(item: int) -> Finding:
        s, up_to = map(_level, levels[:2, np.searchsorted(listed.item, item)])
        if "blank" in (s, up_to):
            return Finding("example_missing_level", reorder_point=s, order_up_to=up_to)
        return Finding("example_crossed_levels", reorder_point=s, order_up_to=up_to)

    def fractions(item: int) -> Finding:
        own = levels[:, np.searchsorted(listed.item, item)]
        fractional = own[(own > 0) & (own % BASE_UNITS > 0)]
        return Finding("example_levels", levels=" and ".join(map(_level, fractional)))

    wanted = among(listed.locked | (listed.min_reorder_point > 0))
    wanted[lines.item[lines.day >= history.as_of_day - _RECENT_DAYS]] = True
    locked = listed.locked & (low != UNSET) & (low <= high)
    broken = among(((levels > 0) & (levels % BASE_UNITS > 0)).sum(axis=0) > 0)
    if broken.any():
        broken &= fractional_share(lines, items, None) < FRACTIONAL_SHARE
    cases: Cases = {
        "zero_maximum": (selling & among((listed.max_order_up_to == 0) & ~locked), sales),
        "zero_weight": (selling & (items.stockout_weight == 0) & ~among(locked), sales),
        "zero_lock": (selling & among(locked & (high == 0)), sales),
        "discontinued": (~items.active & wanted, sales),
        "unusable": (among(((low == UNSET) != (high == UNSET)) | (low > high)), setting),
        "fraction": (broken, fractions),
    }
    return notices_of(cases, items, daily)


def _describe(mismatch: UnitMismatch) -> Finding:
    sizes = {
        "typical": rounded(mismatch.typical),
        "usual": rounded(mismatch.usual),
        "unit": mismatch.unit,
        "factor": mismatch.factor,
    }
    if mismatch.lines is None:
        kind = "example_larger_lines" if mismatch.too_large else "example_smaller_lines"
        return Finding(kind, **sizes)
    code = "example_smaller_since" if mismatch.ongoing else "example_smaller_before"
    return Finding(code, day=to_date(mismatch.day), **sizes)


def _level(level: int) -> str:
    return "blank" if level == UNSET else f"{level / BASE_UNITS:.14g}"
