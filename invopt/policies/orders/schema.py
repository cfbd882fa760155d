"""The orders table: a row for each pair with a recent stock count and something to order."""

import pyarrow as pa

ORDERS = pa.schema(
    [
        pa.field("as_of", pa.date32(), nullable=False),
        pa.field("division", pa.string(), nullable=False),
        pa.field("store_id", pa.string(), nullable=False),
        pa.field("item_id", pa.string(), nullable=False),
        pa.field("order_on", pa.date32(), nullable=False),  # that evening
        pa.field("due_on", pa.date32(), nullable=False),  # that morning
        pa.field("quantity", pa.float64(), nullable=False),  # this and the next three: units
        pa.field("order_multiple", pa.float64(), nullable=False),
        pa.field("on_hand", pa.float64(), nullable=False),  # on the eve of the as-of date
        pa.field("on_order", pa.float64(), nullable=False),  # without overdue orders
        pa.field("unit_cost", pa.float64(), nullable=False),
    ]
)
