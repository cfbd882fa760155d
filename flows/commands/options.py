"""Flags that several commands share, and what they name."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from invopt.domain.settings.load import Settings
    from invopt.ingest.source import Source
    from invopt.publishing.output import Output
    from invopt.storage.location import Location


def _parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it as 2026-01-05.") from None


def option(metavar: str, meaning: str, *flag: str) -> Any:
    return typer.Option(*flag, metavar=metavar, help=meaning)


def date_option(flag: str, meaning: str) -> Any:
    return typer.Option(flag, parser=_parse_date, metavar="DATE", help=meaning)


Data = Annotated[str, option("DIR", "Folder, URL or database URL of the input tables.")]
Out = Annotated[str, option("DIR", "Folder or URL of the results.")]
AsOf = Annotated[date | None, date_option("--as-of", "First day on which the policies apply.")]
Config = Annotated[str | None, option("FILE", "Settings, as TOML.")]
Divisions = Annotated[
    list[str] | None, option("ID", "Only this division. Repeat it for more.", "--division")
]
Method = Annotated[str | None, option("NAME", "expected (default) or paper.")]
Scheduler = Annotated[
    str | None, option("ADDRESS", "A running Dask scheduler. Default: a local cluster.")
]


def open_input(
    data: str,
    config: str | None,
    divisions: list[str] | None = None,
    method: str | None = None,
    as_of: date | None = None,
) -> tuple["Location", "Source", "Settings", list[str]]:
    """Open what the flags name. That finds plain mistakes before a server or a cluster starts."""
    from invopt.domain.settings.load import load_settings
    from invopt.domain.stores import choose_divisions
    from invopt.ingest.source import open_source
    from invopt.storage.location import Location

    folder = Location.of(data)
    settings = load_settings(config, folder, method)
    source = open_source(folder, settings, as_of)
    return folder, source, settings, choose_divisions(divisions, source.chain.divisions)


def open_output(out: str) -> "Output":
    from invopt.publishing.output import Output

    return Output.open(out)
