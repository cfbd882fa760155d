"""A perishable pair's week as a sheet of values. No formula could repeat its simulated weeks."""

from typing import Any

from invopt.reporting.pages.explain.fresh_week import fresh_week
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.explain.reasons import explanation
from invopt.reporting.pages.explain.workbook.sheets import Sheet, writing_book
from invopt.reporting.pages.wording import count, day
from invopt.storage.location import Location

Columns = dict[str, tuple[str, str]]  # by a row's key: the heading and the style

_REVIEW_COLUMNS: Columns = {
    "date": ("Review (evening)", "date"),
    "due_on": ("Delivery", "date"),
    "reorder_point": ("Reorder point", ""),
    "order_up_to": ("Order up to", ""),
    "forecast": ("Forecast", "money"),
    "expected_spoilage": ("Expected spoilage", "money"),
    "expected_lost_sales": ("Expected lost sales", "money"),
    "uncovered_days": ("Days not covered", "sparse"),
    "markdown_saving": ("Markdown saves (money)", "money"),
}
_DAY_COLUMNS: Columns = {
    "date": ("Day", "date"),
    "delivery": ("Delivery (1 is yes)", "sparse"),
    "uncovered": ("Not covered (1 is yes)", "sparse"),
    "forecast": ("Forecast", "money"),
    "spoilage": ("Expected spoilage", "money"),
    "lost_sales": ("Expected lost sales", "money"),
    "stock": ("Stock at the close", "money"),
}


def write_fresh_workbook(pair: PublishedPair, file: Location) -> None:
    week = fresh_week(pair)
    with writing_book(file) as add_sheet:
        sheet, row = add_sheet("Week"), 4
        sheet.cells.set_column(0, len(_DAY_COLUMNS) + pair.shelf_life_days + 1, 17)
        sheet.text("A1", pair.name, "title")
        note = (
            f"Item {pair.item_id}, store {pair.store.store_id}, the week from {day(pair.as_of)}. "
            "All cells are fixed values, and quantities are in units."
        )
        sheet.text("A2", note, "note")
        if week:
            row = _write_table(sheet, row, _REVIEW_COLUMNS, week.reviews)
            ages = [
                f"with {count(n + 1, 'day')} left" for n in range(len(week.days[0].by_days_left))
            ]
            days = [d._asdict() | dict(zip(ages, d.by_days_left, strict=True)) for d in week.days]
            row = _write_table(
                sheet, row, _DAY_COLUMNS | {age: (age, "money") for age in ages}, days
            )
        why = explanation(pair, week)
        texts = [why.order and f"Order: {why.order}", why.change, *why.reasons, why.caution]
        sheet.prose(row, 4, texts, pair.basis.run_id)


def _write_table(sheet: Sheet, top: int, columns: Columns, rows: list[dict[str, Any]]) -> int:
    """Returns the row at which to go on."""
    sheet.cells.set_row(top - 1, 30)
    for at, (key, (heading, style)) in enumerate(columns.items()):
        look = sheet.styles["section" if style == "date" else "heading"]
        sheet.cells.write_string(top - 1, at, heading, look)
        values = [int(row[key]) if style == "sparse" else row[key] for row in rows]
        sheet.cells.write_column(top, at, values, sheet.styles[style])
    return top + len(rows) + 2
