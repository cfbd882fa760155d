"""The policies table."""

from invopt.storage.columns import (
    AS_OF,
    DIVISION,
    ITEM_ID,
    NUMBER,
    ORDER_MULTIPLE,
    STORE_ID,
    TEXT,
    UNIT_COST,
    OutputColumn,
    OutputTable,
)

POLICIES_TABLE = OutputTable(
    "A row for each pair. Quantities are in units. Expected figures are long-run means under the "
    "forecast, whichever method chose the policy.",
    [
        AS_OF,
        DIVISION,
        STORE_ID,
        ITEM_ID,
        OutputColumn("reorder_point", NUMBER, "s: the store orders at or below this position."),
        OutputColumn("order_up_to", NUMBER, "S: the position that an order restores."),
        ORDER_MULTIPLE,
        OutputColumn("status", TEXT, "What decided the policy, such as `optimized` or `locked`."),
        UNIT_COST,
        OutputColumn(
            "demand_per_day", NUMBER, "The forecast, over the days that this week's orders cover."
        ),
        OutputColumn("lines_per_day", NUMBER, "The same forecast, in lines."),
        OutputColumn(
            "expected_cost_per_day",
            NUMBER,
            "The cost of holding, order lines, stock-outs and the backroom.",
        ),
        OutputColumn("expected_stock", NUMBER, "The stock on hand at a day's end."),
        OutputColumn("expected_stockouts_per_day", NUMBER, "Lines short, partial and full."),
        OutputColumn("expected_order_lines_per_day", NUMBER, "Orders placed."),
        OutputColumn(
            "current_reorder_point",
            NUMBER,
            "Today's s, from `store_items`. This and the rest are null without a setting.",
            nullable=True,
        ),
        OutputColumn("current_order_up_to", NUMBER, "Today's S.", nullable=True),
        OutputColumn(
            "current_cost_per_day",
            NUMBER,
            "The expected cost of today's setting, on the same demand.",
            nullable=True,
        ),
        OutputColumn("current_stock", NUMBER, "Its expected stock.", nullable=True),
        OutputColumn(
            "current_stockouts_per_day", NUMBER, "Its expected lines short.", nullable=True
        ),
    ],
)
POLICIES = POLICIES_TABLE.schema
