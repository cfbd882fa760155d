"""The columns of the item table."""

from dataclasses import replace

from invopt.domain.quantities import MAX_CASE_SIZE, MAX_PACK_SIZE, MAX_QUANTITY
from invopt.ingest.columns import Column, optional
from invopt.ingest.tables.keys import ITEM_ID
from invopt.ingest.tables.spellings import expand, input_table

VAGUE_COSTS = expand("$vague_costs")
VALIDITY = ("valid_from", "valid_to")

ITEMS = input_table(
    "items",
    ITEM_ID,
    Column("unit_cost", "number", above=0),
    Column("pack_size", "number", minimum=0.0001, maximum=MAX_PACK_SIZE),
    optional("name", "text"),
    optional("category", "text"),
    optional("case_size", "whole", minimum=1, maximum=MAX_CASE_SIZE, placeholders=(0, -1)),
    optional("ships_as", "text", choices=("pack", "case")),
    optional("min_order_quantity", "number", minimum=0, maximum=MAX_QUANTITY, placeholders=(-1,)),
    optional(
        "shelf_life_days",
        "whole",
        minimum=1,
        maximum=36_500,
        placeholders=(0, -1, 99_999, 999_999),
        in_days=True,
    ),
    optional("stockout_weight", "number", minimum=0, maximum=1_000_000),
    optional("shortage_cost", "number", minimum=0, maximum=MAX_QUANTITY),
    optional("unmet_demand", "text"),
    optional("perishable", "text"),
    optional("price", "text", incidental=True),
    optional("replaced_by", "id"),
    optional("supplier_lead_time_weeks", "whole", minimum=0, maximum=52),
    # The next three are text, since each may hold flags, words or dates.
    optional("active", "text"),
    optional("discontinued", "text"),
    optional("status", "text"),
    optional("valid_from", "date"),
    optional("valid_to", "date"),
    key=("item_id",),
)
# Where each item has one row its dates decide nothing, so their notation must not stop a run.
UNDATED_ITEMS = replace(
    ITEMS,
    columns=tuple(replace(c, kind="text") if c.name in VALIDITY else c for c in ITEMS.columns),
)
