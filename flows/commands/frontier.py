"""The command that draws stock against service."""

import typer

app = typer.Typer()
