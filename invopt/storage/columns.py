"""How a published table is declared: once, for its Arrow schema and for the manual's reference."""

from typing import NamedTuple

import pyarrow as pa

DATE, TEXT, NUMBER, WHOLE, FLAG = pa.date32(), pa.string(), pa.float64(), pa.int64(), pa.bool_()


class OutputColumn(NamedTuple):
    name: str
    type: pa.DataType
    meaning: str
    nullable: bool = False


class OutputTable(NamedTuple):
    meaning: str
    columns: list[OutputColumn]

    @property
    def schema(self) -> pa.Schema:
        """Without the meanings, so that rewording one changes no stored file."""
        return pa.schema(
            pa.field(column.name, column.type, column.nullable) for column in self.columns
        )


AS_OF = OutputColumn("as_of", DATE, "The first day on which the run's results apply.")
DIVISION = OutputColumn("division", TEXT, "The store's division.")
DC = OutputColumn("dc", TEXT, "The distribution centre.")
STORE_ID = OutputColumn("store_id", TEXT, "The store.")
ITEM_ID = OutputColumn("item_id", TEXT, "The item.")
UNIT_COST = OutputColumn("unit_cost", NUMBER, "The cost of one unit, from the items table.")
ORDER_MULTIPLE = OutputColumn(
    "order_multiple", NUMBER, "The units in a pack, or in a case where the item ships as one."
)
