"""`invopt explain`."""

from datetime import date
from typing import Annotated

import typer

from ..terminal import console, waiting
from .options import Out, date_option, option

app = typer.Typer()


@app.command()
def explain(
    out: Out,
    store: Annotated[str, option("ID", "The store.")],
    item: Annotated[str, option("ID", "The item.")],
    to: Annotated[str, option("FILE", "A page (.html) or a workbook (.xlsx) to write.")],
    as_of: Annotated[
        date | None, date_option("--as-of", "Explain the policy of that day. Default: the newest.")
    ] = None,
) -> None:
    """Show why one item in one store has its policy, in a file where others can be tried."""
    from invopt.reporting.pages.explain.page import write_explanation
    from invopt.storage.location import Location

    file = Location.of(to)
    with waiting("Explaining"):
        write_explanation(Location.of(out), store, item, file, as_of)
    console.print(f"Wrote {file}")
