"""The unpacking tables. Quantities are in packs, and costs are for a day."""

from typing import Any

import pyarrow as pa

WAYS = ("case", "unpacked")
PARTS = ("holding", "penalty", "picking", "unpacking", "stacking", "backroom")  # as in Table 5

# All that the model knows of a pair. A file of pairs has no as-of date and no division.
PAIRS = pa.schema(
    [
        pa.field("as_of", pa.date32()),
        pa.field("division", pa.string()),
        pa.field("dc", pa.string(), nullable=False),
        pa.field("store_id", pa.string(), nullable=False),
        pa.field("item_id", pa.string(), nullable=False),
        pa.field("daily_mean", pa.float64(), nullable=False),
        pa.field("daily_variance", pa.float64(), nullable=False),
        pa.field("daily_frequencies", pa.string()),  # of 0, 1, 2... packs; null means fitted
        pa.field("review_days", pa.float64(), nullable=False),
        pa.field("lead_time_days", pa.float64(), nullable=False),
        pa.field("shelf_capacity", pa.float64()),
        pa.field("case_size", pa.int64(), nullable=False),
        pa.field("pack_cost", pa.float64(), nullable=False),
        pa.field("weight", pa.float64(), nullable=False),
        pa.field("ships_as", pa.string(), nullable=False),
    ]
)

UNPACKING_STORES = pa.schema(
    [
        *PAIRS,
        *(pa.field(f"{way}_cost", pa.float64(), nullable=False) for way in WAYS),
        *(pa.field(f"{way}_reorder_point", pa.int64(), nullable=False) for way in WAYS),
        pa.field("unpacked_min_order", pa.int64(), nullable=False),
        *(pa.field(f"{way}_fill_rate", pa.float64(), nullable=False) for way in WAYS),
        pa.field("shelf_too_small", pa.bool_(), nullable=False),
        *(
            pa.field(f"{way}_{part}_cost", pa.float64(), nullable=False)
            for way in WAYS
            for part in PARTS
        ),
    ]
)

UNPACKING = pa.schema(
    [
        pa.field("as_of", pa.date32()),
        pa.field("dc", pa.string(), nullable=False),
        pa.field("item_id", pa.string(), nullable=False),
        pa.field("unpack_at", pa.string(), nullable=False),
        pa.field("yearly_saving", pa.float64(), nullable=False),  # on shipping cases
        pa.field("yearly_saving_on_today", pa.float64(), nullable=False),
        pa.field("rank", pa.int64(), nullable=False),
        pa.field("stores", pa.int64(), nullable=False),
        pa.field("shelves_too_small", pa.int64(), nullable=False),
        pa.field("picks_per_day", pa.float64(), nullable=False),
        pa.field("today_cost", pa.float64(), nullable=False),  # scenario A
        pa.field("case_cost", pa.float64(), nullable=False),  # B
        pa.field("unpacked_cost", pa.float64(), nullable=False),  # C
        pa.field("best_by_pair_cost", pa.float64(), nullable=False),  # E
    ]
)

# The tables below are written only by `invopt unpack`.

SCENARIO_PARTS = pa.schema(
    {
        "scenario": pa.string(),
        "name": pa.string(),
        "cost": pa.float64(),
        **{f"{part}_cost": pa.float64() for part in PARTS},
        "fill_rate": pa.float64(),
        "mean_order_size": pa.float64(),
    }
)

CASE_SIZES = pa.schema(
    {
        "item_id": pa.string(),
        "case_size": pa.int64(),
        "best_case_size": pa.int64(),
        "case_cost": pa.float64(),
        "best_case_cost": pa.float64(),
        "yearly_saving": pa.float64(),
    }
)

SENSITIVITY = pa.schema(
    {
        "parameter": pa.string(),
        "change": pa.float64(),
        "cost": pa.float64(),
        "yearly_saving": pa.float64(),
        "items_unpacked": pa.int64(),
        "flips": pa.int64(),
    }
)

FLIPS = pa.schema(
    {
        "parameter": pa.string(),
        "change": pa.float64(),
        "dc": pa.string(),
        "item_id": pa.string(),
        "unpack_at": pa.string(),
        "yearly_saving_by_flip": pa.float64(),
    }
)

LOST_SALES = pa.schema(
    {
        "store_id": pa.string(),
        "item_id": pa.string(),
        "ships_as": pa.string(),
        "shelf_too_small": pa.bool_(),
        "cost": pa.float64(),
        "simulated_cost": pa.float64(),
        "error": pa.float64(),
        "fill_rate": pa.float64(),
        "simulated_fill_rate": pa.float64(),
    }
)


def with_column(table: pa.Table, name: str, values: Any) -> pa.Table:
    """Replace one column's values and keep the table's schema."""
    return pa.table(
        {n: values if n == name else table[n] for n in table.column_names}, schema=table.schema
    )
