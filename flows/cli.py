"""The `invopt` command."""

import errno

import typer

from invopt import __version__
from invopt.runtime.errors import InvoptError

from .commands import (
    backtest,
    check,
    explain,
    frontier,
    generate,
    operate,
    rollout,
    run,
    score,
    serve,
    unpack,
    warehouse,
)
from .faults import AttentionNeeded, is_storage_fault
from .terminal import console, errors

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for commands in (
    run,
    check,
    generate,
    backtest,
    score,
    frontier,
    serve,
    explain,
    unpack,
    warehouse,
    operate,
    rollout,
):
    app.add_typer(commands.app)


def _show_version(wanted: bool) -> None:
    if wanted:
        console.print(f"invopt {__version__}")
        raise typer.Exit


@app.callback()
def invopt(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Plan a chain's replenishment: store policies, unpacking and the warehouse."""


def main() -> None:
    try:
        app(prog_name="invopt")
    except AttentionNeeded:
        raise SystemExit(3) from None
    except Exception as error:
        if not isinstance(error, InvoptError) and not is_storage_fault(error):
            raise
        errors.print(f"Error: {error}", style="red")
        if type(error).__name__ == "FlowRunTimeoutError":  # by name: Prefect is slow to import
            errors.print(
                "The flow reached its time limit. Published data are whole. Check the storage "
                "and the workers, and repeat."
            )
        if getattr(error, "errno", None) == errno.ENOSPC:
            errors.print("Published data are whole. Make room, as with `invopt prune`, and repeat.")
        raise SystemExit(1) from None
