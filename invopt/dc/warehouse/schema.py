"""The warehouse tables. Quantities are in units, and costs are totals over the horizon."""

import pyarrow as pa

from invopt.storage.columns import (
    AS_OF,
    DATE,
    DC,
    ITEM_ID,
    NUMBER,
    TEXT,
    UNIT_COST,
    WHOLE,
    OutputColumn,
    OutputTable,
)

COSTS = ("purchase", "holding", "ordering", "shortage", "total")
STATISTICS = ("mean", "sd", "min", "p05", "p50", "p95", "max")


def _numbers(*names: str, nullable: bool = False) -> list[pa.Field]:
    return [pa.field(name, pa.float64(), nullable=nullable) for name in names]


_KEYS = [AS_OF._replace(nullable=True), DC._replace(nullable=True), ITEM_ID]
_CASE = OutputColumn("order_multiple", NUMBER, "The units in a case, in which the dc orders.")

WAREHOUSE_PLAN_TABLE = OutputTable(
    "A row for each dc with a budget, and item. Quantities are in units. `invopt warehouse` "
    "leaves `as_of` and `dc` null.",
    [
        *_KEYS,
        OutputColumn("reorder_point", NUMBER, "The first week's s."),
        OutputColumn("order_up_to", NUMBER, "The first week's S."),
        _CASE,
        OutputColumn("opening_stock", NUMBER, "The stock from which the plan starts."),
        OutputColumn("abc_class", TEXT, "A, B or C, cut at 80% and 95% of value."),
        OutputColumn("demand_per_week", NUMBER, "The mean demand of the next four weeks."),
        OutputColumn("service", NUMBER, "The share of weeks without a shortage, as verified."),
        OutputColumn("fill_rate", NUMBER, "The share of demand that is supplied, as verified."),
        *(
            OutputColumn(f"expected_{cost}_cost", NUMBER, f"The {cost} cost over the horizon.")
            for cost in COSTS
        ),
        OutputColumn("budget", NUMBER, "The dc's budget for the horizon."),
        OutputColumn("confidence", NUMBER, "The required chance of keeping it."),
    ],
)
WAREHOUSE_PLAN = WAREHOUSE_PLAN_TABLE.schema

WAREHOUSE_LEVELS_TABLE = OutputTable(
    "A row for each item of `warehouse_plan` and coming week. Quantities are in units.",
    [
        *_KEYS,
        OutputColumn("week", WHOLE, "The week's number."),
        OutputColumn(
            "first_day", DATE, "Its first day; null if the weeks are only numbered.", nullable=True
        ),
        OutputColumn("reorder_point", NUMBER, "That week's s."),
        OutputColumn("order_up_to", NUMBER, "That week's S."),
        OutputColumn("demand", NUMBER, "Its mean demand."),
        OutputColumn("demand_sd", NUMBER, "The standard deviation of that demand."),
        OutputColumn("expected_order", NUMBER, "What the dc is expected to order in it."),
        OutputColumn("expected_short", NUMBER, "The demand that is expected to be lost in it."),
        OutputColumn("service", NUMBER, "The chance that it has no shortage."),
    ],
)
WAREHOUSE_LEVELS = WAREHOUSE_LEVELS_TABLE.schema

WAREHOUSE_ORDERS_TABLE = OutputTable(
    "A row for each item that a dc has counted recently and should order. Quantities are in units.",
    [
        AS_OF,
        DC,
        ITEM_ID,
        OutputColumn("order_on", DATE, "The morning of the order."),
        OutputColumn("due_on", DATE, "The morning of the delivery."),
        OutputColumn("quantity", NUMBER, "What to order, in whole cases."),
        _CASE,
        OutputColumn(
            "on_hand", NUMBER, "The count, less expired lots and forecast shipments since."
        ),
        OutputColumn("on_order", NUMBER, "The open orders that are not overdue."),
        UNIT_COST,
    ],
)
WAREHOUSE_ORDERS = WAREHOUSE_ORDERS_TABLE.schema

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
