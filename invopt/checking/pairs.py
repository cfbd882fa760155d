"""What the user must be told of single pairs before they are planned.

A run, `invopt check` and `invopt.optimize` all take their warnings from here.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.chain.days import to_date
from invopt.chain.history import StoreHistory
from invopt.chain.items import Items
from invopt.chain.quantities import BASE_UNITS, UNSET
from invopt.checking.units import SizeComparison, UnitDoubt
from invopt.policies.whole_units import FRACTIONAL_SHARE, fractional_share
from invopt.publishing.manifest import Notice
from invopt.settings.load import Settings

_PAIRS_LISTED = 10  # of each kind: in a warning, and for each store in the manifest
_RECENT_DAYS = 28  # a discontinued item that sold within these still has customers

# Each kind's subject and cure, gravest first.
_KINDS = {
    "unit": (
        "Pairs that seem to be counted in packs or cases, not units",
        "No cut is published on that evidence: the policy in force stays, and a pair without one "
        "is planned on converted lines (status 'unit_in_doubt'). Export quantities in units or, "
        "if they are, set policy.check_units = false.",
    ),
    "earlier_unit": (
        "Pairs whose earlier lines seem to be in packs or cases",
        "Those lines were converted to units. Export the whole history in units.",
    ),
    "large_unit": (
        "Pairs whose lines are a pack or a case times as large as in other stores",
        "They are planned as written. Check the unit in which each store counts the item.",
    ),
    "zero_maximum": (
        "Pairs that sell but are set to (0, 0) by a max_order_up_to of 0",
        "If 0 stands for no maximum, set policy.zero_means_blank = true.",
    ),
    "zero_weight": (
        "Pairs that sell but whose stockout_weight of 0 makes stock worthless",
        "If 0 stands for no weight, set policy.zero_means_blank = true.",
    ),
    "zero_lock": (
        "Pairs that sell but are locked at (0, 0)",
        "To stock them, lift the lock in store_items.",
    ),
    "discontinued": (
        "Pairs set to (0, 0) as discontinued, despite recent sales, a lock or a minimum",
        "If another item takes their demand, name it in replaced_by.",
    ),
    "unusable": (
        "Rows of store_items whose setting is ignored",
        "Give both current_reorder_point and current_order_up_to, the first no higher than the "
        "second.",
    ),
    "fraction": (
        "Rows of store_items with a fraction of an item that the store sells whole",
        "They are taken in whole units, unless other stores sell the item in fractions.",
    ),
}


@dataclass(frozen=True)
class Review:
    """By store."""

    doubts: dict[str, list[UnitDoubt]]
    notices: dict[str, dict[str, Notice]]


def review_division(histories: Iterable[StoreHistory], items: Items, settings: Settings) -> Review:
    comparison, notices = SizeComparison(items), {}
    for history in histories:
        if settings.policy.check_units:
            comparison.add(history)
        notices[history.store.store_id] = _rule_notices(history, items)
    doubts = comparison.doubts()
    for store_id, of_store in doubts.items():
        for doubt in of_store:
            kind = "unit" if doubt.ongoing else "large_unit" if doubt.too_large else "earlier_unit"
            notice = notices[store_id].setdefault(kind, Notice())
            notice.pairs += 1
            if len(notice.first) < _PAIRS_LISTED:
                notice.first[items.item_id[doubt.item]] = _describe(doubt)
    return Review(doubts, notices)


def pair_warnings(notices: Mapping[str, Mapping[str, Notice]]) -> list[str]:
    """One warning of each kind, from the notices by store."""
    warnings = []
    for kind, (subject, cure) in _KINDS.items():
        found = {store_id: kinds[kind] for store_id, kinds in notices.items() if kind in kinds}
        if pairs := sum(notice.pairs for notice in found.values()):
            listed = [
                f"Store {store_id}, item {item_id}: {detail}."
                for store_id, notice in found.items()
                for item_id, detail in notice.first.items()
            ][:_PAIRS_LISTED]
            listed += [f"And {pairs - len(listed):,} more."] * (pairs > len(listed))
            warnings.append(f"{subject}: {pairs:,}. {' '.join(listed)} {cure}")
    return warnings


def conflict_warnings(conflicts: int) -> list[str]:
    return [
        f"Pairs whose lock, limits, minimum order or service target cannot all hold: "
        f"{conflicts:,}. They have the status 'conflict'. Mend their rows in store_items or items."
    ] * (conflicts > 0)


def _rule_notices(history: StoreHistory, items: Items) -> dict[str, Notice]:
    lines, listed = history.lines, history.store_items
    low, high = listed.current_reorder_point, listed.current_order_up_to
    levels = np.stack([low, high, listed.min_reorder_point, listed.max_order_up_to])
    days = max(history.as_of_day - history.first_day, 1)
    daily = np.bincount(lines.item, lines.quantity, len(items)) / BASE_UNITS / days
    selling = (daily > 0) & items.supplied

    def among(rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        flags = np.zeros(len(items), np.bool_)
        flags[listed.item[rows]] = True
        return flags

    def sales(item: int) -> str:
        return f"{_rounded(daily[item])} units a day"

    def setting(item: int) -> str:
        s, up_to = map(_level, levels[:2, np.searchsorted(listed.item, item)])
        relation = "and" if "blank" in (s, up_to) else "is above"
        return f"reorder point {s} {relation} order-up-to level {up_to}"

    def fractions(item: int) -> str:
        own = levels[:, np.searchsorted(listed.item, item)]
        return " and ".join(map(_level, own[(own > 0) & (own % BASE_UNITS > 0)]))

    wanted = among(listed.locked | (listed.min_reorder_point > 0))
    wanted[lines.item[lines.day >= history.as_of_day - _RECENT_DAYS]] = True
    locked = listed.locked & (low != UNSET) & (low <= high)
    broken = among(((levels > 0) & (levels % BASE_UNITS > 0)).sum(axis=0) > 0)
    if broken.any():
        broken &= fractional_share(lines, items, None) < FRACTIONAL_SHARE
    cases: dict[str, tuple[NDArray[np.bool_], Callable[[int], str]]] = {
        "zero_maximum": (selling & among((listed.max_order_up_to == 0) & ~locked), sales),
        "zero_weight": (selling & (items.stockout_weight == 0) & ~among(locked), sales),
        "zero_lock": (selling & among(locked & (high == 0)), sales),
        "discontinued": (~items.active & wanted, sales),
        "unusable": (among(((low == UNSET) != (high == UNSET)) | (low > high)), setting),
        "fraction": (broken, fractions),
    }
    notices = {}
    for kind, (flags, describe) in cases.items():
        if len(found := np.flatnonzero(flags)):
            first = found[np.argsort(-daily[found], kind="stable")[:_PAIRS_LISTED]].tolist()
            details = {items.item_id[item]: describe(item) for item in first}
            notices[kind] = Notice(pairs=len(found), first=details)
    return notices


def _describe(doubt: UnitDoubt) -> str:
    if doubt.lines is None:
        when, where = "", "in other stores"
    else:
        when = f" {'since' if doubt.ongoing else 'before'} {to_date(doubt.day)}"
        where = "before" if doubt.ongoing else "since"
    sizes = (
        f"lines of about {_rounded(doubt.typical)}{when} against {_rounded(doubt.usual)} {where}"
    )
    return f"{sizes}, {'with' if doubt.too_large else 'so likely'} {doubt.unit} of {doubt.factor:g}"


def _rounded(units: float) -> str:
    return f"{units:,.0f}" if units >= 10 else f"{units:.2g}"


def _level(level: int) -> str:
    return "blank" if level == UNSET else f"{level / BASE_UNITS:.14g}"
