"""One pair as the spreadsheet model of Zhang et al. (2014), with live formulas.

Each formula also carries the library's value, for previewers that do not calculate.
"""

from typing import Any

import numpy as np

from invopt.domain.days import WEEKDAYS, to_date
from invopt.domain.quantities import BASE_UNITS, MAX_LEAD_TIME_DAYS, MAX_QUANTITY
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.explain.reasons import explanation
from invopt.reporting.pages.explain.workbook.backroom import BACKROOM_COST, write_backroom
from invopt.reporting.pages.explain.workbook.days import (
    FIRST_DAY_ROW,
    MAX_LINES,
    write_days,
    write_lines,
)
from invopt.reporting.pages.explain.workbook.sheets import Sheet, writing_book
from invopt.reporting.pages.wording import day
from invopt.runtime.errors import InvoptError
from invopt.simulation.replay import Replay
from invopt.storage.location import Location

_BLUE, _GREY = "#0B6AA8", "#8494A5"


def write_workbook(pair: PublishedPair, file: Location) -> None:
    if len(pair.line_days) > MAX_LINES:
        raise InvoptError(
            f"{file}: this pair has {len(pair.line_days):,} lines, and a sheet holds "
            f"{MAX_LINES:,}. Write an .html file instead."
        )
    replay = pair.replay(pair.recommended)
    with writing_book(file) as add_sheet:
        model = add_sheet("Model")
        _write_title(model, pair)
        _write_inputs(model, pair)
        _write_results(model, pair, replay)
        write_days(model, pair, replay)
        _draw_chart(model, pair)
        write_lines(add_sheet("Lines"), pair, replay)
        _write_why(add_sheet("Why"), pair)
        if pair.has_shelf:
            write_backroom(add_sheet("Backroom"), pair, replay)


def _write_title(sheet: Sheet, pair: PublishedPair) -> None:
    sheet.cells.set_column("A:A", 27)
    sheet.cells.set_column("B:L", 14)
    sheet.text("A1", pair.name, "title")
    note = (
        f"Item {pair.item_id}, store {pair.store.store_id}, policy from {day(pair.as_of)}. "
        "Change the yellow cells; the history is replayed at once."
    )
    sheet.text("A2", note, "note")
    check = (
        "=IF(OR(COUNT(reorder_point,order_up_to)<2,reorder_point<0,reorder_point>order_up_to),"
        '"The reorder point must be a number from 0 up to the order-up-to level.","")'
    )
    sheet.cells.write_formula("A3", check, sheet.styles["fault"], "")


def _write_inputs(sheet: Sheet, pair: PublishedPair) -> None:
    rates, least, most = pair.rates, 1 / BASE_UNITS, MAX_QUANTITY
    sheet.headings(4, "Policy (units)", "Yours", "Recommended", "Today")
    sheet.cells.write_column("C5", pair.recommended)
    sheet.cells.write_column("D5", pair.today or [])
    sheet.cells.write_row("I4", ["Costs and supply", None, None], sheet.styles["section"])
    policy = (
        ("Reorder point s", "reorder_point", pair.recommended.reorder_point, 0, most),
        ("Order up to S", "order_up_to", pair.recommended.order_up_to, 0, most),
    )
    others = (
        ("Order multiple (units)", "order_multiple", pair.multiple, least, most),
        ("Lead time (days)", "lead_time_days", pair.supply.lead_time_days, 1, MAX_LEAD_TIME_DAYS),
        ("Cost of one unit", "unit_cost", pair.unit_cost, 0, most),
        ("Holding rate a year", "holding_rate", pair.basis.settings.costs.holding_rate, 0, most),
        ("Cost of an order", "order_line", rates.order_line, 0, most),
        ("Cost of a partial stock-out", "partial_stockout", rates.partial_stockout, 0, most),
        ("Cost of a full stock-out", "full_stockout", rates.full_stockout, 0, most),
        ("Share on hand to be partial", "partial_share", rates.partial_share, least, 1),
        ("Cost of a unit short", "shortage_cost", rates.shortage * BASE_UNITS, 0, most),
        ("Sales are lost (1 is yes)", "sales_are_lost", int(rates.lost), 0, 1),
    )
    for label_column, column, inputs in (("A", "B", policy), ("I", "K", others)):
        for row, (label, name, value, low, high) in enumerate(inputs, 5):
            sheet.text(f"{label_column}{row}", label)
            sheet.input(name, column, row, value)
            whole = name in ("lead_time_days", "sales_are_lost")
            _allow(sheet, f"{column}{row}", low, high, whole=whole)

    sheet.cells.write_row("F4", ["Delivery (1 is yes)", None], sheet.styles["section"])
    sheet.cells.write_column("F5", WEEKDAYS)
    deliveries = [int(weekday in pair.supply.delivery_weekdays) for weekday in range(7)]
    sheet.cells.write_column("G5", deliveries, sheet.styles["input"])
    sheet.define("delivery_days", "G", 5, rows=7)
    _allow(sheet, "G5:G11", 0, 1, whole=True)


def _allow(sheet: Sheet, cells: str, low: float, high: float, *, whole: bool) -> None:
    kind, noun = ("integer", "whole number") if whole else ("decimal", "number")
    rule = {"validate": kind, "criteria": "between", "minimum": low, "maximum": high}
    message = f"Type a {noun} from {low:g} to {high:,.0f}."
    sheet.cells.data_validation(cells, rule | {"error_message": message})


def _write_results(sheet: Sheet, pair: PublishedPair, replay: Replay) -> None:
    def days(column: str) -> str:
        return f"{column}{FIRST_DAY_ROW}:{column}{FIRST_DAY_ROW + pair.days - 1}"

    held = f'SUMIF({days("F")},">0")'
    stockouts = f"B9*partial_stockout+B10*full_stockout+SUM({days('L')})*shortage_cost"
    results = (
        ("Partial stock-outs", f"SUM({days('J')})", "whole"),
        ("Full stock-outs", f"SUM({days('K')})", "whole"),
        ("Orders", f'COUNTIF({days("I")},">0")', "whole"),
        ("Average stock (units)", f"{held}/ROWS({days('F')})", "money"),
        ("Holding cost", f"{held}*unit_cost*holding_rate/365", "money"),
        ("Ordering cost", "B11*order_line", "money"),
        ("Stock-out cost", stockouts, "money"),
        ("Backroom cost", BACKROOM_COST if pair.has_shelf else "0", "money"),
        ("Total cost", "SUM(B13:B16)", "total"),
    )
    sheet.headings(8, f"The last {pair.days} days, replayed", "Yours", "Recommended", "Today")
    recommended = _totals(replay)
    today = _totals(pair.replay(pair.today)) if pair.today else [None] * len(results)
    for at, (label, formula, style) in enumerate(results):
        sheet.text(f"A{9 + at}", label)
        sheet.formulas(9 + at, [(formula, recommended[at], style)])
        sheet.cells.write_row(f"C{9 + at}", [recommended[at], today[at]], sheet.styles[style])
    notes = (
        "Only “Yours” follows the yellow cells; “Recommended” and “Today” are fixed.",
        "The replay starts with S on the shelf, and is one run of luck: see the sheet “Why”.",
    )
    sheet.cells.write_column("F15", notes, sheet.styles["note"])


def _totals(replay: Replay) -> list[float]:
    return [
        int(replay.partial_stockouts.sum()),
        int(replay.full_stockouts.sum()),
        int(np.count_nonzero(replay.ordered)),
        float(np.maximum(replay.stock, 0).mean()),
        replay.holding_cost,
        replay.ordering_cost,
        replay.stockout_cost,
        replay.backroom_cost,
        replay.cost,
    ]


def _draw_chart(sheet: Sheet, pair: PublishedPair) -> None:
    def series(name: str, column: int) -> dict[str, Any]:
        first, last = FIRST_DAY_ROW - 1, FIRST_DAY_ROW + pair.days - 2
        dates, values = (["Model", first, at, last, at] for at in (0, column))
        return {"name": name, "categories": dates, "values": values}

    chart, stock = (sheet.book.add_chart({"type": kind}) for kind in ("column", "line"))
    chart.add_series(series("Demand", 4) | {"fill": {"color": _GREY}, "gap": 30})
    label = "Ending stock" if pair.rates.lost else "Ending stock (below 0: owed)"
    stock.add_series(series(label, 5) | {"line": {"color": _BLUE, "width": 1.5}})
    chart.combine(stock)
    chart.set_title({"name": "Stock and demand under your policy", "name_font": {"size": 12}})
    chart.set_x_axis(
        {
            "name": f"Days from {day(to_date(pair.basis.history.first_day))}",
            "date_axis": True,
            "num_format": "d mmm",
            "major_unit": 7 * max(pair.days // 56, 1),
            "major_unit_type": "days",
            "label_position": "low",
        }
    )
    grid = {"visible": True, "line": {"color": "#DDE2E8"}}
    chart.set_y_axis({"name": "Units", "num_format": "General", "major_gridlines": grid})
    chart.set_legend({"position": "bottom"})
    chart.set_size({"width": 1220, "height": 330})
    description = "Ending stock and demand on each day."
    sheet.cells.insert_chart("A18", chart, {"y_offset": 8, "description": description})


def _write_why(sheet: Sheet, pair: PublishedPair) -> None:
    sheet.cells.set_column("A:A", 50)
    sheet.cells.set_column("B:C", 18)
    sheet.text("A1", "Why this policy is recommended", "title")
    sheet.headings(3, "The future, expected (fixed values)", "Recommended", "Today")
    expected = (
        ("Stock-outs a year", "stockouts_per_day", 365),
        ("Average stock (units)", "stock", 1),
        ("Average stock value", "stock", pair.unit_cost),
        ("Cost a year", "cost_per_day", 365),
    )
    sides = ("expected", "current") if pair.today else ("expected",)
    for row, (label, figure, factor) in enumerate(expected, 4):
        sheet.text(f"A{row}", label)
        figures = [factor * pair.row[f"{side}_{figure}"] for side in sides]
        sheet.cells.write_row(f"B{row}", figures, sheet.styles["money"])
    why = explanation(pair)
    texts = [*why.reasons, why.change, why.order and f"Order: {why.order}", why.caution]
    sheet.prose(9, 2, texts, pair.basis.run_id)
