"""Delivery days as people write them."""

import re
import unicodedata
from itertools import product

from invopt.domain.days import WEEKDAYS
from invopt.ingest.parse.words import without_accents

_NAMES = [name.lower() for name in WEEKDAYS]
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

# Monday to Sunday in German, French, Spanish, Dutch, Italian and Portuguese. A day may be cut to
# its first two letters or more; what follows a slash counts too.
_OTHER_NAMES = (
    "montags dienstags mittwochs donnerstags freitags samstags/sonnabend sonntags",
    "lundis mardis mercredis jeudis vendredis samedis dimanches",
    "lunes martes miercoles jueves viernes sabados domingos",
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
    "lunedi martedi mercoledi giovedi venerdi sabato domenica",
    "segunda/2a terca/3a quarta/4a quinta/5a sexta/6a sabado domingo",
)
_SPANISH_LETTERS = "lmxjvsd"
_OTHER_PHRASES = {
    r"\b(ta?e?glich|jeden tag|quotidien(ne)?|tous les jours|diari[oa](mente)?|todos l?os dias"
    r"|dagelijks|elke dag|giornalier[oa]|ogni giorno|tutti i giorni)\b": "daily",
    r"\b(wochentags|en semaine|entre semana|weekdagen|werkdagen|dias uteis)\b": "weekdays",
    r"[- ]feiras?\b|\b(und|et|y|en|e|du|de|von|van|dal?|le|los)\b|\.": " ",
    r"\s*(-|–|—|\b(bis|au|al?|t/m|tot met)\b)\s*": "-",
}


def read_weekdays(text: str) -> tuple[int, ...]:
    """Return the days in ascending order, Monday as 0, or raise ValueError with the cause.

    Args:
        text: Such as "Mon Wed Fri", "MWF", "Mo-Fr" or "daily", in any of seven languages.
    """
    text = unicodedata.normalize("NFKC", text).lower()
    other = without_accents(text)
    for phrase, meaning in _OTHER_PHRASES.items():
        other = re.sub(phrase, meaning, other)
    if other.strip() in ("daily", "weekdays"):
        return _read_english(other)
    readings = {days for names in _OTHER_NAMES if (days := _read_in(names, other))}
    if len(readings) > 1:
        raise ValueError("means different days in different languages")
    return readings.pop() if readings else _read_english(text)


def _read_in(names: str, text: str) -> tuple[int, ...]:
    """Return the days, or none unless every word is one day of this language."""
    lettered = "lunes" in names and bool(re.search(r"\b[lxjv]\b", text))
    days: set[int] = set()
    for part in re.findall(r"[\w-]+", text):
        ends = []
        for word in part.split("-"):
            fits = [
                day
                for day, spellings in enumerate(names.split())
                if (len(word) > 1 and f"/{word}" in f"/{spellings}")
                or (lettered and word == _SPANISH_LETTERS[day])
            ]
            if not fits or (len(fits) > 1 and word != "so"):  # "So" is Sonntag, not Sonnabend
                return ()
            ends.append(fits[-1])
        days.update(_days_between(*ends) if len(ends) == 2 else ends)
    return tuple(sorted(days))


def _read_english(text: str) -> tuple[int, ...]:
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
    return " ".join(_NAMES[day] for day in _days_between(first[0], last[0]))


def _days_between(first: int, last: int) -> list[int]:
    return [(first + step) % 7 for step in range((last - first) % 7 + 1)]
