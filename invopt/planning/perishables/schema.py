"""The daily_policies table."""

from invopt.storage.columns import (
    AS_OF,
    DATE,
    DIVISION,
    ITEM_ID,
    NUMBER,
    ORDER_MULTIPLE,
    STORE_ID,
    UNIT_COST,
    WHOLE,
    OutputColumn,
    OutputTable,
)

DAILY_POLICIES_TABLE = OutputTable(
    "A row for each perishable pair and review day. Quantities are in units. A review's days are "
    "those from its delivery until the next row's. Together they make seven.",
    [
        AS_OF,
        DIVISION,
        STORE_ID,
        ITEM_ID,
        OutputColumn("date", DATE, "The evening of the review."),
        OutputColumn("due_on", DATE, "The morning of its delivery."),
        OutputColumn("reorder_point", NUMBER, "That evening's s."),
        OutputColumn(
            "order_up_to",
            NUMBER,
            "That evening's S. Both are 0 if the delivery would find the store closed.",
        ),
        ORDER_MULTIPLE,
        UNIT_COST,
        OutputColumn("forecast", NUMBER, "The demand over the review's days."),
        OutputColumn("expected_spoilage", NUMBER, "What spoils on those days."),
        OutputColumn("expected_lost_sales", NUMBER, "The demand of those days that is not met."),
        OutputColumn(
            "uncovered_days",
            WHOLE,
            "Those of its trading days that come after the delivery has spoiled. No level can "
            "serve them, and the run warns of it.",
        ),
        OutputColumn(
            "markdown_saving",
            NUMBER,
            "The money that the markdown saves over those days, against the best levels without "
            "one. It may be negative, and is null without a markdown.",
            nullable=True,
        ),
    ],
)
DAILY_POLICIES = DAILY_POLICIES_TABLE.schema
