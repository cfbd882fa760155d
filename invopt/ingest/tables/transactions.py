"""The transactions table."""

from invopt.domain.quantities import MAX_QUANTITY
from invopt.ingest.columns import Column, optional
from invopt.ingest.headers import Header, plain
from invopt.ingest.tables.keys import ITEM_ID, STORE_ID
from invopt.ingest.tables.spellings import expand, input_table

WEEK_ENDS = expand("$week_ends")
QUANTITIES_OUT = expand("$quantities_out")
REASONS = expand("$reasons")

TRANSACTIONS = input_table(
    "transactions",
    Column("date", "date", by_period=True),
    STORE_ID,
    ITEM_ID,
    Column("quantity", "number", minimum=-MAX_QUANTITY, maximum=MAX_QUANTITY),
    optional("transaction_id", "id"),
    optional("transaction_type", "text"),
    optional("status", "text"),
    optional("cancelled", "text"),
    optional("is_return", "text"),
    optional("year", "text", incidental=True),
    optional("unit", "text", incidental=True),
    optional("quantity_in", "number", minimum=-MAX_QUANTITY, maximum=MAX_QUANTITY, incidental=True),
)


def rival_titles(header: Header) -> list[tuple[str, str]]:
    """Each column that is read from a bare Type or Status, with an unread title that says more."""
    return [
        (column.name, title)
        for column in TRANSACTIONS.columns
        if column.name in header.positions
        if plain(header.title(column.name)) in ("type", "status")
        for _, title in header.unread()
        if plain(title) in map(plain, " ".join(column.ranked[:2]).split())
    ]
