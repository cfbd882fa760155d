"""Numbers and dates as the pages spell them. A missing number is a dash."""

import math
from collections.abc import Sequence
from datetime import date

_DASH = "–"


def number(value: float | None, decimals: int | None = None) -> str:
    """A number with thousands separators and a true minus sign.

    Args:
        value: None, NaN and infinity give a dash.
        decimals: By default none from 100 up, one from 10, and two below.
    """
    if value is None or not math.isfinite(value):
        return _DASH
    if decimals is None:
        size = abs(value)
        decimals = 0 if size >= 100 or size == 0 or isinstance(value, int) else 1 + (size < 10)
    return f"{value:z,.{decimals}f}".replace("-", "−")


def signed(value: float | None, decimals: int | None = None) -> str:
    text = number(value, decimals)
    return "+" + text if text[0].isdigit() and text.strip("0.") else text


def units(value: float | None) -> str:
    """A quantity or a price with every decimal that it has."""
    return _DASH if value is None else number(value, 4).rstrip("0").rstrip(".")


def in_packs(units: float | None, pack_size: float | None) -> str:
    """Such as "2 packs" or "0.3 packs"; empty where that would say no more than the units do."""
    if not units or not pack_size or pack_size == 1:
        return ""
    packs = units / pack_size
    if abs(packs - round(packs)) < 1e-9:
        return count(round(packs), "pack").replace("-", "−")
    # Never rounded to a whole number, since a level just under a pack is not a pack.
    decimals = next((places for places in (1, 2, 3) if round(packs, places) % 1), 4)
    return f"{number(packs, decimals)} packs"


def short(value: float) -> str:
    """Millions and billions in three or four digits, for headlines."""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{number(value / size)} {word}"
    return number(value)


def money(amount: str, currency: str) -> str:
    """A number already spelt, with its currency: −$12, or EUR 12 with a space that never breaks."""
    if amount == _DASH:
        return amount
    digits, currency = amount.lstrip("+−"), currency.strip()
    space = "\N{NO-BREAK SPACE}" * currency[-1:].isalpha()
    return f"{amount.removesuffix(digits)}{currency}{space}{digits}"


def stockout_price(price: float, currency: str = "") -> str:
    """What a target makes of a stock-out, to follow "as if a stock-out cost".

    Args:
        price: Money for each line short. Below 0, the share of a lost sale's cost that is waived.
        currency: The symbol or code to put before it.
    """
    return money(number(price), currency) if price >= 0 else f"{percent(1 + price, 0)} of its loss"


def percent(share: float | None, decimals: int = 1) -> str:
    """A share as a percentage.

    Args:
        share: 1 is 100%.
        decimals: Of the percentage.
    """
    return _DASH if share is None or math.isnan(share) else number(100 * share, decimals) + "%"


def change(new: float | None, old: float | None) -> str:
    """A relative change, such as +4.0%.

    Args:
        new, old: In the same unit. An `old` of 0 gives a dash.
    """
    return _DASH if new is None or not old else signed(100 * (new / old - 1), 1) + "%"


def count(amount: int, noun: str) -> str:
    """Such as "1 store" or "2,000 stores".

    Args:
        amount: How many there are.
        noun: In the singular. Its plural must end in a plain s.
    """
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def day(when: date) -> str:
    return f"{when.day} {when:%b %Y}"


def weekday(when: date) -> str:
    return f"{when:%a} {when.day} {when:%b}"


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


# The templates' filters.
FILTERS = (
    number,
    signed,
    units,
    in_packs,
    short,
    stockout_price,
    percent,
    change,
    count,
    day,
    weekday,
    listed,
)
