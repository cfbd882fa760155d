"""The command that shows the results in a browser."""

import typer

app = typer.Typer()
