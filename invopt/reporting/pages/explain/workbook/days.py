"""The workbook's simulation: a row for each day, and a row for each line.

Formulas round to the four decimals of a base unit, so that no float remainder orders a pack.
"""

import numpy as np

from invopt.domain.quantities import BASE_UNITS
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.explain.workbook.sheets import Sheet
from invopt.simulation.replay import Replay

FIRST_DAY_ROW = 36
MAX_LINES = 1_048_575  # the rows of a sheet, less the heading
_OWED = {"type": "cell", "criteria": "<", "value": 0}


def write_days(sheet: Sheet, pair: PublishedPair, replay: Replay) -> None:
    on_order = (np.cumsum(replay.ordered - replay.arrived) - replay.ordered).round(4)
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
        reviews = f"INDEX(delivery_days,WEEKDAY(A{row}+lead_time_days,2))"
        ending = f"ROUND(D{row}-E{row}+sales_are_lost*L{row},4)"
        coming = f"ROUND(G{above}+I{above}-C{row},4)" if day else "0"
        ordered = f"IF({orders_now},{packs}*order_multiple,0)"
        short = f"ROUND(MAX(E{row}-MAX(D{row},0),0),4)"
        cells = {
            "Review day": (reviews, pair.reviews[day], "sparse"),
            "Arrives": (arrives if day else "0", replay.arrived[day], "sparse"),
            "Opening stock": (opening, opening_stock(pair, replay, day), ""),
            "Demand": (demand, replay.demand[day], "sparse"),
            "Ending stock": (ending, replay.stock[day], ""),
            "On order": (coming, on_order[day], "sparse"),
            "Position": (
                f"ROUND(F{row}+G{row},4)",
                round(replay.stock[day] + on_order[day], 4),
                "",
            ),
            "Ordered": (ordered, replay.ordered[day], "sparse"),
            "Partial stock-outs": (partial, replay.partial_stockouts[day], "sparse"),
            "Full stock-outs": (full, replay.full_stockouts[day], "sparse"),
            "Units short": (short, replay.short[day], "sparse"),
        }
        sheet.cells.write_datetime(f"A{row}", replay.date[day].item(), sheet.styles["date"])
        sheet.formulas(row, cells.values())
    sheet.headings(FIRST_DAY_ROW - 1, "Day (quantities in units)", *cells)
    sheet.cells.set_row(FIRST_DAY_ROW - 2, 30)
    stock = f"F{FIRST_DAY_ROW}:F{FIRST_DAY_ROW + pair.days - 1}"
    sheet.cells.conditional_format(stock, _OWED | {"format": sheet.styles["fault"]})


def opening_stock(pair: PublishedPair, replay: Replay, day: int) -> float:
    return round(replay.stock[day] + replay.demand[day] - pair.rates.lost * replay.short[day], 4)


def write_lines(sheet: Sheet, pair: PublishedPair, replay: Replay) -> None:
    sheet.headings(1, "Day", "Units", "Stock before", "Partial stock-out", "Full stock-out")
    sheet.cells.set_column("A:E", 18)
    sheet.cells.freeze_panes(1, 0)
    last_day, stock = -1, 0
    for row, (day, quantity, least_for_partial) in enumerate(pair.lines, 2):
        before = f"ROUND(C{row - 1}-IF(sales_are_lost=1,MIN(B{row - 1},C{row - 1}),B{row - 1}),4)"
        if day != last_day:
            before = f"Model!D{FIRST_DAY_ROW + day}"
            stock = round(opening_stock(pair, replay, day) * BASE_UNITS)
        full = stock < least_for_partial
        cells = (
            (before, stock / BASE_UNITS, ""),
            (f"IF(AND(C{row}<B{row},E{row}=0),1,0)", stock < quantity and not full, "sparse"),
            (f"IF(C{row}<ROUND(partial_share*B{row},10),1,0)", full, "sparse"),
        )
        sheet.cells.write_datetime(f"A{row}", replay.date[day].item(), sheet.styles["date"])
        sheet.cells.write_number(f"B{row}", quantity / BASE_UNITS)
        sheet.formulas(row, cells, column=2)
        last_day, stock = day, stock - (min(quantity, stock) if pair.rates.lost else quantity)
