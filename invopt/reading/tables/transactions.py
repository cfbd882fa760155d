"""The transactions table."""

from invopt.chain.quantities import MAX_QUANTITY
from invopt.reading.columns import Column, TableSpec
from invopt.reading.tables.keys import ITEM_ID, STORE_ID

TRANSACTIONS = TableSpec(
    "transactions",
    (
        Column(
            "date",
            "date",
            aliases=(
                "fill_date date_filled filled_date filled_on dispense_date dispensed_date "
                "date_dispensed date_of_service service_date sale_date sales_date sold_date "
                "date_sold transaction_date txn_date trans_date invoice_date business_date "
                "dt timestamp datetime transaction_timestamp"
            ),
        ),
        STORE_ID,
        ITEM_ID,
        Column(
            "quantity",
            "number",
            minimum=-MAX_QUANTITY,
            maximum=MAX_QUANTITY,
            aliases=(
                "qty units qty_dispensed quantity_dispensed dispensed_qty dispensed_quantity "
                "disp_qty fill_qty qty_filled qty_sold quantity_sold units_sold sales_qty "
                "metric_quantity"
            ),
        ),
        Column(
            "transaction_id",
            "id",
            False,
            aliases="transaction_no txn_id txn_no trans_id trans_no",
        ),
        Column(
            "transaction_type",
            "text",
            False,
            aliases="type txn_type trans_type line_type movement_type",
        ),
    ),
)
