"""A perishable pair's week as a sheet of values. No formula could repeat its simulated weeks."""

from collections.abc import Sequence
from typing import Any

from invopt.reporting.pages.explain.fresh_week import fresh_week
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.explain.reasons import (
    change_remark,
    fresh_reasons,
    model_remark,
    order_remark,
)
from invopt.reporting.pages.explain.workbook.sheets import write_prose, writing_book
from invopt.reporting.pages.wording import count, day
from invopt.storage.location import Location

_REVIEW_COLUMNS = {
    "date": ("Review (evening)", "date"),
    "due_on": ("Delivery", "date"),
    "reorder_point": ("Reorder point", None),
    "order_up_to": ("Order up to", None),
    "forecast": ("Forecast", "money"),
    "expected_spoilage": ("Expected spoilage", "money"),
    "expected_lost_sales": ("Expected lost sales", "money"),
    "uncovered_days": ("Days not covered", "sparse"),
    "markdown_saving": ("Markdown saves (money)", "money"),
}
_DAY_COLUMNS = (
    ("Day", "date"),
    ("Delivery (1 is yes)", "sparse"),
    ("Not covered (1 is yes)", "sparse"),
    ("Forecast", "money"),
    ("Expected spoilage", "money"),
    ("Expected lost sales", "money"),
    ("Stock at the close", "money"),
)


def write_fresh_workbook(pair: PublishedPair, file: Location) -> None:
    week = fresh_week(pair)
    with writing_book(file) as (book, formats):
        sheet, row = book.add_worksheet("Week"), 3
        sheet.set_column(0, len(_DAY_COLUMNS) + pair.shelf_life_days + 1, 17)
        sheet.write_string("A1", pair.name, formats["title"])
        sheet.write_string(
            "A2",
            f"Item {pair.item_id}, store {pair.store.store_id}, the week from {day(pair.as_of)}. "
            "All cells are fixed values, and quantities are in units.",
            formats["note"],
        )
        if week:
            reviews = [[review[name] for name in _REVIEW_COLUMNS] for review in week.reviews]
            row = _write_table(sheet, row, list(_REVIEW_COLUMNS.values()), reviews, formats)
            ages = range(1, len(week.days[0].by_days_left) + 1)
            columns = [*_DAY_COLUMNS, *((f"with {count(n, 'day')} left", "money") for n in ages)]
            days = [
                [
                    *(each.date, int(each.delivery), int(each.uncovered), each.forecast),
                    *(each.spoilage, each.lost_sales, each.stock, *each.by_days_left),
                ]
                for each in week.days
            ]
            row = _write_table(sheet, row, columns, days, formats)
        order = order_remark(pair)
        texts = [order and f"Order: {order}", change_remark(pair), *fresh_reasons(pair, week)]
        texts.append(model_remark(pair, week))
        write_prose(sheet, row, 4, texts, pair.basis.run_id, formats)


def _write_table(
    sheet: Any,
    top: int,
    columns: Sequence[tuple[str, str | None]],
    rows: list[list[Any]],
    formats: dict[str, Any],
) -> int:
    """Returns the row at which to go on."""
    sheet.set_row(top, 30)
    for at, (heading, style) in enumerate(columns):
        sheet.write_string(top, at, heading, formats["section" if style == "date" else "heading"])
        sheet.write_column(top + 1, at, [row[at] for row in rows], style and formats[style])
    return top + len(rows) + 2
