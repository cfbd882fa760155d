"""A run's messages, as a director and as an operator should read them."""

import re

from markupsafe import Markup

from invopt.domain.settings.load import Settings
from invopt.ingest.tables.item_columns import ITEMS
from invopt.ingest.tables.optional import RECORD_TABLES
from invopt.ingest.tables.store_items import STORE_ITEMS
from invopt.ingest.tables.stores import STORES
from invopt.ingest.tables.transactions import TRANSACTIONS

_SECTIONS = "|".join(Settings.model_fields)
_KEYS = [
    f"{section}.{key}"
    for section, field in Settings.model_fields.items()
    for key in type(field.default).model_fields
]
_SETTING = re.compile(rf"\b({'|'.join(map(re.escape, _KEYS))})\b|\[({_SECTIONS})[\w.]*\]")
_COLUMNS = {
    column.name
    for table in (TRANSACTIONS, STORES, ITEMS, STORE_ITEMS, *RECORD_TABLES)
    for column in table.columns
}
_NAME = re.compile(r"(?<![\w'/.-])[a-z]+(_[a-z]+)+(?![\w'/-]|\.\w)")  # not part of an id or a path
# A command, a column's or a file's name, or a setting.
_TECHNICAL = re.compile(rf"`|[a-z]_[a-z]|\.json\b|{_SETTING.pattern}")
_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Z`])")
_IN_WORDS = {
    "guards.max_stock_change": "the safety check",
    "input.max_rejected_share": "the limit",
    "input.rows_are": "The kind of rows that was set",
    "targets.divisions": "A target",
    "warehouse.budgets": "A budget",
}


def for_director(message: str) -> str:
    """The finding in plain words, less later sentences that tell an operator what to type."""
    finding, *rest = _SENTENCE_END.split(message)
    finding = _SETTING.sub(lambda found: _IN_WORDS.get(found[0], "the settings"), finding)
    finding = _NAME.sub(
        lambda found: found[0].replace("_", " ") if found[0] in _COLUMNS else found[0], finding
    )
    kept = [sentence for sentence in rest if not _TECHNICAL.search(sentence)]
    return " ".join([finding.replace("`", ""), *kept])


def for_operator(message: str) -> Markup:
    """All of it, with what stands between backticks as code."""
    parts = message.split("`")
    if len(parts) % 2 == 0:  # one is part of an id or a name
        parts = [message]
    code = Markup("<code>{}</code>")
    return Markup().join(code.format(part) if at % 2 else part for at, part in enumerate(parts))
