"""[input]: how the tables are read."""

import codecs
from typing import Any, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from invopt.runtime.errors import suggest
from invopt.settings.section import Section

# Those of the data folder, then those of `invopt unpack` and `invopt warehouse`.
_TABLES = (
    *("transactions", "stores", "items", "store_items"),
    *("stock", "open_orders", "stockouts", "events"),
    *("pairs", "weights", "warehouse_items", "history", "demand", "opening_stock"),
)


class InputSettings(Section):
    history_days: int = Field(default=220, ge=28, le=1100)
    older_days: int = Field(default=1100, ge=0, le=1100)  # before the as-of date; three years
    max_data_age_days: int = Field(default=14, ge=1)
    max_rejected_share: float = Field(default=0.02, ge=0, le=1)
    item_ids: Literal["text", "ndc"] = "text"
    date_order: Literal["mdy", "dmy", "ymd"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    encoding: str | None = None  # of text that is neither UTF-8 nor UTF-16
    time_zone: str | None = None
    rows_are: Literal["lines", "day_totals", "week_totals"] = "lines"
    sales_are: Literal["positive", "negative"] = "positive"
    positive_rows_are: Literal["receipts", "returns"] = "receipts"  # where sales are negative
    repeated_rows_are: Literal["duplicates", "sales"] | None = None  # None: by the evidence
    each_row_is_one_unit: bool = False  # in a file without quantities
    sale_statuses: tuple[str, ...] = ()  # none: every status that does not mean cancelled
    excluded_statuses: tuple[str, ...] = ()
    sale_types: tuple[str, ...] = ()  # none: every type that is not known as something else
    return_types: tuple[str, ...] = ("return", "reversal", "refund")
    excluded_types: tuple[str, ...] = ("transfer", "transfer in", "transfer out", "adjustment")
    columns: dict[str, dict[str, str]] = Field(default_factory=dict)  # table, column, header

    def states(self, key: str) -> bool:
        """Whether the user gave the key. A default that is spelt out ends any doubt about it."""
        return key in self.model_fields_set

    @field_validator("columns", mode="before")
    @classmethod
    def _known_tables(cls, tables: Any) -> Any:
        for table in tables if isinstance(tables, dict) else ():
            if table not in _TABLES:
                cure = suggest(table, _TABLES) or " Map columns under [input.columns.transactions]."
                raise ValueError(f"unknown table {table!r}.{cure}")
        return tables

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"text".decode(name or "ascii", "replace")
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding. Write it as 'cp1250'.") from None
        return name and codecs.lookup(name).name

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(
                f"{name!r} is not a time zone. Write it as 'America/New_York'."
            ) from None
