"""The workbook's simulation: a row for each day, and a row for each line.

Formulas round to the four decimals of a base unit, so that no float remainder orders a pack.
"""

from typing import Any

import numpy as np

from invopt.domain.days import to_date
from invopt.domain.quantities import BASE_UNITS
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.simulation.replay import Replay

FIRST_DAY_ROW = 36
MAX_LINES = 1_048_575  # the rows of a sheet, less the heading
_DAY_HEADINGS = (
    "Review day",
    "Arrives",
    "Opening stock",
    "Demand",
    "Ending stock",
    "On order",
    "Position",
    "Ordered",
    "Partial stock-outs",
    "Full stock-outs",
    "Units short",
)
_OWED = {"type": "cell", "criteria": "<", "value": 0}


def write_days(sheet: Any, pair: PublishedPair, replay: Replay, formats: dict[str, Any]) -> None:
    heading_row = FIRST_DAY_ROW - 1
    sheet.write_string(f"A{heading_row}", "Day (quantities in units)", formats["section"])
    sheet.write_row(f"B{heading_row}", _DAY_HEADINGS, formats["heading"])
    sheet.set_row(heading_row - 1, 30)
    on_order = np.cumsum(replay.ordered - replay.arrived) - replay.ordered
    first_line = np.searchsorted(pair.line_days, np.arange(pair.days + 1)) + 2

    for day in range(pair.days):
        row, above = FIRST_DAY_ROW + day, FIRST_DAY_ROW + day - 1
        first, last = first_line[day], first_line[day + 1] - 1
        demand, partial, full = (
            f"SUM(Lines!{column}{first}:{column}{last})" if first <= last else "0"
            for column in "BDE"
        )
        # The range ends above this row; the whole column would be a circular reference.
        orders = f"I${FIRST_DAY_ROW}:I{above}"
        arrives = (
            f"IF(ROWS({orders})<lead_time_days,0,INDEX({orders},ROWS({orders})+1-lead_time_days))"
        )
        packs = f"ROUNDUP(ROUND((order_up_to-H{row})/order_multiple,10),0)"
        orders_now = f"AND(B{row}=1,H{row}<=reorder_point,H{row}<order_up_to)"
        opening = f"ROUND(F{above}+C{row},4)" if day else "order_up_to"
        cells = (
            (f"INDEX(delivery_days,WEEKDAY(A{row}+lead_time_days,2))", pair.reviews[day], "sparse"),
            (arrives if day else "0", replay.arrived[day], "sparse"),
            (opening, opening_stock(pair, replay, day), None),
            (demand, replay.demand[day], "sparse"),
            (f"ROUND(D{row}-E{row}+sales_are_lost*L{row},4)", replay.stock[day], None),
            (f"ROUND(G{above}+I{above}-C{row},4)" if day else "0", on_order[day], "sparse"),
            (f"ROUND(F{row}+G{row},4)", replay.stock[day] + on_order[day], None),
            (f"IF({orders_now},{packs}*order_multiple,0)", replay.ordered[day], "sparse"),
            (partial, replay.partial_stockouts[day], "sparse"),
            (full, replay.full_stockouts[day], "sparse"),
            (f"ROUND(MAX(E{row}-MAX(D{row},0),0),4)", replay.short[day], "sparse"),
        )
        sheet.write_datetime(row - 1, 0, replay.date[day].item(), formats["date"])
        for column, (formula, value, style) in enumerate(cells, 1):
            cached = round(float(value), 4)
            sheet.write_formula(row - 1, column, f"={formula}", style and formats[style], cached)
    stock = f"F{FIRST_DAY_ROW}:F{FIRST_DAY_ROW + pair.days - 1}"
    sheet.conditional_format(stock, _OWED | {"format": formats["fault"]})


def opening_stock(pair: PublishedPair, replay: Replay, day: int) -> float:
    return replay.stock[day] + replay.demand[day] - pair.terms.lost * replay.short[day]


def write_lines(sheet: Any, pair: PublishedPair, replay: Replay, formats: dict[str, Any]) -> None:
    sheet.write_string("A1", "Day", formats["section"])
    headings = ("Units", "Stock before", "Partial stock-out", "Full stock-out")
    sheet.write_row("B1", headings, formats["heading"])
    sheet.set_column("A:E", 18)
    sheet.freeze_panes(1, 0)
    last_day, stock = -1, 0
    for row, (day, quantity, least_for_partial) in enumerate(pair.lines, 2):
        if day == last_day:
            before = (
                f"=ROUND(C{row - 1}-IF(sales_are_lost=1,MIN(B{row - 1},C{row - 1}),B{row - 1}),4)"
            )
        else:
            before = f"=Model!D{FIRST_DAY_ROW + day}"
            stock = round(opening_stock(pair, replay, day) * BASE_UNITS)
        full = stock < least_for_partial
        partial = stock < quantity and not full
        when = to_date(pair.basis.history.first_day + day)
        sheet.write_datetime(f"A{row}", when, formats["date"])
        sheet.write_number(f"B{row}", quantity / BASE_UNITS)
        sheet.write_formula(f"C{row}", before, None, stock / BASE_UNITS)
        is_partial = f"=IF(AND(C{row}<B{row},E{row}=0),1,0)"
        sheet.write_formula(f"D{row}", is_partial, formats["sparse"], int(partial))
        is_full = f"=IF(C{row}<ROUND(partial_share*B{row},10),1,0)"
        sheet.write_formula(f"E{row}", is_full, formats["sparse"], int(full))
        last_day, stock = day, stock - (min(quantity, stock) if pair.terms.lost else quantity)
