"""The orders table."""

from invopt.storage.columns import (
    AS_OF,
    DATE,
    DIVISION,
    ITEM_ID,
    NUMBER,
    ORDER_MULTIPLE,
    STORE_ID,
    UNIT_COST,
    OutputColumn,
    OutputTable,
)

ORDERS_TABLE = OutputTable(
    "A row for each pair with a recent stock count and something to order. Quantities are in "
    "units.",
    [
        AS_OF,
        DIVISION,
        STORE_ID,
        ITEM_ID,
        OutputColumn("order_on", DATE, "The evening of the review."),
        OutputColumn("due_on", DATE, "The morning of the delivery."),
        OutputColumn("quantity", NUMBER, "What to order, in whole packs or cases."),
        ORDER_MULTIPLE,
        OutputColumn(
            "on_hand",
            NUMBER,
            "The usable stock on the eve of the as-of date: the last count, with all that came and "
            "left since. The order does not count on the part of it that may expire unsold.",
        ),
        OutputColumn("on_order", NUMBER, "Open orders that are due from the as-of date on."),
        UNIT_COST,
    ],
)
ORDERS = ORDERS_TABLE.schema
