"""Explain one pair's policy in a page or a workbook, from the output folder alone."""

from datetime import date, timedelta
from typing import Any

import numpy as np

from invopt.domain.days import weekday
from invopt.domain.quantities import BASE_UNITS, MAX_QUANTITY, to_base_units
from invopt.planning.policies.expected.what_if import protection_demand
from invopt.publishing.output import Output
from invopt.reporting.pages.explain.changes import Policy, StoreWeeks
from invopt.reporting.pages.explain.charts import ages_chart, days_chart, forecast_chart
from invopt.reporting.pages.explain.cost_grid import cost_grid
from invopt.reporting.pages.explain.forecast import demand_outlook
from invopt.reporting.pages.explain.fresh_week import fresh_week
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.explain.reasons import explanation
from invopt.reporting.pages.explain.workbook.fresh import write_fresh_workbook
from invopt.reporting.pages.explain.workbook.lasting import write_workbook
from invopt.reporting.pages.rendering import render
from invopt.reporting.pages.wording import day
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

_TAIL_LEFT_OUT = 0.002  # of the chance of any demand, so that the peaks fill the chart


def write_explanation(
    out: Location, store_id: str, item_id: str, file: Location, as_of: date | None = None
) -> None:
    """Write the page or the workbook.

    Args:
        out: The results folder.
        store_id, item_id: The pair, spelt as in the published tables.
        file: Its ending, .html or .xlsx, chooses between the two.
        as_of: Explain the policy that was in force on this date; by default the newest.
    """
    _, dot, ending = file.name.lower().rpartition(".")
    if not dot or ending not in ("html", "xlsx") or file.is_folder():
        raise InvoptError(f"--to {file}: name a file that ends in .html or .xlsx.")
    weeks = StoreWeeks.read(Output.open(out), store_id, as_of)
    pair = PublishedPair.find(weeks.now, item_id, weeks.before)
    if ending == "html":
        file.write_bytes(explain_page(pair).encode())
    else:
        (write_fresh_workbook if pair.perishable else write_workbook)(pair, file)


def explain_page(pair: PublishedPair, **context: Any) -> str:
    """The whole page. `context` is passed on to its template."""
    week = fresh_week(pair) if pair.perishable else None
    outlook = demand_outlook(pair)
    charts = {"forecast": forecast_chart(pair, outlook)}
    if week:
        charts |= {"days": days_chart(week), "ages": ages_chart(week)}
    values = {"pair": pair, "outlook": outlook, "why": explanation(pair, week), "charts": charts}
    values |= {"currency": pair.basis.settings.report.currency} | context
    if pair.perishable:
        return render("explain_fresh.html", week=week, **values)
    return render("explain.html", data=_what_ifs(pair), **values)


def _what_ifs(pair: PublishedPair) -> dict[str, Any]:
    """What explain.js and replay.js need to show any policy."""
    lines: list[list[tuple[int, int]]] = [[] for _ in range(pair.days)]
    for line_day, quantity, least_for_partial in pair.lines:
        lines[line_day].append((quantity, least_for_partial))
    first, last = (pair.as_of - timedelta(days=back) for back in (pair.days, 1))
    first_day = pair.basis.history.first_day
    return {
        "baseUnits": BASE_UNITS,
        "mostQuantity": MAX_QUANTITY * BASE_UNITS,
        "period": f"{day(first)} to {day(last)}",
        "firstDay": first_day,
        "lines": lines,
        "reviews": pair.reviews,
        "leadTimeDays": pair.supply.lead_time_days,
        "multiple": pair.rates.multiple,
        "unitCost": pair.unit_cost,
        "costs": pair.rates._asdict(),
        "backroom": pair.rates.backroom._asdict() if pair.has_shelf else None,
        "deliveries": [(day - weekday(first_day)) % 7 for day in pair.supply.delivery_weekdays],
        "recommended": _levels(pair.recommended),
        "today": pair.today and _levels(pair.today),
        "grid": cost_grid(pair),
        "distribution": _distribution(pair),
    }


def _levels(policy: Policy) -> list[int]:
    return to_base_units(np.array(policy)).tolist()


def _distribution(pair: PublishedPair) -> dict[str, Any]:
    demand = protection_demand(pair.what_if)
    quantity, chance = demand.quantity[1:], demand.chance[1:]
    beyond = chance[::-1].cumsum()[::-1]
    shown = (beyond > _TAIL_LEFT_OUT * chance.sum()) & (chance > 1e-9)
    return {
        "chanceOfNone": demand.chance[0],
        "width": quantity[0] if len(quantity) else 1,
        "bars": np.column_stack([quantity, chance.round(9)])[shown].tolist(),
    }
