"""Which items are still carried, by the columns `active`, `discontinued` and `status`."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import NOTHING, quoted
from invopt.ingest.parse.clock import DAY_MS
from invopt.ingest.parse.dates import read_date
from invopt.ingest.parse.parsing import NO, YES
from invopt.ingest.parse.words import vocabulary, word_of

# These mean the same in any of the three columns.
_CARRIED = vocabulary(
    "a act active current live listed available enabled normal new ok stocked released in_use "
    "aktiv gelistet lieferbar neu actif disponible nouveau activo activa alta vigente nuevo "
    "actief leverbaar nieuw attivo attiva disponibile nuovo ativo ativa disponível novo"
)
_DROPPED = vocabulary(
    "d i disc disco discont discontinued inactive not_active non_active obsolete delisted deleted "
    "disabled deactivated withdrawn retired archived dropped eol end_of_life do_not_order "
    "do_not_reorder no_longer_available inaktiv nicht_aktiv ausgelistet ausgelaufen eingestellt "
    "außer_handel gelöscht geloescht inactif arrêté déréférencé supprimé retiré abandonné "
    "inactivo inactiva descatalogado descontinuado discontinuado baja de_baja obsoleto retirado "
    "inactief niet_actief vervallen uit_assortiment uit_de_handel inattivo non_attivo dismesso "
    "cessato fuori_produzione fuori_catalogo inativo inativa fora_de_linha"
)
_NO_DATE = vocabulary("0000-00-00 00000000 00.00.0000 00/00/0000")
_ZERO_DATES_END = -25_000  # a day in 1901: databases write 1899-12-30 or 1900-01-01 for no date
_WORDS_SHOWN = 8


def read_active(
    rows: pd.DataFrame, day: int, settings: InputSettings, notes: ReadNotes
) -> tuple[NDArray[np.bool_], dict[int, str]]:
    """Return whether each item is carried on `day`, and the unreadable cells by position."""
    active = np.ones(len(rows), np.bool_)
    faults = {}
    for column in ("active", "discontinued", "status"):
        cells = rows[column].to_numpy(object, na_value="")
        meaning = {text: _is_carried(column, text, day, settings) for text in set(cells)}
        filled = [text for text in cells if word_of(text) not in NOTHING]
        # Such as an Active that holds the ingredient, where "x" or "D" is there by chance.
        is_foreign = 2 * sum(meaning[text] is None for text in filled) > len(filled)
        if is_foreign:
            meaning |= {text: None for text in filled if len(word_of(text)) == 1}
        active &= np.array([meaning[text] is not False for text in cells], np.bool_)
        unknown = sorted(text for text, carried in meaning.items() if carried is None)
        if column != "status" and not is_foreign:
            for at in np.flatnonzero(np.isin(cells, unknown)).tolist():
                faults[at] = f"{column} {quoted(cells[at])} must be yes or no"
                if column == "discontinued":
                    faults[at] += ", or a date such as 2026-01-31"
        elif unknown:
            shown = ", ".join(map(quoted, unknown[:_WORDS_SHOWN]))
            code = "item_statuses_unknown" if len(unknown) > _WORDS_SHOWN else "item_status_unknown"
            notes.warn(f"unknown {column}", Finding(code, column=column, words=shown))
        if column == "active" and "" in meaning and len(meaning) > 1 and all(meaning.values()):
            finding = Finding("item_active_blank", place=rows.index[np.argmax(cells == "")])
            notes.warn("blank active", finding)
    return active, faults


def _is_carried(column: str, text: str, day: int, settings: InputSettings) -> bool | None:
    word = word_of(text)
    if word in NOTHING or word in _CARRIED or word in _NO_DATE:
        return True
    if word in _DROPPED:
        return False
    if column == "status":  # a code such as 0, 1 or N means what its system says
        return None
    if word in YES or word in NO:
        return (word in YES) == (column == "active")
    if column == "active":
        return None
    written = read_date(text.partition("T")[0].strip() if text[:4].isdigit() else text)
    written = written if written.mdy or written.dmy else read_date(text.split()[0])
    order = settings.date_order or ("dmy" if written.clue == "dotted" else None)
    moments = [getattr(written, order)] if order else [written.mdy, written.dmy]
    days = [moment // DAY_MS for moment in moments if moment is not None]
    readings = {not _ZERO_DATES_END < last <= day for last in days}
    return readings.pop() if len(readings) == 1 else None
