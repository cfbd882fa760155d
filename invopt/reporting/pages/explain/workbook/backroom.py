"""The workbook's sheet for stock that the shelf cannot take, by `invopt.simulation.backroom`."""

from invopt.domain.days import DAYS_A_YEAR, WEEKDAYS, weekday
from invopt.domain.quantities import BASE_UNITS
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.explain.workbook.days import FIRST_DAY_ROW, opening_stock
from invopt.reporting.pages.explain.workbook.sheets import Sheet
from invopt.simulation.replay import Replay

BACKROOM_COST = "SUM(backroom_stock)*backroom_storage/365+SUM(backroom_refills)*refill_cost"
_MONDAY_ROW, _TOP_ROW = 7, 16


def write_backroom(sheet: Sheet, pair: PublishedPair, replay: Replay) -> None:
    backroom = pair.rates.backroom
    storage = backroom.storage * BASE_UNITS * DAYS_A_YEAR
    sheet.cells.set_column("A:A", 40)
    sheet.cells.set_column("B:D", 24)
    inputs = (
        ("The shelf takes (units)", "shelf_units", backroom.shelf / BASE_UNITS),
        ("Cost of a unit in the backroom, a year", "backroom_storage", storage),
        ("Cost of a refill", "refill_cost", backroom.refill),
        ("Refill rounds between deliveries", "refill_rounds", backroom.refills),
    )
    for row, (label, name, value) in enumerate(inputs, 1):
        sheet.text(f"A{row}", label)
        sheet.input(name, "B", row, value)
    _write_days(sheet, pair, replay, _write_week(sheet, pair))
    sheet.define("backroom_stock", "B", _TOP_ROW, pair.days)
    sheet.define("backroom_refills", "D", _TOP_ROW, pair.days)


def _write_week(sheet: Sheet, pair: PublishedPair) -> list[bool]:
    """Returns whether a round of refilling starts on each weekday."""

    def steps_to_delivery(day: int, way: int, steps: range) -> tuple[str, int]:
        tests = "".join(f"IF(INDEX(delivery_days,{(day + way * n) % 7 + 1})=1,{n}," for n in steps)
        found = next(n for n in steps if (day + way * n) % 7 in pair.supply.delivery_weekdays)
        return f"{tests}7{')' * len(steps)}", found

    headings = ("Days since a delivery", "Days until the next", "A round starts")
    sheet.headings(_MONDAY_ROW - 1, "Weekday", *headings)
    starts, rounds = [], pair.rates.backroom.refills
    for day, name in enumerate(WEEKDAYS):
        row = _MONDAY_ROW + day
        back, since = steps_to_delivery(day, -1, range(7))
        ahead, until = steps_to_delivery(day, 1, range(1, 8))
        starts.append(since * rounds // (since + until) > (since - 1) * rounds // (since + until))
        share = f"*refill_rounds/(B{row}+C{row})"
        start = f"IF(INT(B{row}{share})>INT((B{row}-1){share}),1,0)"
        sheet.text(f"A{row}", name)
        sheet.formulas(row, [(back, since, ""), (ahead, until, ""), (start, starts[-1], "")])
    return starts


def _write_days(sheet: Sheet, pair: PublishedPair, replay: Replay, starts: list[bool]) -> None:
    sheet.headings(_TOP_ROW - 1, "Day", "Units in the backroom", "Waits for a refill", "Refilled")
    shelf, stored, waits, refilled = pair.rates.backroom.shelf / BASE_UNITS, 0.0, False, False
    for day in range(pair.days):
        row, model_row = _TOP_ROW + day, FIRST_DAY_ROW + day
        morning, of_week = opening_stock(pair, replay, day), f"WEEKDAY(A{row},2)"
        today = weekday(pair.basis.history.first_day + day)
        if not day or today in pair.supply.delivery_weekdays:
            stored = round(max(morning - shelf, 0), 4)
        waits = morning > shelf if starts[today] else waits and not refilled
        refilled = waits and replay.stock[day] < morning
        over = f"ROUND(MAX(Model!D{model_row}-shelf_units,0),4)"
        starting = f"INDEX(D${_MONDAY_ROW}:D${_MONDAY_ROW + 6},{of_week})=1"
        still = f"C{row - 1}-D{row - 1}" if day else "0"
        cells = (
            (f"IF(INDEX(delivery_days,{of_week})=1,{over},B{row - 1})" if day else over, stored),
            (f"IF({starting},IF({over}>0,1,0),{still})", waits),
            (f"IF(Model!F{model_row}<Model!D{model_row},C{row},0)", refilled),
        )
        sheet.cells.write_datetime(f"A{row}", replay.date[day].item(), sheet.styles["date"])
        sheet.formulas(row, [(formula, value, "sparse") for formula, value in cells])
