"""Spans of days as people write them: "2 days", "48h", "3 Wochen", "next day"."""

import re

from invopt.ingest.parse.words import vocabulary, word_of

_PHRASES = {
    0: vocabulary("same_day sameday taggleich gleicher_tag jour_même mismo_día zelfde_dag j+0 d+0"),
    1: vocabulary(
        "next_day nextday overnight nächster_tag folgetag über_nacht lendemain día_siguiente "
        "volgende_dag giorno_dopo dia_seguinte j+1 d+1"
    ),
}
# Hours in each unit. A month is 30 days. Working days are left out: their length varies.
_HOURS = {
    1: vocabulary("h hr hrs hour hours std stunden heures horas uur ore"),
    24: vocabulary("d day days tag tage j jour jours día días dag dagen giorno giorni gg"),
    168: vocabulary(
        "w wk wks week weeks woche wochen semaine semaines semana semanas weken settimana settimane"
    ),
    720: vocabulary("month months monat monate mois mes meses maand maanden mese mesi"),
    8760: vocabulary("yr yrs year years jahr jahre an ans año años jaar anno anni"),
}


def as_days(text: str) -> str:
    """Return the whole days that the text stands for, or else the text."""
    word = word_of(text)
    for days, phrases in _PHRASES.items():
        if word in phrases:
            return str(days)
    if found := re.fullmatch(r"([0-9]+)_?([a-z]+)", word):
        for hours, units in _HOURS.items():
            if found[2] in units:
                return str(-(-int(found[1]) * hours // 24))
    return text
