"""Why a pair's levels moved from one week to the next, in plain words.

The two weeks' inputs are compared. One that differs counts as a cause unless it pushes the levels
the other way than they went.
"""

import math
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

from invopt.publishing.output import StoreBasis
from invopt.reporting.pages.wording import count, money, number, percent, units

UP, DOWN, EITHER = 1, -1, 0
# Sizes are logs of ratios. Heuristic: these bounds keep the list short, and decide no level.
_NOTICEABLE = 0.03  # the least change of a figure that is named
_CLEAR = 0.1  # the least that explains a change by itself
_MINOR = 0.25  # of the largest cause: smaller ones are left out
_COST_POWER = 0.5  # levels go with about this power of a cost, as the economic order quantity does
_LARGEST_POWER = 0.3  # Heuristic: one line is a small part of what the sizes rest on

# Statuses that dictate the levels, whatever else has changed.
DICTATES = {
    "locked": "The store has locked its own setting.",
    "discontinued": "It has been discontinued.",
    "replaced": "Another item replaces it.",
    "no_demand": "It has no recent sales here.",
    "unit_in_doubt": "The store seems to count it in packs, so its setting is not cut.",
    "conflict": "Its limits contradict each other: check its minimum, maximum and lock.",
}
# Statuses under which a rule bounds the levels: what it does, and that it has ceased to.
BOUNDS = {
    "min_reorder_point": ("Raised to the store’s minimum.", "The store’s minimum"),
    "max_order_up_to": ("Held to the store’s maximum.", "The store’s maximum"),
    "shelf_life": ("Held to what sells within its shelf life.", "The limit of its shelf life"),
    "max_days_of_supply": ("Held to the most days of supply allowed.", "The limit on supply"),
    "service_target": ("Raised to meet the service target.", "The service target"),
    "min_order_quantity": ("Set so that orders reach the minimum order.", "The minimum order"),
    "not_stocked": ("Holding it would cost more than its stock-outs do.", ""),
}
_ENDED = {
    "locked": "The store has unlocked its setting.",
    "discontinued": "It is carried again.",
    "replaced": "It is no longer replaced by another item.",
    "unit_in_doubt": "The doubt about how the store counts it is settled.",
    "conflict": "Its limits no longer contradict each other.",
    "carried_over": "It is planned again, after a time on its old levels.",
} | {status: f"{rule} no longer decides." for status, (_, rule) in BOUNDS.items() if rule}
# What a setting is called, and where a rise in it takes the levels.
_SETTINGS = {
    ("costs", "holding_rate"): ("the cost of holding stock", DOWN),
    ("costs", "order_line"): ("the cost of an order", EITHER),
    ("costs", "partial_stockout"): ("the cost of a stock-out", UP),
    ("costs", "full_stockout"): ("the cost of a stock-out", UP),
    ("costs", "partial_share"): ("what counts as a full stock-out", EITHER),
    ("policy", "method"): ("the planning method", EITHER),
    ("policy", "max_days_of_supply"): ("the most days of supply", EITHER),
    ("policy", "service_target"): ("the service target", UP),
    ("policy", "min_saving"): ("the least saving that is worth a change", EITHER),
    ("policy", "assortment"): ("which items a store carries", EITHER),
    ("policy", "max_shortage_days"): ("how long a shortage may last", EITHER),
    ("input", "history_days"): ("the length of the history", EITHER),
    ("unpacking", "backroom_storage"): ("the cost of backroom space", DOWN),
    ("unpacking", "refill"): ("the cost of refilling a shelf", DOWN),
    ("unpacking", "refills_per_review"): ("how often shelves are refilled", EITHER),
}


class Cause(NamedTuple):
    text: str
    push: int = EITHER
    size: float = math.inf  # of a gradual cause: about the log of its factor on the levels


def first_reasons(row: dict[str, Any], currency: str) -> list[str]:
    """What a row of the policies table brings over the store's own setting."""
    if row["status"] in DICTATES:
        return [DICTATES[row["status"]]]
    rule = [BOUNDS[row["status"]][0]] if row["status"] in BOUNDS else []
    if row["current_stock"] is None:
        return [*rule, "The store has no setting for it on file."]
    stock = (row["expected_stock"] - row["current_stock"]) * row["unit_cost"]
    amount = money(number(abs(stock), 0 if abs(stock) >= 10 else 2), currency)
    old, new = (
        number(365 * row[f"{side}_stockouts_per_day"], 1) for side in ("current", "expected")
    )
    way = "more" if stock > 0 else "less"
    return [*rule, f"{amount} {way} in stock, and {new} stock-outs a year instead of {old}."]


def store_causes(old: StoreBasis, new: StoreBasis) -> list[Cause]:
    """Those that bear on all of a store's pairs."""
    causes, was, now = [], old.history.store, new.history.store
    if was.lead_time_days != now.lead_time_days:
        text = f"Delivery takes {count(now.lead_time_days, 'day')}, not {was.lead_time_days}."
        causes.append(Cause(text, _sign(now.lead_time_days - was.lead_time_days)))
    if was.delivery_days != now.delivery_days:
        push = _sign(len(was.delivery_days) - len(now.delivery_days))
        causes.append(Cause("The store’s delivery days have changed.", push))
    if was.division != now.division:
        causes.append(Cause("The store has moved to another division."))
    causes += _of_settings(old, new)
    if old.other_release != new.other_release:
        causes.append(Cause("A newer release of invopt made the plan."))
    return list({cause.text: cause for cause in causes}.values())


def _of_settings(old: StoreBasis, new: StoreBasis) -> Iterator[Cause]:
    target = new.settings.targets.of(new.history.store.division)
    for (section, key), (words, push) in _SETTINGS.items():
        before, after = (getattr(getattr(week.settings, section), key) for week in (old, new))
        if before == after:
            continue
        rise = push and _sign(after - before)
        verb = {UP: "raised", DOWN: "lowered", EITHER: "changed"}[rise]
        if not (target and key.endswith("_stockout")):
            yield Cause(f"The plan has {verb} {words}.", push * rise)
        elif shift := _shift(before, after) if before else math.inf:  # it moves a little each week
            aim = "service target" if target.service else "stock budget"
            text = f"The division’s {aim} has {verb} {words}."
            yield Cause(text, rise, _COST_POWER * abs(shift))


def reasons_for(
    old: SimpleNamespace, new: SimpleNamespace, went: int, shared: list[Cause], currency: str
) -> list[str]:
    """From two weeks' `policy_inputs`, the way that the levels `went`, and the store's causes."""
    if not new.listed:
        return ["It has left the list of items."]
    if new.status in DICTATES:
        return [DICTATES[new.status]]
    rule = [BOUNDS[new.status][0]] if new.status in BOUNDS else []
    is_store_limit = new.status in ("min_reorder_point", "max_order_up_to")
    if is_store_limit and getattr(new, new.status) != getattr(old, new.status):
        return rule
    ended = [_ENDED[old.status]] if old.status != new.status and old.status in _ENDED else []
    found = [*shared, *_of_item_data(old, new), *_of_figures(old, new, currency)]
    causes = sorted((c for c in found if c.push * went >= 0), key=lambda cause: -cause.size)
    largest = max((cause.size for cause in causes if cause.size < math.inf), default=0)
    least = max(_MINOR * largest, _CLEAR * new.perishable)
    texts = ended + [cause.text for cause in causes if cause.size >= least]
    if new.perishable:
        return [*texts, "Fresh levels are set anew for each day’s forecast and stock.", *rule]
    if new.status == "kept" and new.as_set:
        return [*texts, "The store’s own setting is nearly as cheap as the best, so it stands."]
    if old.status == "kept" and not ended and (not causes or causes[0].size < _CLEAR):
        texts.append("Small shifts have added up, so that a change is worth making.")
    return texts + rule or ["Small shifts in how much and how evenly it sells favour these levels."]


def _of_item_data(old: SimpleNamespace, new: SimpleNamespace) -> Iterator[Cause]:
    if old.order_multiple != new.order_multiple:
        before, after = (units(week.order_multiple) for week in (old, new))
        yield Cause(f"It comes in lots of {after}, not {before}.")
    for name, words in (
        ("least_order", "Its minimum order"),
        ("shelf_life_days", "Its shelf life"),
        ("shelf_capacity", "Its shelf space"),
        ("perishable", "Whether it counts as perishable"),
        ("lost", "Whether a customer waits for it"),
    ):
        if getattr(old, name) != getattr(new, name):
            yield Cause(f"{words} has changed.")
    for name in ("stockout_weight", "shortage_cost"):
        if rise := _sign(getattr(new, name) - getattr(old, name)):
            yield Cause(f"Running out of it counts for {'more' if rise == UP else 'less'}.", rise)


def _of_figures(old: SimpleNamespace, new: SimpleNamespace, currency: str) -> Iterator[Cause]:
    if new.lines_per_day and not old.lines_per_day:
        yield Cause("It has started to sell here.", UP)
    if shift := _shift(old.unit_cost, new.unit_cost):
        before, after = (money(units(week.unit_cost), currency) for week in (old, new))
        text = f"A unit costs {after}, {'up' if shift > 0 else 'down'} from {before}."
        yield Cause(text, -_sign(shift), _COST_POWER * abs(shift))
    if not (old.lines_per_day and new.lines_per_day):
        return
    for name, power, rising, falling in (
        ("usual_lines_per_day", 1, "It sells {} more often.", "It sells {} less often."),
        ("mean_line", 1, "The average sale is {} larger.", "The average sale is {} smaller."),
        ("season", 1, "The season adds {} to demand.", "The season takes {} off demand."),
        ("events", 1, *_event_words(old.events, new.events)),
        (
            "largest_line",
            _LARGEST_POWER,
            f"A large sale, of {units(new.largest_line)} units, has come in.",
            f"A large sale, of {units(old.largest_line)} units, is too long ago to count.",
        ),
    ):
        before, after = getattr(old, name), getattr(new, name)
        if (size := power * abs(shift := _shift(before, after))) >= _NOTICEABLE:
            share = percent(abs(after / before - 1), 0)
            yield Cause((rising if shift > 0 else falling).format(share), _sign(shift), size)


def _event_words(old: float, new: float) -> tuple[str, str]:
    """For a rise and for a fall, by whether the event lies in this week or in the earlier one."""
    if abs(math.log(new)) >= abs(math.log(old)):
        event = "A promotion, holiday or other event"
        return event + " adds {} to demand.", event + " takes {} off demand."
    event = "The effect of a promotion, holiday or other event is passing:"
    return event + " {} more demand.", event + " {} less demand."


def _shift(old: float, new: float) -> float:
    """The log of the ratio, or 0 if it is too small to name."""
    shift = math.log(new / old) if old > 0 and new > 0 else 0.0
    return shift if abs(shift) >= _NOTICEABLE else 0.0


def _sign(value: float) -> int:
    return (value > 0) - (value < 0)
