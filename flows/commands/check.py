"""Commands for a look at the input."""

from collections import defaultdict
from typing import TYPE_CHECKING

import typer

from ..terminal import console, print_table, waiting
from .options import AsOf, Config, Data, Divisions

if TYPE_CHECKING:
    from invopt.pipeline.operations.inspection import Inspection

app = typer.Typer()

_FATES = {
    "used": "sales that count as demand",
    "outside": "the window or the chosen divisions",
    "netted": "returns, and the sales that they undo",
    "duplicate": "by transaction_id or identical file",
    "excluded": "by type, zero quantity, or totals",
    "rejected": "unreadable, or of an unknown store or item",
}
_RECORD_FATES = {
    "read": "Read",
    "used": "Used",
    "outside": "Outside",
    "at_dcs": "Of dcs",
    "replaced": "Replaced",
    "duplicate": "Duplicate",
    "rejected": "Rejected",
}


@app.command()
def check(
    data: Data, as_of: AsOf = None, division: Divisions = None, config: Config = None
) -> None:
    """Show what is read, how, and what is wrong. Nothing is planned or published."""
    from invopt.domain.settings.load import load_settings
    from invopt.pipeline.operations.inspection import inspect_input
    from invopt.runtime.errors import InvoptError
    from invopt.storage.location import Location

    folder = Location.of(data)
    settings = load_settings(config, folder)
    with waiting("Reading"):
        found = inspect_input(folder, as_of, division, settings)
    _print_files(found.split.detected)
    if found.unread:
        console.print("\nColumns not read", style="bold")
        for line in found.unread:
            console.print(f"  {line}")
    _print_rows(found)
    _print_records(found)
    if found.rejects:
        console.print("\nRejected rows", style="bold")
        for line in found.rejects:
            console.print(f"  {line}")
    console.print()
    for warning in found.warnings:
        console.print(f"Warning: {warning}", style="yellow")
    alike = defaultdict(list)
    for name, reason in found.split.refused.items():
        alike[reason].append(name)
    if alike:
        raise InvoptError(
            "\n".join(
                f"Division {', '.join(names)} would not be published. {reason}"
                for reason, names in alike.items()
            )
        )
    console.print(f"The input can be planned as of {found.as_of}.", style="green")


def _print_files(detected: dict[str, str]) -> None:
    alike = defaultdict(list)
    for name, description in detected.items():
        alike[name.partition("/")[0], description].append(name)
    console.print("Files", style="bold")
    for (_, description), names in alike.items():
        others = f" and {len(names) - 1:,} more like it" * (len(names) > 1)
        console.print(f"  {names[0]}{others}: {description}")


def _print_rows(found: "Inspection") -> None:
    from invopt.domain.days import to_date

    chain, counts = found.chain, found.split.counts
    console.print(
        f"\nStores: {len(chain.stores):,}. Divisions: {len(chain.divisions):,}. "
        f"Items: {len(chain.items):,}. Rows of store_items: {counts['store_items_read']:,}."
    )
    first, last = to_date(found.split.first_day), to_date(found.split.end_day - 1)
    console.print(f"History: {first} to {last}.\n")
    rows = [[fate, meaning, f"{counts[fate]:,}"] for fate, meaning in _FATES.items()]
    print_table(
        ["Transactions", "", "Rows"], [*rows, ["read", "", f"{counts['read']:,}"]], labels=2
    )
    if counts["returns"]:
        console.print(
            f"Returns: {counts['returns']:,}, of which {counts['unmatched_returns']:,} exceed the "
            "earlier sales in the window."
        )
    if "older_sales" in counts and found.split.sales_from is not None:
        console.print(
            f"Outside, but used for seasons and events: {counts['older_sales']:,} sales since "
            f"{to_date(found.split.sales_from)}. Rows of that time that are unreadable, or of an "
            f"unknown store or item: {counts['older_unreadable']:,}."
        )


def _print_records(found: "Inspection") -> None:
    from invopt.ingest.tables.optional import RECORD_TABLES

    counts = found.split.counts
    if rows := [
        [spec.name, *(f"{counts[f'{spec.name}_{fate}']:,}" for fate in _RECORD_FATES)]
        for spec in RECORD_TABLES
        if spec.name not in found.missing
    ]:
        console.print()
        print_table(["Table", *_RECORD_FATES.values()], rows, labels=1)
    if found.missing:
        console.print("\nOptional tables that are missing, and what they would bring", style="bold")
        for table, benefit in found.missing.items():
            console.print(f"  {table}: {benefit}")
