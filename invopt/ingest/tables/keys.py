"""The id columns that the tables share."""

from invopt.ingest.columns import Column
from invopt.ingest.tables.spellings import with_spellings

STORE_ID = with_spellings(Column("store_id", "id"))
ITEM_ID = with_spellings(Column("item_id", "id"))
