"""Commands for the warehouse plan."""

from math import isfinite
from typing import Annotated

import typer

from invopt.runtime.errors import InvoptError

from ..faults import AttentionNeeded
from ..terminal import console, errors, waiting
from .options import Config, Out, option

app = typer.Typer()


@app.command()
def warehouse(
    items: Annotated[str, option("FILE", "Each item's costs, weekly mean and deviation.")],
    budget: Annotated[
        list[float], option("AMOUNT", "Limit on purchases over the horizon. Repeat it for a grid.")
    ],
    out: Out,
    confidence: Annotated[
        list[float] | None,
        option("SHARE", "Chance of keeping the budget (0.95). Repeat it for a grid."),
    ] = None,
    service: Annotated[
        float | None, option("SHARE", "Each item's share of weeks without shortage (0.9).")
    ] = None,
    fill_rate: Annotated[
        float | None, option("SHARE", "Each item's share of demand that is supplied (none).")
    ] = None,
    history: Annotated[
        str | None, option("FILE", "item_id, week and quantity, in place of means and deviations.")
    ] = None,
    demand: Annotated[
        str | None, option("FILE", "item_id, week, weekly_mean and weekly_sd of the coming weeks.")
    ] = None,
    method: Annotated[str | None, option("NAME", "price (default), milp or genetic.")] = None,
    horizon_weeks: Annotated[int | None, option("N", "Weeks that the budget covers (52).")] = None,
    time_limit_seconds: Annotated[float | None, option("N", "For milp and genetic (60).")] = None,
    seed: Annotated[int | None, option("N", "Of the scenarios (0).")] = None,
    config: Config = None,
) -> None:
    """Plan a warehouse's (s, S) policies under a budget. Exits with 3 if no plan holds."""
    from invopt.dc.warehouse.grid import plan_grid
    from invopt.dc.warehouse.inputs import read_problem
    from invopt.dc.warehouse.plan import Planner
    from invopt.dc.warehouse.results import levels_table, plan_table, summary_of, write_results
    from invopt.domain.settings.load import load_settings, with_flags
    from invopt.storage.location import Location

    from ..summaries.warehouse import show_grid, show_plan

    settings = load_settings(config)
    flags = {"service": service, "fill_rate": fill_rate, "method": method, "seed": seed}
    flags |= {"horizon_weeks": horizon_weeks, "time_limit_seconds": time_limit_seconds}
    shares = [("service", service), ("fill-rate", fill_rate)]
    for flag, share in shares + [("confidence", one) for one in confidence or ()]:
        if share and share > 1:
            raise InvoptError(f"--{flag}: {share:g} is not a share. Write 95% as 0.95.")
    # With --demand, the horizon is that of the file unless one is asked for.
    asked = horizon_weeks is not None or "horizon_weeks" in settings.warehouse.model_fields_set
    settings = with_flags(settings, "warehouse", **flags)
    for one in confidence or ():
        settings = with_flags(settings, "warehouse", confidence=one)
    for one in budget:
        if not isfinite(one) or one < 0:
            raise InvoptError(f"--budget: {one:g} is not an amount. Give 0 or more.")
    if history and demand:
        raise InvoptError("--history and --demand both give the demand. Leave one of them out.")
    folder = Location.of(out)
    if folder.exists() and not folder.is_folder():
        raise InvoptError(f"--out: {folder} is a file. Name a folder.")

    past, coming = (Location.of(file) if file else None for file in (history, demand))
    problem, warnings = read_problem(Location.of(items), past, settings, coming, asked)
    for warning in warnings:
        errors.print(f"Warning: {warning}", style="yellow")
    how = settings.warehouse.method, settings.warehouse.time_limit_seconds
    budgets = sorted(set(budget))
    confidences = sorted(set(confidence or [settings.warehouse.confidence]))
    working = waiting(f"Planning {len(problem):,} items")
    if len(budgets) > 1 or len(confidences) > 1:
        with working:
            summary, tables = plan_grid(problem, budgets, confidences, *how)
        show_grid(summary, tables["curve"])
    else:
        with working:
            outcome = Planner(problem, confidences[0]).plan(budgets[0], *how)
        summary = summary_of(outcome)
        tables = {"plan": plan_table(outcome), "levels": levels_table(outcome)}
        show_plan(summary, **tables)
    written, removed = write_results(folder, summary, tables)
    console.print(f"\nWrote {', '.join(written)} in {folder}.")
    if removed:
        console.print(f"Removed {', '.join(removed)}, left there by an earlier run.")
    if not any(cell["feasible"] for cell in summary.get("cells", [summary])):
        raise AttentionNeeded
