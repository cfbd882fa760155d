"""The store_items table."""

from invopt.domain.quantities import MAX_QUANTITY
from invopt.ingest.columns import optional
from invopt.ingest.tables.keys import ITEM_ID, STORE_ID
from invopt.ingest.tables.spellings import input_table

STORE_ITEMS = input_table(
    "store_items",
    STORE_ID,
    ITEM_ID,
    optional("shelf_capacity", "number", minimum=0, maximum=MAX_QUANTITY),
    optional("current_reorder_point", "number", minimum=0, maximum=MAX_QUANTITY),
    optional("current_order_up_to", "number", minimum=0, maximum=MAX_QUANTITY),
    optional("min_reorder_point", "number", minimum=0, maximum=MAX_QUANTITY),
    optional("max_order_up_to", "number", minimum=0, maximum=MAX_QUANTITY),
    optional("locked", "flag"),
    key=("store_id", "item_id"),
)
