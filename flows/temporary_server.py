"""A Prefect server that lives as long as the command that needs it, however that command ends."""

import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO

from invopt.runtime.cache import cache_folder

from .quick_start import importing

_SETTINGS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",  # see _make_database
}
_ASKED_FOR = ("/admin", "/csrf-token", "/flows", "/flow_runs", "/events", "/logs", "/artifacts")
START_SECONDS = 300.0  # it takes about 20 on a first run


@contextmanager
def temporary_server() -> Iterator[Callable[[], str]]:
    """Start the server, and yield a function that waits for it and returns its API's URL."""
    inherited = {name: text for name, text in os.environ.items() if not name.startswith("PREFECT_")}
    # A home of its own, or two first runs at once would race to migrate a shared database.
    with (
        tempfile.TemporaryDirectory(prefix="invopt-prefect-", ignore_cleanup_errors=True) as home,
        (Path(home) / "server.log").open("w+") as log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, home],
            env={**inherited, **_SETTINGS, "PREFECT_HOME": home},
            cwd=home,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            # So that Ctrl-C stops the flow first. Windows knows only the flag, others the session.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        ) as server,
    ):
        assert server.stdin is not None
        if hasattr(os, "register_at_fork"):  # a copy of this process must not keep the server up
            os.register_at_fork(after_in_child=server.stdin.close)
        yield partial(_await_url, server, log)


def _await_url(server: "subprocess.Popen[bytes]", log: IO[str]) -> str:
    assert server.stdout is not None
    limit = threading.Timer(START_SECONDS, server.kill)
    limit.start()
    try:
        port = server.stdout.readline().strip()
    finally:
        limit.cancel()
    if not port:
        log.seek(0)
        cause = log.read().strip().rpartition("\n")[2] or f"silent for {START_SECONDS:g} s"
        raise ChildProcessError(
            f"The temporary Prefect server did not start ({cause}). Repeat the command, or set "
            "PREFECT_API_URL to a running server."
        )
    return f"http://127.0.0.1:{int(port)}/api"


def _serve(home: str) -> None:
    threading.Thread(target=_end_with_parent, args=(home,), daemon=True).start()
    with importing():
        import uvicorn
        from prefect.server.api import server

        # FastAPI builds each router when a request first passes it, which takes a second for all.
        if routers := getattr(server, "API_ROUTERS", None):
            server.API_ROUTERS = tuple(sorted(routers, key=lambda r: r.prefix not in _ASKED_FOR))
        _make_database(Path(home) / "prefect.db")
        # Without the services that schedule, automate and tidy up: nobody is left to see that.
        app = server.create_app(ephemeral=True, webserver_only=True)
    listener = socket.create_server(("127.0.0.1", 0))

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                print(listener.getsockname()[1], flush=True)

    Server(uvicorn.Config(app, log_level="error")).run([listener])


def _make_database(file: Path) -> None:
    """Prefect's migrations take longer than all the rest of the start, so their result is kept."""
    import asyncio

    import prefect
    from prefect.server.database import provide_database_interface

    kept = folder / f"prefect-{prefect.__version__}.db" if (folder := cache_folder()) else None
    if kept and _is_whole(kept):
        shutil.copyfile(kept, file)
        return
    asyncio.run(provide_database_interface().create_db())
    if kept:
        from invopt.storage.location import Location

        with suppress(OSError), closing(sqlite3.connect(file)) as database:
            Location.of(kept).write_bytes(database.serialize())


def _is_whole(file: Path) -> bool:
    try:
        with closing(sqlite3.connect(f"{file.absolute().as_uri()}?immutable=1", uri=True)) as kept:
            return bool(kept.execute("SELECT version_num FROM alembic_version").fetchall()) and (
                kept.execute("PRAGMA quick_check").fetchall() == [("ok",)]
            )
    except sqlite3.Error:
        return False


def _end_with_parent(home: str) -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the parent closes the pipe, or dies
    shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    _serve(sys.argv[1])
