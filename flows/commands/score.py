"""The command that scores published weeks."""

import typer

app = typer.Typer()
