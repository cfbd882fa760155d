"""One pair as the spreadsheet model of Zhang et al. (2014), with live formulas.

Each formula also carries the library's value, for previewers that do not calculate.
"""

from typing import Any

import numpy as np

from invopt.domain.days import WEEKDAYS, to_date
from invopt.domain.quantities import BASE_UNITS, MAX_LEAD_TIME_DAYS, MAX_QUANTITY
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.explain.reasons import (
    change_remark,
    model_remark,
    order_remark,
    reasons,
)
from invopt.reporting.pages.explain.workbook.backroom import BACKROOM_COST, write_backroom
from invopt.reporting.pages.explain.workbook.days import (
    FIRST_DAY_ROW,
    MAX_LINES,
    write_days,
    write_lines,
)
from invopt.reporting.pages.explain.workbook.sheets import write_prose, writing_book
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
    with writing_book(file) as (book, formats):
        model, lines, why = map(book.add_worksheet, ("Model", "Lines", "Why"))
        replay = pair.replay(pair.recommended)
        _write_title(model, pair, formats)
        _write_inputs(book, model, pair, formats)
        _write_results(model, pair, replay, formats)
        write_days(model, pair, replay, formats)
        write_lines(lines, pair, replay, formats)
        if pair.has_shelf:
            write_backroom(book, pair, replay, formats)
        _draw_chart(book, model, pair)
        _write_why(why, pair, formats)
        model.set_column("A:A", 27)
        model.set_column("B:L", 14)


def _write_title(sheet: Any, pair: PublishedPair, formats: dict[str, Any]) -> None:
    sheet.write_string("A1", pair.name, formats["title"])
    sheet.write_string(
        "A2",
        f"Item {pair.item_id}, store {pair.store.store_id}, policy from {day(pair.as_of)}. "
        "Change the yellow cells; the history is replayed at once.",
        formats["note"],
    )
    sheet.write_formula(
        "A3",
        "=IF(OR(COUNT(reorder_point,order_up_to)<2,reorder_point<0,reorder_point>order_up_to),"
        '"The reorder point must be a number from 0 up to the order-up-to level.","")',
        formats["fault"],
        "",
    )


def _write_inputs(book: Any, sheet: Any, pair: PublishedPair, formats: dict[str, Any]) -> None:
    terms, least, most = pair.terms, 1 / BASE_UNITS, MAX_QUANTITY
    sheet.write_row("A4", ["Policy (units)"], formats["section"])
    sheet.write_row("B4", ["Yours", "Recommended", "Today"], formats["heading"])
    sheet.write_column("C5", pair.recommended)
    sheet.write_column("D5", pair.today or [])
    sheet.write_row("I4", ["CostRates", None, None], formats["section"])
    policy = (
        ("Reorder point s", "reorder_point", pair.recommended.reorder_point, 0, most),
        ("Order up to S", "order_up_to", pair.recommended.order_up_to, 0, most),
    )
    others = (
        ("Order multiple (units)", "order_multiple", pair.multiple, least, most),
        ("Lead time (days)", "lead_time_days", pair.store.lead_time_days, 1, MAX_LEAD_TIME_DAYS),
        ("Cost of one unit", "unit_cost", pair.unit_cost, 0, most),
        ("Holding rate a year", "holding_rate", pair.basis.settings.costs.holding_rate, 0, most),
        ("Cost of an order", "order_line", terms.order_line, 0, most),
        ("Cost of a partial stock-out", "partial_stockout", terms.partial_stockout, 0, most),
        ("Cost of a full stock-out", "full_stockout", terms.full_stockout, 0, most),
        ("Share on hand to be partial", "partial_share", terms.partial_share, least, 1),
        ("Cost of a unit short", "shortage_cost", terms.shortage * BASE_UNITS, 0, most),
        ("Sales are lost (1 is yes)", "sales_are_lost", int(terms.lost), 0, 1),
    )
    for label_column, column, inputs in (("A", "B", policy), ("I", "K", others)):
        for row, (label, name, value, low, high) in enumerate(inputs, 5):
            sheet.write_string(f"{label_column}{row}", label)
            sheet.write_number(f"{column}{row}", value, formats["input"])
            book.define_name(name, f"=Model!${column}${row}")
            _allow(
                sheet,
                f"{column}{row}",
                low,
                high,
                whole=name in ("lead_time_days", "sales_are_lost"),
            )

    sheet.write_row("F4", ["Delivery (1 is yes)", None], formats["section"])
    sheet.write_column("F5", WEEKDAYS)
    deliveries = [int(weekday in pair.store.delivery_days) for weekday in range(7)]
    sheet.write_column("G5", deliveries, formats["input"])
    book.define_name("delivery_days", "=Model!$G$5:$G$11")
    _allow(sheet, "G5:G11", 0, 1, whole=True)


def _allow(sheet: Any, cells: str, low: float, high: float, *, whole: bool) -> None:
    kind, noun = ("integer", "whole number") if whole else ("decimal", "number")
    rule = {"validate": kind, "criteria": "between", "minimum": low, "maximum": high}
    sheet.data_validation(
        cells, rule | {"error_message": f"Type a {noun} from {low:g} to {high:,.0f}."}
    )


def _write_results(
    sheet: Any, pair: PublishedPair, replay: Replay, formats: dict[str, Any]
) -> None:
    def days(column: str) -> str:
        return f"{column}{FIRST_DAY_ROW}:{column}{FIRST_DAY_ROW + pair.days - 1}"

    held = f'SUMIF({days("F")},">0")'
    results = (
        ("Partial stock-outs", f"=SUM({days('J')})", "whole"),
        ("Full stock-outs", f"=SUM({days('K')})", "whole"),
        ("Orders", f'=COUNTIF({days("I")},">0")', "whole"),
        ("Average stock (units)", f"={held}/ROWS({days('F')})", "money"),
        ("Holding cost", f"={held}*unit_cost*holding_rate/365", "money"),
        ("Ordering cost", "=B11*order_line", "money"),
        (
            "Stock-out cost",
            f"=B9*partial_stockout+B10*full_stockout+SUM({days('L')})*shortage_cost",
            "money",
        ),
        ("Backroom cost", BACKROOM_COST if pair.has_shelf else "=0", "money"),
        ("Total cost", "=SUM(B13:B16)", "total"),
    )
    sheet.write_row("A8", [f"The last {pair.days} days, replayed"], formats["section"])
    sheet.write_row("B8", ["Yours", "Recommended", "Today"], formats["heading"])
    recommended = _totals(replay)
    today = _totals(pair.replay(pair.today)) if pair.today else [None] * len(results)
    for at, (label, formula, style) in enumerate(results):
        sheet.write_string(f"A{9 + at}", label)
        sheet.write_formula(f"B{9 + at}", formula, formats[style], recommended[at])
        sheet.write_row(f"C{9 + at}", [recommended[at], today[at]], formats[style])
    sheet.write_column(
        "F15",
        [
            "Only “Yours” follows the yellow cells; “Recommended” and “Today” are fixed.",
            "The replay starts with S on the shelf, and is one run of luck: see the sheet “Why”.",
        ],
        formats["note"],
    )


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


def _draw_chart(book: Any, sheet: Any, pair: PublishedPair) -> None:
    def series(name: str, column: int) -> dict[str, Any]:
        first, last = FIRST_DAY_ROW - 1, FIRST_DAY_ROW + pair.days - 2
        dates, values = (["Model", first, at, last, at] for at in (0, column))
        return {"name": name, "categories": dates, "values": values}

    chart, stock = book.add_chart({"type": "column"}), book.add_chart({"type": "line"})
    chart.add_series(series("Demand", 4) | {"fill": {"color": _GREY}, "gap": 30})
    stock.add_series(
        series("Ending stock" + " (below 0: owed)" * (not pair.terms.lost), 5)
        | {"line": {"color": _BLUE, "width": 1.5}}
    )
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
    sheet.insert_chart(
        "A18", chart, {"y_offset": 8, "description": "Ending stock and demand on each day."}
    )


def _write_why(sheet: Any, pair: PublishedPair, formats: dict[str, Any]) -> None:
    sheet.set_column("A:A", 50)
    sheet.set_column("B:C", 18)
    sheet.write_string("A1", "Why this policy is recommended", formats["title"])
    sheet.write_string("A3", "The future, expected (fixed values)", formats["section"])
    sheet.write_row("B3", ["Recommended", "Today"], formats["heading"])
    row = pair.row
    expected = (
        ("Stock-outs a year", "stockouts_per_day", 365),
        ("Average stock (units)", "stock", 1),
        ("Average stock value", "stock", pair.unit_cost),
        ("Cost a year", "cost_per_day", 365),
    )
    for at, (label, figure, factor) in enumerate(expected, 3):
        today = factor * row[f"current_{figure}"] if pair.today else None
        sheet.write_string(at, 0, label)
        sheet.write_row(at, 1, [factor * row[f"expected_{figure}"], today], formats["money"])
    order = order_remark(pair)
    texts = [*reasons(pair), change_remark(pair), order and f"Order: {order}", model_remark(pair)]
    write_prose(sheet, 8, 2, texts, pair.basis.run_id, formats)
