"""Delivery days as people write them."""

import re
import unicodedata
from itertools import product

_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WORDS = {name[:size]: (day,) for day, name in enumerate(_NAMES) for size in range(2, 10)}
_WORDS |= {f"{name}s": (day,) for day, name in enumerate(_NAMES)} | {"weds": (2,)}
_LETTERS = {"m": (0,), "t": (1, 3), "w": (2,), "r": (3,), "f": (4,), "s": (5,), "u": (6,)}
_MEANINGS = _WORDS | _LETTERS
_DAY = "|".join(sorted(_MEANINGS, key=len, reverse=True))
_RANGE = re.compile(rf"(?<![a-z-])({_DAY})-({_DAY})(?![a-z-])")
_PHRASES = {
    r"\b(daily|every ?day|all days|7 days( a week)?|smtwtfs|mtwtfss)\b": "mon-sun",
    r"\b(every )?weekdays?\b": "mon-fri",
    r"\bweekends?\b": "sat-sun",
    r"\s*(-|–|—|\.\.|\bto\b|\bthru\b|\bthrough\b)\s*": "-",
    r"\b(and|every)\b|\.(?!-)": " ",
    r"\.": "",
}


def read_weekdays(text: str) -> tuple[int, ...]:
    """Return the days in ascending order, Monday as 0, or raise ValueError with the cause."""
    text = unicodedata.normalize("NFKC", text).lower()
    for phrase, meaning in _PHRASES.items():
        text = re.sub(phrase, meaning, text)
    text = _RANGE.sub(_spell_range, text)
    words = re.findall(r"[^\W_]+", text)
    if not words or not all(re.fullmatch(f"(?>{_DAY})+", word) for word in words):
        raise ValueError("is not a list of weekdays")
    choices = [_MEANINGS[token] for word in words for token in re.findall(_DAY, word)]
    if all(len(choice) == 1 for choice in choices):
        days = sorted({day for (day,) in choices})
        if len(words) == 1 and len(days) < len(choices):  # a slip such as "Mom"
            raise ValueError("is not a list of weekdays")
        return tuple(days)
    # A lone T is settled only by its place in the week, as in MTWTF or TTh.
    readings = product(*choices) if len(choices) <= 7 else ()
    ordered = [week for week in readings if list(week) == sorted(set(week))]
    if len(ordered) != 1:
        raise ValueError("has a T that may be Tuesday or Thursday")
    return ordered[0]


def _spell_range(found: re.Match[str]) -> str:
    first, last = _MEANINGS[found[1]], _MEANINGS[found[2]]
    if len(first) > 1 or len(last) > 1:
        raise ValueError("has a T that may be Tuesday or Thursday")
    return " ".join(_NAMES[(first[0] + step) % 7] for step in range((last[0] - first[0]) % 7 + 1))
