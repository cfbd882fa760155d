"""Commands for the staged rollout."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from invopt.runtime.errors import InvoptError

from ..terminal import console, print_table
from .options import Config, Out, date_option, open_input, open_output, option

if TYPE_CHECKING:
    from invopt.publishing.output import Output

app = typer.Typer(name="rollout", help="Take divisions live in waves.", no_args_is_help=True)


@app.command()
def plan(
    out: Out,
    file: Annotated[str | None, option("FILE", "The plan, as TOML.", "--plan")] = None,
    start: Annotated[
        date | None, date_option("--start", "The first wave's date; overrides the file.")
    ] = None,
    data: Annotated[
        str | None, option("DIR", "Input tables, for the divisions. Default: those last run.")
    ] = None,
    config: Config = None,
) -> None:
    """Put the divisions that are not yet live into waves. Until then they run in shadow."""
    from invopt.domain.settings.load import read_toml, validate
    from invopt.publishing.exports.rollout import RolloutPlan, adopt_plan
    from invopt.publishing.output import Output
    from invopt.storage.location import Location

    values = (read_toml(Location.of(file)) if file else {}) | ({"start": start} if start else {})
    if not values:
        raise InvoptError("Give the plan with --plan FILE, or at least its --start date.")
    wanted = validate(RolloutPlan, values, file or "--start")
    if data:
        *_, divisions = open_input(data, config)
    elif not (divisions := Output(Location.of(out)).divisions()):
        raise InvoptError(f"{out} has no runs to take the divisions from. Give --data.")
    output = Output.create(Location.of(out))
    adopt_plan(output, wanted, divisions)
    _show(output)


@app.command()
def show(out: Out) -> None:
    """Show the waves, the one-off orders that each will cause at each dc, and their effect."""
    from ..summaries.score import show_effect

    output = open_output(out)
    _show(output)
    show_effect(output.scored_weeks())


@app.command()
def pause(out: Out) -> None:
    """Let no further wave go live. Live divisions stay live."""
    _switch(out, paused=True)


@app.command()
def resume(out: Out) -> None:
    """Let waves go live again, from the next weekly run."""
    _switch(out, paused=False)


def _switch(out: str, paused: bool) -> None:
    from invopt.publishing.exports.rollout import set_paused

    set_paused(open_output(out), paused)
    console.print(f"The rollout is {'paused' if paused else 'resumed'}.")


def _show(output: "Output") -> None:
    from invopt.publishing.exports.health import obstacles
    from invopt.publishing.exports.rollout import rollout_ledger, wave_figures

    rollout = rollout_ledger(output).read()
    if rollout.returned:
        console.print(f"Returned to shadow, until the next plan: {', '.join(rollout.returned)}.")
    if not rollout.waves:
        other = "other " if rollout.returned else ""
        console.print(f"There is no rollout plan, so every {other}division is live.")
        return
    waves, effects = [], []
    for number, (wave, due) in enumerate(zip(rollout.waves, rollout.due_dates(), strict=True), 1):
        state = f"live since {due}" if wave.live_on else f"in shadow, due {due}"
        waves.append((str(number), state, " ".join(wave.divisions)))
        for dc, figures in wave_figures(output, wave).items():
            daily = figures.planned.demand_value_per_day
            effects.append(
                (
                    str(number),
                    dc,
                    f"{figures.surge_value:,.0f}",
                    f"{figures.surge_value / daily:,.1f}" if daily else "",
                    f"{figures.released_value:,.0f}",
                    f"{figures.stock.order_value:,.0f}" if figures.stock.pairs else "",
                    f"{figures.compared.pairs:,} of {figures.planned.pairs:,}",
                )
            )
    print_table(("Wave", "State", "Divisions"), waves, labels=3)
    console.print()
    if effects:
        headings = (
            "Wave",
            "Dc",
            "Order surge",
            "Days of demand",
            "Stock released",
            "First orders",
            "Pairs compared",
        )
        print_table(headings, effects, labels=2)
        console.print(
            "Values at unit cost, for the pairs that have today's settings in store_items.\n"
            "First orders are those computed from the stock on hand, where that is given."
        )
    else:
        console.print("The order surge of each wave appears here after the first run.")
    today = output.run(run_id).as_of if (run_id := output.newest.read().run_id) else date.today()
    if rollout.next_wave and (found := obstacles(output, rollout, today, output.settings().watch)):
        console.print(f"The next wave has to wait: {'; '.join(found)}.", style="yellow")
