"""The kinds of pair that the user is warned of, and the wording of those warnings."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from invopt.domain.items import Items

PAIRS_LISTED = 10  # of each kind: in a warning, and for each store in the manifest

# By kind: a flag for each item of the item table, and what to say of one.
Cases = Mapping[str, tuple[NDArray[np.bool_], Callable[[int], str]]]

# Each kind's subject and cure, gravest first.
_KINDS = {
    "unit": (
        "Pairs that seem to be counted in packs or cases, not units",
        "No cut is published on that evidence: the policy in force stays, and a pair without one "
        "is planned on converted lines (status 'unit_in_doubt'). Export quantities in units or, "
        "if they are, set policy.check_units = false.",
    ),
    "shortage": (
        "Pairs whose sales stopped abruptly, which is taken for a shortage",
        "They keep the demand that they had, for up to policy.max_shortage_days. List a true "
        "shortage in stockouts, or mark the item inactive if it is gone for good.",
    ),
    "not_sold": (
        "Pairs with lost sales that sell, but are set to (0, 0) and so will not be sold at all",
        "To keep them, raise shortage_cost or stockout_weight, or give a min_reorder_point.",
    ),
    "free_stockout": (
        "Pairs that sell, but whose stock-outs cost nothing",
        "Their levels do not follow their demand. Give them a shortage_cost, or set "
        "costs.full_stockout.",
    ),
    "no_price": (
        "Perishable pairs that are planned without the markdown, as they have no price",
        "Give the price of a unit in items.",
    ),
    "uncovered": (
        "Perishable pairs that spoil before the next delivery",
        "The demand of those days is counted as lost. Only another delivery day would serve it.",
    ),
    "old_count": (
        "Stocked pairs that get no order, because their stock count is too old",
        "Supply a newer count, or raise policy.max_stock_age_days.",
    ),
    "uncounted": (
        "Stocked pairs that get no order, because the stock table has no count for them",
        "If their shelf is empty, give them a row with on_hand 0.",
    ),
    "overdue": (
        "Pairs with an open order that was due by the day of their stock count",
        "It is not counted on, so it may be ordered again. Cancel it or give it a new due_on.",
    ),
    "negative": (
        "Pairs whose stock is below zero",
        "That much is taken as owed to customers or, where sales are lost, as 0. Count the shelf.",
    ),
    "oversold": (
        "Pairs that have sold more since their stock count than they had",
        "A delivery may be missing, so the order may be too large. Supply a newer count.",
    ),
    "unseen_sales": (
        "Pairs whose store has a day without any sale since their stock count",
        "If its sales are missing, the order is too small. Supply them, or list the day as closed "
        "in events.",
    ),
    "expired": (
        "Pairs with stock that is past its expires_on",
        "It is not counted on. Take it off the shelf, or correct its date.",
    ),
    "unknown_event": (
        "Pairs with a coming event of which the division's history has no like",
        "It is planned without any effect. Give it the name of a past event, or raise the levels.",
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


class Notice(BaseModel):
    """One store's pairs of a kind that is warned of."""

    pairs: int = 0
    first: dict[str, str] = {}  # what was found, for the first few items


def notices_of(cases: Cases, items: Items, importance: NDArray[np.float64]) -> dict[str, Notice]:
    """One store's notices, each with its most important items."""
    notices = {}
    for kind, (flags, describe) in cases.items():
        if len(found := np.flatnonzero(flags)):
            first = found[np.argsort(-importance[found], kind="stable")[:PAIRS_LISTED]].tolist()
            details = {items.item_id[item]: describe(item) for item in first}
            notices[kind] = Notice(pairs=len(found), first=details)
    return notices


def rounded(units: float) -> str:
    return f"{units:,.0f}" if abs(units) >= 10 else f"{units:.2g}"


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
            ][:PAIRS_LISTED]
            listed += [f"And {pairs - len(listed):,} more."] * (pairs > len(listed))
            warnings.append(f"{subject}: {pairs:,}. {' '.join(listed)} {cure}")
    return warnings


def conflict_warnings(conflicts: int) -> list[str]:
    return [
        f"Pairs whose lock, limits, minimum order or service target cannot all hold: "
        f"{conflicts:,}. They have the status 'conflict'. Mend their rows in store_items or items."
    ] * (conflicts > 0)
