"""Commands for what follows a run: the watch, and the steps that it may call for."""

from datetime import UTC, date, datetime, time
from typing import TYPE_CHECKING, Annotated

import typer

from invopt.runtime.errors import InvoptError

from ..faults import AttentionNeeded
from ..terminal import console, print_table
from .options import Config, Divisions, Out, date_option, open_output, option

if TYPE_CHECKING:
    from invopt.publishing.exports.exports import Export
    from invopt.publishing.output import Output

app = typer.Typer()

Division = Annotated[str, option("ID", "The division.")]


@app.command()
def status(
    out: Out,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    as_of: Annotated[date | None, date_option("--as-of", "Judge as on that day, not now.")] = None,
    config: Config = None,
) -> None:
    """Show each division. Exit with 3 if a live one is stale, held or not loaded."""
    from invopt.domain.settings.load import load_settings
    from invopt.publishing.exports.health import chain_status

    output = open_output(out)
    settings = load_settings(config) if config else output.settings()
    now = datetime.combine(as_of, time.max, UTC) if as_of else datetime.now(UTC)
    found = chain_status(output, now, settings.watch)
    if as_json:
        typer.echo(found.model_dump_json(indent=2))
    else:
        rows = [
            (
                health.division,
                "live" if health.live else "shadow",
                str(health.as_of or "never"),
                ("loaded" if health.acknowledged else "waiting") if health.export_id else "none",
                ", ".join(problem.kind for problem in health.problems) or "ok",
                str(len(health.stores_not_planned)),
            )
            for health in found.divisions
        ]
        headings = ("Division", "Mode", "As of", "Export", "State", "Stores not planned")
        print_table(headings, rows, labels=5)
        for note in found.notes:
            console.print(f"Note: {note}", style="yellow")
        for alarm in found.alarms:
            console.print(f"ATTENTION: {alarm}", style="bold red")
    if not found.healthy:
        raise AttentionNeeded


@app.command()
def acknowledge(
    out: Out,
    divisions: Divisions = None,
    export_id: Annotated[
        str | None, option("ID", "Default: the one that waits.", "--export")
    ] = None,
    latest: Annotated[
        bool, typer.Option("--latest", help="The latest, where several wait.")
    ] = False,
) -> None:
    """Record that exports were loaded: of some divisions, or of all that wait."""
    from invopt.publishing.exports import exports

    output, chosen = _open(out, divisions)
    waiting = {
        division: [
            export.export_id for export in exports.export_ledger(output, division).read().waiting
        ]
        for division in chosen
    }
    if not divisions:
        chosen = [name for name, ids in waiting.items() if (export_id in ids if export_id else ids)]
        if export_id and not chosen:
            raise InvoptError(f"No export {export_id!r} is waiting. See `invopt status --json`.")
    for division in () if export_id or latest else chosen:
        if len(waiting[division]) > 1:
            raise InvoptError(
                f"Division {division} has several exports waiting: {', '.join(waiting[division])}. "
                "Name the one that was loaded with --export, or say --latest."
            )
    for division in chosen:
        export = exports.acknowledge(output, division, export_id)
        console.print(
            f"Division {division}: export {export.export_id} of {export.as_of} is loaded."
        )
    if not chosen:
        console.print("No export is waiting.")


@app.command()
def export(out: Out, divisions: Divisions = None) -> None:
    """Export the current policies of live divisions, as after a backfill."""
    from invopt.pipeline.operations.interventions import export_current

    output, chosen = _open(out, divisions)
    published = output.visible("divisions")
    for division in chosen:
        if divisions or division in published:
            _show_export(output, division, export_current(output, division))
        else:
            console.print(f"Division {division}: nothing is published, so nothing is exported.")


@app.command()
def accept(
    out: Out,
    division: Annotated[str | None, option("ID", "Publish this held division.")] = None,
    items: Annotated[
        list[str] | None, option("ID", "Accept this item's new cost or pack size.", "--item")
    ] = None,
    stores: Annotated[
        list[str] | None, option("ID", "Accept this store's new lead time.", "--store")
    ] = None,
    all_jumps: Annotated[
        bool, typer.Option("--all-jumps", help="Accept every cost, pack size and lead time.")
    ] = False,
) -> None:
    """Publish a held division, or accept a jump in a cost, a pack size or a lead time."""
    from invopt.pipeline.operations import interventions

    if (division is not None) == bool(items or stores or all_jumps):
        raise typer.BadParameter("Give either --division, or --item, --store or --all-jumps.")
    if division is None:
        jumps = interventions.accept_jumps(open_output(out), items or [], stores or [], all_jumps)
        for jump in jumps:
            console.print(f"Accepted for {jump.subject} {jump.id}: {jump.change}.")
        console.print("Run the week again to plan on that." if jumps else "No jump is waiting.")
        return
    output, _ = _open(out, [division])
    publication, exported = interventions.accept(output, division)
    console.print(f"Division {division}: run {publication.run_id} is published.")
    _show_export(output, division, exported)


@app.command()
def rollback(
    out: Out,
    division: Division,
    to: Annotated[
        str | None, option("RUN", "A run id or an as-of date. Default: the run before.")
    ] = None,
    to_shadow: Annotated[
        bool,
        typer.Option("--to-shadow", help="Undo the go-live: export the settings from before it."),
    ] = False,
    keep_levels: Annotated[
        bool, typer.Option("--keep-levels", help="With --to-shadow: export nothing.")
    ] = False,
) -> None:
    """Return a division to an earlier run, or to before its go-live, and export that."""
    from invopt.pipeline.operations.interventions import roll_back, undo_go_live

    if (to and to_shadow) or (keep_levels and not to_shadow):
        raise typer.BadParameter("Give either --to, or --to-shadow with or without --keep-levels.")
    output, _ = _open(out, [division])
    if to_shadow:
        exported, remarks = undo_go_live(output, division, keep_levels)
        console.print(f"Division {division} is in shadow until `invopt rollout plan` is repeated.")
        if exported:
            _show_export(output, division, exported)
        for remark in remarks:
            console.print(remark, style="yellow")
        return
    publication, exports = roll_back(output, division, to)
    console.print(f"Division {division} is back at run {publication.run_id}.")
    for name, exported in exports.items():
        _show_export(output, name, exported)


@app.command()
def retire(out: Out, division: Division) -> None:
    """Take a closed division out of the current results and off the watch."""
    from invopt.pipeline.operations import interventions

    interventions.retire(_open(out, [division])[0], division)
    console.print(f"Division {division} is retired. Publishing it again brings it back.")


@app.command()
def prune(
    out: Out,
    keep_weeks: Annotated[
        int, typer.Option(min=0, max=5200, help="Weeks before the current one.")
    ] = 26,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what would go.")] = False,
) -> None:
    """Delete old runs, old exports and stray scratch files, but nothing that is in use."""
    from invopt.pipeline.operations import prune as pruning

    pruned = pruning.prune(open_output(out), keep_weeks, dry_run)
    for folder in pruned.folders:
        console.print(f"{'Would delete' if dry_run else 'Deleted'} {folder}")
    if pruned.active_runs:
        console.print(f"Run {', '.join(pruned.active_runs)} is at work, so all runs are kept.")
    elif not pruned.folders:
        console.print("Nothing to prune.")


def _open(out: str, divisions: list[str] | None) -> tuple["Output", list[str]]:
    from invopt.domain.stores import choose_divisions

    output = open_output(out)
    return output, choose_divisions(divisions, output.divisions())


def _show_export(output: "Output", division: str, export: "Export | None") -> None:
    from invopt.publishing.exports.exports import export_folder

    if export is None:
        console.print(
            f"Division {division} is not exported: it is in shadow, or this is a backfill."
        )
    elif export.acknowledged_at:
        console.print(f"Division {division}: these policies are already loaded.")
    else:
        folder = export_folder(output, division, export.export_id)
        console.print(f"Division {division}: {export.changes:,} changes to load from {folder}")
