"""The daily_policies table: a row for each perishable pair and review day. Quantities are in units.

A review's days are those from its delivery until the next one.
"""

import pyarrow as pa

DAILY_POLICIES = pa.schema(
    [
        pa.field("as_of", pa.date32(), nullable=False),
        pa.field("division", pa.string(), nullable=False),
        pa.field("store_id", pa.string(), nullable=False),
        pa.field("item_id", pa.string(), nullable=False),
        pa.field("date", pa.date32(), nullable=False),  # the evening of the review
        pa.field("due_on", pa.date32(), nullable=False),
        pa.field("reorder_point", pa.float64(), nullable=False),
        pa.field("order_up_to", pa.float64(), nullable=False),
        pa.field("order_multiple", pa.float64(), nullable=False),
        pa.field("unit_cost", pa.float64(), nullable=False),
        pa.field("forecast", pa.float64(), nullable=False),  # this and the rest: over its days
        pa.field("expected_spoilage", pa.float64(), nullable=False),
        pa.field("expected_lost_sales", pa.float64(), nullable=False),
        pa.field("uncovered_days", pa.int64(), nullable=False),  # trading days past the shelf life
        pa.field("markdown_saving", pa.float64()),  # in money; null without a markdown
    ]
)
