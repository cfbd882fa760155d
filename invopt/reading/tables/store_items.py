"""The store_items table."""

from invopt.chain.quantities import MAX_QUANTITY
from invopt.reading.columns import Column, TableSpec
from invopt.reading.tables.keys import ITEM_ID, STORE_ID


def _level(name: str, aliases: str) -> Column:
    return Column(name, "number", False, 0, maximum=MAX_QUANTITY, aliases=aliases)


STORE_ITEMS = TableSpec(
    "store_items",
    (
        STORE_ID,
        ITEM_ID,
        _level("shelf_capacity", "shelf_capacity_packs"),
        _level("current_reorder_point", "reorder_point current_rop"),
        _level("current_order_up_to", "order_up_to"),
        _level("min_reorder_point", "minimum_reorder_point"),
        _level("max_order_up_to", "maximum_order_up_to"),
        Column("locked", "flag", False, aliases="lock is_locked"),
    ),
    key=("store_id", "item_id"),
)
