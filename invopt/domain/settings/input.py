"""[input]: how the tables are read."""

import codecs
from datetime import date, datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, PositiveFloat, field_validator

from invopt.domain.settings.section import Section
from invopt.runtime.errors import suggest

DATA_TABLES = (
    *("transactions", "stores", "items", "store_items"),
    *("stock", "open_orders", "deliveries", "stockouts", "events"),
)
# With those of `invopt unpack` and `invopt warehouse`.
_TABLES = (
    *DATA_TABLES,
    *("pairs", "weights", "warehouse_items", "history", "demand", "opening_stock"),
)
_WithStatus = Literal["stock", "open_orders", "deliveries", "events"]


class InputSettings(Section):
    """How the tables are read, and the length of the history."""

    history_days: int = Field(default=220, ge=28, le=1100)
    """The window: the days before the as-of date whose lines are read."""
    older_days: int = Field(default=1100, ge=0, le=1100)
    """Sales before the window, back to this many days before the as-of date, teach the seasons and
    the effects of events. 0 turns that off."""
    max_data_age_days: int = Field(default=14, ge=1)
    """The most days without lines before the as-of date."""
    max_rejected_share: float = Field(default=0.02, ge=0, le=1)
    """A division with a greater share of rejected lines is not published."""
    item_ids: Literal["text", "ndc"] = "text"
    """"ndc" brings National Drug Codes to 11 digits."""
    date_order: Literal["mdy", "dmy", "ymd"] | None = None
    """How to read dates such as 01/02/26. If unset, it is detected."""
    decimal_mark: Literal[".", ","] | None = None
    """How to read numbers such as 1,234. If unset, it is detected."""
    encoding: str | None = None
    """The code page of text that is not Unicode, such as "cp1250". If unset, such text is read as
    Windows-1252, with a warning."""
    time_zone: str | None = None
    """The chain's zone, such as "America/New_York". Times that carry a zone are moved to it, and it
    decides which day today is."""
    rows_are: Literal["lines", "day_totals", "week_totals", "month_totals"] = "lines"
    """Whether a row of the transactions is one sale, or the total of a day, a week or a month. If
    unset, dates such as 2026-W21 or May 2026 show it."""
    sales_are: Literal["positive", "negative"] = "positive"
    """"negative" suits a stock ledger, which writes sales with a minus sign."""
    positive_rows_are: Literal["receipts", "returns"] = "receipts"
    """Where sales are negative, this decides on positive rows of no known type. Receipts are left
    out, and returns are subtracted."""
    repeated_rows_are: Literal["duplicates", "sales"] | None = None
    """What identical rows of one file are, if they share a `transaction_id`. If unset, it is
    detected."""
    each_row_is_one_unit: bool = False
    """Allows transactions without a quantity column."""
    sale_statuses: tuple[str, ...] = ()
    """If any are given, only rows with these statuses count."""
    excluded_statuses: tuple[str, ...] = ()
    """Statuses whose rows are left out, besides those that mean cancelled."""
    sale_types: tuple[str, ...] = ()
    """If any are given, only these transaction types and the `return_types` count."""
    return_types: tuple[str, ...] = ("return", "reversal", "refund")
    """Transaction types that are returns, whatever the sign of their quantity."""
    excluded_types: tuple[str, ...] = ("transfer", "transfer in", "transfer out", "adjustment")
    """Transaction types that are not demand."""
    incoming_types: tuple[str, ...] = ()
    """Transaction types that are not demand and raise the stock, besides the usual receipts."""
    outgoing_types: tuple[str, ...] = ()
    """Those that lower it, besides the usual write-offs."""
    signed_types: tuple[str, ...] = ()
    """Those that raise it where their quantity is positive, and lower it where it is negative."""
    statuses: dict[_WithStatus, dict[str, Literal["counted", "left_out"]]] = Field(
        default_factory=dict
    )
    """Whether the rows with a status count, by table: `"Z3" = "left_out"` under
    `[input.statuses.open_orders]`. It also takes `stock`, `deliveries` and `events`."""
    units: dict[str, Literal["unit", "pack", "case"] | PositiveFloat] = Field(default_factory=dict)
    """What a word in a column `unit` stands for: `BTL = "pack"` under `[input.units]`. It may be
    "unit", "pack", "case" or a number of units."""
    ignored_columns: tuple[str, ...] = ()
    """Headers that are neither read nor warned of, in any table."""
    columns: dict[str, dict[str, str]] = Field(default_factory=dict)
    """Your own header for a column, by table: `date = "Sold Date"` under
    `[input.columns.transactions]`. It also takes the tables of `invopt unpack` (`pairs`, `weights`)
    and `invopt warehouse` (`warehouse_items`, `history`, `demand`, `opening_stock`)."""

    def states(self, key: str) -> bool:
        """Whether the user gave a setting, even if with its default value.

        Args:
            key: Its name within `[input]`, such as "sales_are".
        """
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

    def today(self) -> date:
        return datetime.now(ZoneInfo(self.time_zone) if self.time_zone else None).date()

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(
                f"{name!r} is not a time zone. Write it as 'America/New_York'."
            ) from None
