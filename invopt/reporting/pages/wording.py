"""Numbers and dates as the pages spell them. A missing number is a dash."""

import math
from collections.abc import Sequence
from datetime import date

_DASH = "–"


def number(value: float | None, decimals: int | None = None) -> str:
    """By default whole from 100 up, with one decimal from 10, and with two below."""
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
    """What a target makes of a stock-out, to follow "as if a stock-out cost"."""
    return money(number(price), currency) if price >= 0 else f"{percent(1 + price, 0)} of its loss"


def percent(share: float | None, decimals: int = 1) -> str:
    return _DASH if share is None or math.isnan(share) else number(100 * share, decimals) + "%"


def change(new: float | None, old: float | None) -> str:
    return _DASH if new is None or not old else signed(100 * (new / old - 1), 1) + "%"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def day(when: date) -> str:
    return f"{when.day} {when:%b %Y}"


def weekday(when: date) -> str:
    return f"{when:%a} {when.day} {when:%b}"


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
