"""The unpacking tables. Quantities are in packs, and costs are for a day."""

from typing import Any

import pyarrow as pa

from invopt.papers.unpacking.costs import PARTS, WAYS
from invopt.storage.columns import (
    AS_OF,
    DC,
    DIVISION,
    FLAG,
    ITEM_ID,
    NUMBER,
    STORE_ID,
    TEXT,
    WHOLE,
    OutputColumn,
    OutputTable,
)

PAIRS_TABLE = OutputTable(
    "All that the model knows of a pair.",
    [
        AS_OF._replace(nullable=True),
        DIVISION._replace(nullable=True),
        DC,
        STORE_ID,
        ITEM_ID,
        OutputColumn("daily_mean", NUMBER, "The mean of a day's demand."),
        OutputColumn("daily_variance", NUMBER, "Its variance."),
        OutputColumn(
            "daily_frequencies",
            TEXT,
            "The days on which 0, 1, 2... packs sold; null where the distribution is fitted.",
            nullable=True,
        ),
        OutputColumn("review_days", NUMBER, "The mean time between deliveries."),
        OutputColumn("lead_time_days", NUMBER, "The time from order to delivery."),
        OutputColumn("shelf_capacity", NUMBER, "What fits on the shelf, if known.", nullable=True),
        OutputColumn("case_size", WHOLE, "The packs in a case."),
        OutputColumn("pack_cost", NUMBER, "The cost of a pack."),
        OutputColumn("weight", NUMBER, "The number of stores for which this one stands."),
        OutputColumn("ships_as", TEXT, "`pack` or `case`: how the item ships today."),
    ],
)
PAIRS = PAIRS_TABLE.schema

_WAY_WORDS = dict(zip(WAYS, ("in cases", "unpacked"), strict=True))


def _by_way(name: str, kind: pa.DataType, meaning: str) -> list[OutputColumn]:
    return [
        OutputColumn(f"{way}_{name}", kind, meaning.format(words))
        for way, words in _WAY_WORDS.items()
    ]


UNPACKING_STORES_TABLE = OutputTable(
    "A row for each pair whose item has a case size and is not perishable. Quantities are in "
    "packs, and costs are for a day; stacking includes `costs.order_line`. The first columns are "
    "the model's inputs, so `invopt unpack --pairs` can read the table. With that flag, `as_of` "
    "and `division` are null.",
    [
        *PAIRS_TABLE.columns,
        *_by_way("cost", NUMBER, "The whole cost, {}."),
        *_by_way("reorder_point", WHOLE, "s rounded down, {}."),
        OutputColumn("unpacked_min_order", WHOLE, "S − s rounded up, unpacked."),
        *_by_way(
            "fill_rate",
            NUMBER,
            "The share served from stock, {}: of lines in a run, of packs in the paper's model.",
        ),
        OutputColumn(
            "shelf_too_small",
            FLAG,
            "A full shelf misses `unpacking.fill_rate` between refills, so true costs are higher.",
        ),
        *(
            OutputColumn(f"{way}_{part}_cost", NUMBER, f"The {part} cost, {words}.")
            for way, words in _WAY_WORDS.items()
            for part in PARTS
        ),
    ],
)
UNPACKING_STORES = UNPACKING_STORES_TABLE.schema

UNPACKING_TABLE = OutputTable(
    "A row for each dc and item, summed over its stores. Costs are for a day.",
    [
        AS_OF._replace(nullable=True),
        DC,
        ITEM_ID,
        OutputColumn("unpack_at", TEXT, "`dc` or `store`. A tie goes to `store`."),
        OutputColumn("yearly_saving", NUMBER, "What the decision saves on shipping cases."),
        OutputColumn("yearly_saving_on_today", NUMBER, "What it saves on shipping as today."),
        OutputColumn("rank", WHOLE, "1 for the item that gains most from unpacking at the dc."),
        OutputColumn("stores", WHOLE, "The stores that have the item."),
        OutputColumn("shelves_too_small", WHOLE, "Those of them with `shelf_too_small`."),
        OutputColumn("picks_per_day", NUMBER, "The packs to pick, if the dc unpacks it."),
        OutputColumn("today_cost", NUMBER, "Scenario A: the item ships as today."),
        OutputColumn("case_cost", NUMBER, "Scenario B: it ships in cases."),
        OutputColumn("unpacked_cost", NUMBER, "Scenario C: the dc unpacks it."),
        OutputColumn(
            "best_by_pair_cost",
            NUMBER,
            "Scenario E: each store gets the way that is cheaper for it.",
        ),
    ],
)
UNPACKING = UNPACKING_TABLE.schema


def with_column(table: pa.Table, name: str, values: Any) -> pa.Table:
    """Replace one column's values and keep the table's schema.

    Args:
        table, name: The table, and one of its columns.
        values: One for each row, which are cast to the column's type.
    """
    return pa.table(
        {n: values if n == name else table[n] for n in table.column_names}, schema=table.schema
    )
