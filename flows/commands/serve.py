"""`invopt serve`."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from invopt.runtime.errors import InvoptError

from ..terminal import console
from .options import Out, option

app = typer.Typer()


@app.command()
def serve(
    out: Out,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")
    ] = 8350,
    host: Annotated[
        str, option("ADDRESS", "Where to listen. Any but loopback needs a secret.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None,
        option("NAME", "Also answer under this host name, as behind a proxy. It needs a secret."),
    ] = None,
    secret_file: Annotated[
        Path | None, option("FILE", "Holds the password. Default: $INVOPT_SERVE_SECRET.")
    ] = None,
) -> None:
    """Show the published results in a browser. Nothing can be changed there."""
    from invopt.reporting.web.access import SECRET_VARIABLE, Access

    secret = _read_secret(secret_file) if secret_file else os.environ.get(SECRET_VARIABLE)
    access = Access.of(host, allow_host or [], secret)

    from invopt.reporting.web.server import serve as run_server
    from invopt.storage.location import Location

    with suppress(KeyboardInterrupt):
        run_server(Location.of(out), access, port, console.print)


def _read_secret(file: Path) -> str:
    try:
        return file.read_text("utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "not UTF-8 text"
        raise InvoptError(f"--secret-file {file}: {cause}. Name a file with the secret.") from None
