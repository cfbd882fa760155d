"""A Prefect server that lives as long as the command that needs it, however that command ends."""

import gc
import io
import os
import runpy
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import IO

from invopt.runtime.cache import cache_folder

_SETTINGS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_LOGGING_LEVEL": "ERROR",
}
# On any free port, and without the services that schedule, automate and tidy up.
_COMMAND = "prefect server start --host 127.0.0.1 --port 0 --no-ui --no-services"
START_SECONDS = 300.0  # it takes about 20 on a first run


@contextmanager
def temporary_server() -> Iterator[Callable[[], str]]:
    """Start the server, and yield a function that waits for it and returns its API's URL."""
    inherited = {name: text for name, text in os.environ.items() if not name.startswith("PREFECT_")}
    # A home of its own, or two first runs at once would race to migrate a shared database.
    # A TemporaryDirectory would remove itself at exit, while the server may still be in use.
    home = tempfile.mkdtemp(prefix="invopt-prefect-")
    with (
        ExitStack() as last,
        (Path(home) / "server.log").open("w+") as log,
        subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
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
        last.callback(shutil.rmtree, home, ignore_errors=True)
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


def serve() -> None:
    """The server's process: Prefect's own command, which a thread watches."""
    home = Path(os.environ["PREFECT_HOME"])
    threading.Thread(target=_end_with_parent, args=(home,), daemon=True).start()
    # Prefect's migrations take longer than all the rest of the start, so their result is kept.
    database = home / "prefect.db"
    kept = folder / f"prefect-{version('prefect')}.db" if (folder := cache_folder()) else None
    if kept and _is_whole(kept):
        shutil.copyfile(kept, database)
        os.environ["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = "false"
        kept = None
    threading.Thread(target=_announce, args=(sys.stdout, database, kept), daemon=True).start()
    sys.stdout = io.StringIO()  # for Prefect's greeting
    sys.argv = _COMMAND.split()
    gc.disable()  # until `_announce`: see `quick_start.importing`
    runpy.run_module("prefect", run_name="__main__")


def _announce(parent: IO[str], database: Path, copy: Path | None) -> None:
    """Once the server listens, copy its database, which holds no run yet, and tell its port."""
    import psutil

    process = psutil.Process()
    while not (sockets := [s for s in process.net_connections() if s.status == psutil.CONN_LISTEN]):
        time.sleep(0.1)
    gc.freeze()
    gc.enable()
    if copy:
        from invopt.storage.location import Location

        with suppress(OSError, sqlite3.Error), closing(sqlite3.connect(database)) as migrated:
            Location.of(copy).write_bytes(migrated.serialize())
    print(sockets[0].laddr.port, file=parent, flush=True)


def _is_whole(file: Path) -> bool:
    try:
        with closing(sqlite3.connect(f"{file.absolute().as_uri()}?immutable=1", uri=True)) as kept:
            has_tables = kept.execute("SELECT 1 FROM sqlite_master").fetchone() is not None
            return has_tables and kept.execute("PRAGMA quick_check").fetchall() == [("ok",)]
    except sqlite3.Error:
        return False


def _end_with_parent(home: Path) -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the parent closes the pipe, or dies
    shutil.rmtree(home, ignore_errors=True)
    os._exit(0)
