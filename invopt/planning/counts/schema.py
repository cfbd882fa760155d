"""The counts table."""

from invopt.storage.columns import (
    AS_OF,
    DATE,
    DIVISION,
    ITEM_ID,
    NUMBER,
    STORE_ID,
    TEXT,
    UNIT_COST,
    WHOLE,
    OutputColumn,
    OutputTable,
)

REASONS = {
    "negative_stock": "The record is below zero, or more has sold than it had.",
    "stopped_selling": "The record shows stock, but a steady seller has stopped selling.",
    "sold_without_stock": "It sold on a day on which the record showed none, and nothing came.",
    "far_too_much": "The record is many times what the store would ever order.",
    "unclear_movement": "A transaction since the count may have been misread.",
    "overdue_order": "An order is overdue. It may have come without being booked.",
    "old_count": "The count is old, and an order depends on it.",
    "no_count": "It is stocked but has no count, so it gets no order.",
}

COUNTS_TABLE = OutputTable(
    "A row for each of the few pairs of a store that are most worth counting.",
    [
        AS_OF,
        DIVISION,
        STORE_ID,
        ITEM_ID,
        OutputColumn("rank", WHOLE, "Within the store. 1 is the first to count."),
        OutputColumn(
            "reason", TEXT, " ".join(f"`{code}`: {meaning}" for code, meaning in REASONS.items())
        ),
        OutputColumn(
            "on_hand",
            NUMBER,
            "The usable units on record for the eve of the as-of date. Null without a count.",
            nullable=True,
        ),
        OutputColumn("counted_on", DATE, "The day of that count.", nullable=True),
        UNIT_COST,
    ],
)
COUNTS = COUNTS_TABLE.schema
