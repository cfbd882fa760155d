"""What the types, statuses and signs of the whole table say: a ledger, or suspect rows."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.headers import plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.additive import Additive
from invopt.ingest.tables.movements import Movement, is_till_receipt
from invopt.runtime.errors import InvoptError

TYPE = "transaction_type"
STATUS = "status"
# Heuristics: in the public pharmacy and retail sets under 5% of rows are returns, while a ledger
# issues about as many units as it receives.
_FEWEST_ROWS = 20  # fewer negative rows may all be returns
_LEDGER_ROWS = 0.25  # negative rows for each positive one, from which a table may be a ledger
_LEDGER_UNITS = 0.7  # the same for units
_SUSPECT_ROWS = 0.5  # negative rows for each positive one, from which the user is told
_FEW_ISSUES = 0.1  # negative rows for each positive one, below which a table is no ledger
_FEW_UNNAMED = 0.1  # rows of no known type for each receipt; more may be the sales of a ledger
_CODE_LIST = 30  # more distinct values than this are free text, which may name a patient
_COMMON_SHARE = 0.02  # of the rows; so common a phrase is not about one patient
_LABELS_SHOWN = 8
_SETTINGS = {
    TYPE: "input.sale_types, input.return_types or input.excluded_types",
    STATUS: "input.sale_statuses or input.excluded_statuses",
}


class Label(NamedTuple):
    column: str
    meaning: Movement
    text: str  # "" where it must not be shown


@dataclass
class MeaningCounts(Additive):
    """Sound rows in the window. The last key of a counter is the sign as it is written."""

    rows: Counter[tuple[Movement, int]] = field(default_factory=Counter)
    units: Counter[int] = field(default_factory=Counter)  # of rows that may be sales, in base units
    labels: Counter[tuple[Label, int]] = field(default_factory=Counter)
    places: dict[Label, str] = field(default_factory=dict)  # of each label's first row


def types_show_a_ledger(found: MeaningCounts, settings: InputSettings) -> bool:
    """Whether the rows that are called sales are mostly negative, and no setting says otherwise."""
    negative, positive = (found.rows[Movement.SALE, sign] for sign in (-1, 1))
    unnamed = found.rows[Movement.BLANK, 1] + found.rows[Movement.UNKNOWN, 1]
    # A few negative "Issue" rows among many positive rows of an unknown type prove nothing.
    is_enough = negative > positive and negative >= _LEDGER_ROWS * unnamed
    is_enough &= negative >= _FEWEST_ROWS or not positive
    return is_enough and not settings.states("sales_are")


def types_show_a_till(found: MeaningCounts, settings: InputSettings) -> Finding | None:
    """Say so if the likes of "Purchase" must be the sales, since hardly any other row could be."""
    excluded = set(map(plain, settings.excluded_types))
    other = _rows(found, TYPE, Movement.OTHER, sign=1)
    bought = Counter(
        {
            label: rows
            for label, rows in other.items()
            if is_till_receipt(label.text) and plain(label.text) not in excluded
        }
    )
    unnamed = _rows(found, TYPE, Movement.BLANK, Movement.UNKNOWN).total()
    is_decided = settings.sale_types or settings.sales_are == "negative"
    if is_decided or _rows(found, TYPE, Movement.SALE) or unnamed >= _FEW_UNNAMED * bought.total():
        return None
    return Finding("receipts_taken_as_sales", labels=_listed(bought, found))


def check_signs(found: MeaningCounts, settings: InputSettings, notes: ReadNotes) -> None:
    """Stop where sales seem to have the other sign: demand would be the receipts less the sales."""
    kinds = (Movement.BLANK, Movement.UNKNOWN, Movement.SALE)
    negative, positive = (sum(found.rows[kind, sign] for kind in kinds) for sign in (-1, 1))
    rows = f"The transactions have {negative:,} negative rows and {positive:,} positive ones"
    if settings.sales_are == "negative":
        against = found.rows[Movement.SALE, 1] > found.rows[Movement.SALE, -1]
        if against or negative < _FEW_ISSUES * positive:
            raise InvoptError(f'{rows}, but input.sales_are is "negative". Take that setting out.')
        return
    if settings.states("sales_are") and negative <= positive:
        return
    is_named = found.rows[Movement.SALE, 1] > positive / 2
    many = negative >= _LEDGER_ROWS * positive
    balanced = many and not is_named and found.units[-1] >= _LEDGER_UNITS * found.units[1]
    cure = 'If sales are negative, as in a stock ledger, set input.sales_are = "negative".'
    if negative <= positive:
        cure += ' If the negative rows are returns, set it to "positive".'
    if (
        negative
        and (not positive or negative >= _FEWEST_ROWS)
        and (negative > positive or balanced)
    ):
        raise InvoptError(f"{rows}. {cure}")
    is_suspect = negative >= max(_SUSPECT_ROWS * positive, _FEWEST_ROWS)
    if negative > positive or (is_suspect and not is_named):
        code = "mostly_negative_rows" if negative > positive else "many_negative_rows"
        notes.warn("signs", Finding(code, negative=negative, positive=positive))


def check_labels(found: MeaningCounts, settings: InputSettings, notes: ReadNotes) -> None:
    """Say what was done with each type or status that is not known, or that is ambiguous."""
    sale = -1 if settings.sales_are == "negative" else 1
    is_receipt = sale < 0 and settings.positive_rows_are == "receipts"
    opposite = "unknown_labels_as_receipts" if is_receipt else "unknown_labels_as_returns"
    for column, keys in _SETTINGS.items():
        about = {"column": column, "column_name": column.replace("_", " "), "settings": keys}
        other = _rows(found, column, Movement.OTHER)
        codes = {
            sale: "unknown_labels_as_demand",
            -sale: "unknown_labels_as_blank" if column == STATUS else opposite,
        }
        fates = [
            Finding(code, sign="Positive" if sign > 0 else "Negative", labels=_listed(rows, found))
            for sign, code in codes.items()
            if (rows := _rows(found, column, Movement.UNKNOWN, sign=sign))
        ]
        if fates and len(_rows(found, column, *Movement)) > 1:
            if other:
                fates.append(Finding("labels_left_out", labels=_listed(other, found)))
            notes.warn(f"unknown {column}", Finding("unknown_labels", fates=fates, **about))
        undone = _rows(found, column, Movement.UNDONE)
        has_both = column == TYPE or found.rows[Movement.UNDONE, -sale]
        if undone and has_both and found.rows[Movement.UNDONE, sale]:
            finding = Finding("reversals_of_both_signs", labels=_listed(undone, found), **about)
            notes.warn(f"undone {column}", finding)
        if column == STATUS and other and not _rows(found, column, Movement.OTHER, sign=sale):
            notes.warn("cancelling rows", Finding("cancelling_rows", labels=_listed(other, found)))
        is_chosen = settings.sale_types if column == TYPE else settings.sale_statuses
        sold = _rows(found, column, Movement.SALE).total()
        kept = sold + _rows(found, column, Movement.BLANK, Movement.UNKNOWN).total()
        if other.total() > kept and not sold and not (is_chosen and kept):
            about["settings"] = keys.partition(",")[0]
            finding = Finding("most_rows_are_no_sales", labels=_listed(other, found), **about)
            if not kept:
                raise InvoptError(finding.replace("Most", "All", 1))
            notes.warn(f"excluded {column}", finding)


def describe_exclusions(found: MeaningCounts) -> list[str]:
    return [
        f"left out by {column}: {_listed(other, found)}"
        for column in _SETTINGS
        if (other := _rows(found, column, Movement.OTHER))
    ]


def _rows(found: MeaningCounts, column: str, *meanings: Movement, sign: int = 0) -> Counter[Label]:
    rows: Counter[Label] = Counter()
    for (label, written), count in found.labels.items():
        if count and label.column == column and label.meaning in meanings and sign in (0, written):
            rows[label] += count
    return rows


def _listed(rows: Counter[Label], found: MeaningCounts) -> str:
    """Quote only what is plainly a code. Anything else is named by its place."""
    total = _rows(found, next(iter(rows)).column, *Movement)

    def is_code(label: Label) -> bool:
        if len(total) > _CODE_LIST or not re.fullmatch(r"(?!.*\d{5})[^,@]{1,24}", label.text):
            return False
        if total[label] >= max(_FEWEST_ROWS, _COMMON_SHARE * total.total()):
            return len(label.text.split()) <= 3
        is_word = bool(re.fullmatch(r"[^\W_]+", label.text))
        return is_word and (label.meaning != Movement.UNKNOWN or not label.text.istitle())

    ranked = sorted(rows, key=lambda label: (-rows[label], label))
    shown = [label for label in ranked if is_code(label)][:_LABELS_SHOWN]
    quoted = ", ".join(f"{label.text!r} ({rows[label]:,})" for label in shown)
    if not (rest := [label for label in ranked if label not in shown]):
        return quoted
    code = "labels_and_free_text" if shown else "free_text_labels"
    count = sum(rows[label] for label in rest)
    return Finding(code, labels=quoted, place=found.places[rest[0]], rows=count)
