"""An item's price, and what becomes of its unsold stock and its unmet demand.

Item lists often have a Price or a Perishable for other purposes. So these columns are read as text,
and a cell that cannot be understood brings a warning, and its item is still planned.
"""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import NOTHING, clipped, quoted
from invopt.ingest.parse.numbers import Number, read_number
from invopt.ingest.parse.parsing import NO, YES
from invopt.ingest.parse.words import vocabulary, word_of

_UNMET = dict.fromkeys(
    vocabulary(
        "owed backorder backorders backordered back_order backlog backlogged nachlieferung "
        "rückstand reliquat pendiente nalevering arretrato pendente"
    ),
    "owed",
) | dict.fromkeys(
    vocabulary("lost lost_sale lost_sales verloren perdu perdue perdido perdida perso persa"),
    "lost",
)
_PERISHABLE = YES | vocabulary("perishable fresh")
_DURABLE = NO | NOTHING | vocabulary("non_perishable nonperishable not_perishable")


def read_perishable(rows: pd.DataFrame, notes: ReadNotes) -> NDArray[np.bool_]:
    perishable = np.zeros(len(rows), np.bool_)
    has_life = rows["shelf_life_days"].notna().to_numpy()
    for at, place, text in _filled(rows, "perishable"):
        word = word_of(text)
        perishable[at] = word in _PERISHABLE and has_life[at]
        if word in _PERISHABLE and not has_life[at]:
            notes.warn("perishable without life", Finding("shelf_life_missing", place=place))
        elif word not in _PERISHABLE and word not in _DURABLE:
            finding = Finding("perishable_unreadable", place=place, cell=clipped(text))
            notes.warn("perishable", finding)
    return perishable


def read_unmet_demand(
    rows: pd.DataFrame, notes: ReadNotes
) -> tuple[NDArray[np.object_], dict[int, str]]:
    """Also return the faults by item. A column in which no word is known has none."""
    meant = np.full(len(rows), "", object)
    faults = {}
    cells = _filled(rows, "unmet_demand")
    for at, _, text in cells:
        meant[at] = _UNMET.get(word_of(text), "")
        if not meant[at]:
            faults[at] = f"unmet_demand {quoted(text)} must be owed or lost"
    if faults and not any(meant):
        _, place, text = cells[0]
        finding = Finding("unmet_demand_unreadable", place=place, cell=clipped(text))
        notes.warn("unmet_demand", finding)
        return meant, {}
    return meant, faults


def read_prices(
    rows: pd.DataFrame, settings: InputSettings, notes: ReadNotes
) -> NDArray[np.float64]:
    """0 where not given."""
    prices = np.zeros(len(rows))
    cells = [(at, place, text, read_number(text)) for at, place, text in _filled(rows, "price")]
    marks = {n.mark for *_, n in cells if n and n.mark and n.with_point == n.with_comma}
    mark = settings.decimal_mark or (marks.pop() if len(marks) == 1 else None)
    for at, place, text, number in cells:
        price = _under(number, mark) if number else math.nan
        if 0 <= price < math.inf:
            prices[at] = price
        elif number and math.isnan(price):
            finding = Finding("price_ambiguous", place=place, cell=clipped(text))
            notes.warn("price notation", finding)
        else:
            notes.warn("price", Finding("price_unreadable", place=place, cell=clipped(text)))
    return prices


def _under(number: Number, mark: str | None) -> float:
    if mark or number.with_point == number.with_comma:
        return number.with_comma if mark == "," else number.with_point
    return math.nan


def _filled(rows: pd.DataFrame, column: str) -> list[tuple[int, str, str]]:
    """The position, place and text of each cell that is not blank."""
    cells = rows[column]
    found = ((at, rows.index[at], cells.iloc[at]) for at in np.flatnonzero(cells.notna()).tolist())
    return [cell for cell in found if cell[2].lower() not in NOTHING]
