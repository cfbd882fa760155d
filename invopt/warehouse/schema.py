"""The warehouse tables. Quantities are in units, and costs are totals over the horizon."""

import pyarrow as pa

COSTS = ("purchase", "holding", "ordering", "shortage", "total")
STATISTICS = ("mean", "sd", "min", "p05", "p50", "p95", "max")


def _numbers(*names: str, nullable: bool = False) -> list[pa.Field]:
    return [pa.field(name, pa.float64(), nullable=nullable) for name in names]


WAREHOUSE_PLAN = pa.schema(
    [
        pa.field("as_of", pa.date32()),  # this and dc are null outside a weekly run
        pa.field("dc", pa.string()),
        pa.field("item_id", pa.string(), nullable=False),
        *_numbers("reorder_point", "order_up_to", "order_multiple", "opening_stock"),
        pa.field("abc_class", pa.string(), nullable=False),
        *_numbers("demand_per_week", "service", "fill_rate"),
        *_numbers(*(f"expected_{cost}_cost" for cost in COSTS)),
        *_numbers("budget", "confidence"),
    ]
)

WAREHOUSE_LEVELS = pa.schema(
    [
        *(WAREHOUSE_PLAN.field(name) for name in ("as_of", "dc", "item_id")),
        pa.field("week", pa.int64(), nullable=False),
        pa.field("first_day", pa.date32()),  # null if the weeks are only numbered
        *_numbers("reorder_point", "order_up_to", "demand", "demand_sd"),
        *_numbers("expected_order", "expected_short", "service"),
    ]
)

WAREHOUSE_ORDERS = pa.schema(
    [
        pa.field("as_of", pa.date32(), nullable=False),
        pa.field("dc", pa.string(), nullable=False),
        pa.field("item_id", pa.string(), nullable=False),
        pa.field("order_on", pa.date32(), nullable=False),  # this and the next: that morning
        pa.field("due_on", pa.date32(), nullable=False),
        *_numbers("quantity", "order_multiple", "on_hand", "on_order", "unit_cost"),
    ]
)

WAREHOUSE_GRID = pa.schema(
    [
        *_numbers("budget", "confidence"),
        pa.field("feasible", pa.bool_(), nullable=False),
        *_numbers("least_budget", "affordable_service", nullable=True),
        *_numbers("achieved_confidence", "confidence_low", "confidence_high", nullable=True),
        *_numbers("lowest_service", nullable=True),
        *_numbers(*(f"{cost}_cost_{of}" for cost in COSTS for of in STATISTICS), nullable=True),
    ]
)

WAREHOUSE_CURVE = pa.schema(_numbers("confidence", "service", "least_budget"))
