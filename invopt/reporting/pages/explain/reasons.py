"""Why a pair's policy is what it is, in plain words."""

from collections import Counter

import numpy as np

from invopt.domain.days import WEEKDAYS
from invopt.domain.quantities import BASE_UNITS
from invopt.planning.policies.status import CARRIED_OVER, MEANINGS
from invopt.reporting.pages.explain.fresh_week import FreshWeek
from invopt.reporting.pages.explain.packs import in_packs
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.wording import count, day, listed, number, percent, units, weekday

_BAD_ROW = (
    "The item’s row in the items table has a bad cell or a jump, which the run’s report names. "
    "Until that is settled, the replay and the charts of cost on this page do not hold."
)


def reasons(pair: PublishedPair) -> list[str]:
    if pair.basis.items.faulty[pair.item]:
        return [_verdict(pair), _demand(pair), _schedule(pair), _BAD_ROW]
    return [_verdict(pair), _demand(pair), _schedule(pair), _prices(pair)]


def fresh_reasons(pair: PublishedPair, week: FreshWeek | None) -> list[str]:
    return [_fresh_verdict(pair, week), _demand(pair), _schedule(pair), *_freshness(pair, week)]


def order_remark(pair: PublishedPair) -> str:
    """Empty for a pair whose stock the run did not know, or did not plan from."""
    if order := pair.order:
        return (
            f"{_quantity(pair, order['quantity'])} on the evening of {weekday(order['order_on'])}, "
            f"due {weekday(order['due_on'])}. The store has {units(order['on_hand'])} on hand and "
            f"{units(order['on_order'])} on order."
        )
    if pair.counted and pair.row["status"] != CARRIED_OVER and not pair.basis.other_release:
        return "Nothing needs ordering at the next review."
    return ""


def change_remark(pair: PublishedPair) -> str:
    """The previous week's levels and why they moved; empty if no such week is kept."""
    if not (since := pair.weeks.since):
        return ""
    if not pair.change:
        return f"The levels are the same as on {day(since)}."
    why = " ".join(pair.change.reasons)
    if not pair.change.old:
        return why
    low, high = (_quantity(pair, level) for level in pair.change.old)
    return f"On {day(since)} it was to reorder at {low} and order up to {high}. {why}"


def _quantity(pair: PublishedPair, amount: float) -> str:
    packs = in_packs(amount, pair.pack_size)
    return f"{units(amount)} unit{'s' * (amount != 1)}" + f" ({packs})" * bool(packs)


def model_remark(pair: PublishedPair, week: FreshWeek | None = None) -> str:
    if pair.basis.other_release:
        return (
            "Another release of invopt made this run. The levels are those it published, but the "
            "forecast and the what-if figures come from today’s model, and may differ from its own."
        )
    if week and not week.as_published:
        return (
            "Planning this week again gave other levels than the published ones. The figures by "
            "day belong to those, and only approximate the published week."
        )
    return ""


def disagreement(pair: PublishedPair) -> str:
    """A remark for when the replay and the expectation rank the two settings differently."""
    if pair.today is None:
        return ""
    past = pair.replay(pair.today).cost - pair.replay(pair.recommended).cost
    future = pair.row["current_cost_per_day"] - pair.row["expected_cost_per_day"]
    if past * future >= 0:
        return ""
    names = ("Today’s setting", "The recommended policy")
    return (
        f"{names[past > 0]} cost less on these days, yet {names[future > 0].lower()} is expected "
        "to cost less: one stretch of history is a small sample."
    )


def _verdict(pair: PublishedPair) -> str:
    row = pair.row
    meaning = MEANINGS.get(row["status"], "")
    if (
        row["demand_per_day"]
        and not pair.recommended.order_up_to
        and pair.basis.items.active[pair.item]
    ):
        fate = "goes without" if pair.terms.lost else "waits for a delivery"
        meaning += f" It is not stocked, so everyone who asks for it {fate}."
    stockouts = number(365 * row["expected_stockouts_per_day"])
    value = pair.money(number(row["expected_stock"] * pair.unit_cost, 2))
    if pair.today is None or pair.today == pair.recommended:
        return f"{meaning} Expect {stockouts} stock-outs a year, with stock worth {value}."
    saving = 365 * (row["current_cost_per_day"] - row["expected_cost_per_day"])
    return (
        f"{meaning} Against today, expect cost to {'fall' if saving >= 0 else 'rise'} by "
        f"{pair.money(number(abs(saving), 2))} a year. Stock-outs a year would "
        f"{_move(number(365 * row['current_stockouts_per_day']), stockouts)}; stock value would "
        f"{_move(pair.money(number(row['current_stock'] * pair.unit_cost, 2)), value)}."
    )


def _fresh_verdict(pair: PublishedPair, week: FreshWeek | None) -> str:
    row, (low, high) = pair.row, pair.recommended
    meaning = MEANINGS.get(row["status"], "")
    single = f"reorder at {units(low)} and order up to {units(high)}"
    if not week:
        return f"{meaning} This run gave it no levels by day. Its one setting is to {single}."
    if row["status"] == "perishable":
        meaning = "These are the levels with the least expected cost found on simulated weeks."
    cost = (
        f"Expect a cost of {pair.money(number(7 * row['expected_cost_per_day'], 2))} for the week"
    )
    if pair.today:
        cost += (
            f", against {pair.money(number(7 * row['current_cost_per_day'], 2))} under today’s "
            f"setting ({' and '.join(map(units, pair.today))} on all days)"
        )
    return f"{meaning} {cost}. A system that takes only one setting is told to {single}."


def _freshness(pair: PublishedPair, week: FreshWeek | None) -> list[str]:
    if pair.basis.items.faulty[pair.item]:
        return ["The item’s row in the items table has a bad cell, which the run’s report names."]
    fresh, terms = pair.basis.settings.perishables, pair.terms
    short = [f"{_price(pair, terms.shortage * BASE_UNITS)} a unit"] * bool(terms.shortage)
    short += [f"{_price(pair, terms.full_stockout)} a customer"] * bool(terms.full_stockout)
    costs = (
        f"It comes in multiples of {units(pair.multiple)} and keeps for "
        f"{count(pair.shelf_life_days, 'day')}, the day of delivery included. A spoiled unit costs "
        f"{_price(pair, pair.unit_cost + fresh.disposal_cost)}, and a lost sale "
        f"{listed(short) or 'nothing'}."
    )
    habits = ["Customers take the oldest first."]
    if fresh.freshest_share:
        habits = [f"{percent(fresh.freshest_share, 0)} of demand takes the freshest first."]
    if fresh.age_loss:
        habits.append(f"Sales fall by {percent(fresh.age_loss, 0)} with each day of age.")
    if week and week.has_markdown:
        marked_days = min(fresh.markdown_days, pair.shelf_life_days - 1)
        habits.append(
            f"With {count(marked_days, 'day')} to sell it is marked down by "
            f"{percent(fresh.markdown, 0)}, and is taken to sell "
            f"{percent(fresh.markdown_uplift, 0)} more."
        )
    return [costs, " ".join(habits)]


def _price(pair: PublishedPair, amount: float) -> str:
    return pair.money(number(amount, 2).removesuffix(".00") if amount >= 0.1 else units(amount))


def _move(old: str, new: str) -> str:
    return f"stay at {new}" if old == new else f"go from {old} to {new}"


def _demand(pair: PublishedPair) -> str:
    items, quantities = pair.basis.items, pair.line_quantities
    if (successor := items.successor[pair.item]) != pair.item:
        return f"Its demand now counts for item {items.item_id[successor]}."
    if not len(quantities):
        weekly = 7 * pair.row["demand_per_day"]
        borrowed = f" The division's other stores suggest {number(weekly)} units a week."
        return f"It has not sold here in the last {pair.days} days.{borrowed * (weekly > 0)}"
    common = Counter(quantities.tolist()).most_common(3)
    sizes = listed([units(size / BASE_UNITS) for size, _ in sorted(common)], "or")
    covered = sum(lines for _, lines in common) / len(quantities)
    if covered > 0.5:
        asked = f"{'for' if covered == 1 else 'mostly for'} {sizes}"
    else:
        asked = (
            f"for {units(quantities.min() / BASE_UNITS)} to {units(quantities.max() / BASE_UNITS)}"
        )
    inherits = np.count_nonzero(items.successor == pair.item) > 1
    return (
        f"It was asked for {count(len(quantities), 'time')} in {pair.days} days"
        f"{', counting the items it replaces' if inherits else ''}, {asked} "
        f"unit{'s' * (asked not in ('for 1', 'mostly for 1'))}. "
        f"The plan expects {number(7 * pair.row['demand_per_day'])} units a week."
    )


def _schedule(pair: PublishedPair) -> str:
    reviews, lead_time = pair.store.review_days, pair.store.lead_time_days
    longest_gap = int(np.diff([*reviews, reviews[0] + 7]).max())
    when = "daily" if len(reviews) == 7 else "on " + listed([WEEKDAYS[day] for day in reviews])
    return (
        f"The store can order {when}, and delivery takes {count(lead_time, 'day')}. If it does "
        f"not order, the next delivery is up to {longest_gap + lead_time} days away."
    )


def _prices(pair: PublishedPair) -> str:
    terms = pair.terms
    package = "case" if pair.basis.items.ships_as_case[pair.item] else "pack"
    holding = 365 * terms.holding * terms.multiple
    least = pair.basis.items.min_order_quantity[pair.item] / BASE_UNITS
    prices = [
        f"A {package} of {units(pair.multiple)} costs {pair.money(number(holding, 2))} a year to "
        f"hold, and an order costs {_price(pair, terms.order_line)}."
    ]
    if terms.full_stockout or terms.partial_stockout:
        prices.append(
            f"A stock-out counts as {_price(pair, terms.full_stockout)}, or "
            f"{_price(pair, terms.partial_stockout)} if at least "
            f"{units(100 * terms.partial_share)}% can be handed over."
        )
    if least:
        prices.append(f"An order must be for at least {units(least)} units.")
    if terms.shortage:
        prices.append(f"Each unit short costs {_price(pair, terms.shortage * BASE_UNITS)}.")
    if pair.has_shelf:
        prices.append(
            f"Its shelf takes {_quantity(pair, terms.backroom.shelf / BASE_UNITS)}; more costs "
            "backroom space and trips to refill it."
        )
    return " ".join(prices + ["What the shelf lacks is lost, not owed."] * terms.lost)
