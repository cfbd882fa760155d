"""The id columns that the tables share."""

from invopt.reading.columns import Column

STORE_ID = Column(
    "store_id",
    "id",
    aliases=(
        "store store_no store_code site site_id site_no site_code location location_id "
        "location_no location_code pharmacy pharmacy_id pharmacy_no branch branch_id branch_no"
    ),
)
ITEM_ID = Column(
    "item_id",
    "id",
    aliases=(
        "item item_no item_code ndc ndc11 ndc_no ndc_code drug_ndc dispensed_ndc drug drug_id "
        "drug_code sku sku_id product product_id product_no product_code stock_code upc gtin "
        "article article_no"
    ),
)
