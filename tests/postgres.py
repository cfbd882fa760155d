"""A real PostgreSQL server on loopback, which asks for a password."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.running import eventually, free_port

PASSWORD = "s3cret-of-the-chain"


def programs():
    """The folder of the server's programs, which Debian keeps off the PATH; or None."""
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    return found and Path(found).resolve().parent


@contextmanager
def postgres_server():
    """Yield its URL, without the password."""
    user = "nobody" if hasattr(os, "geteuid") and not os.geteuid() else None  # it refuses root
    with tempfile.TemporaryDirectory(prefix="invopt-postgres-") as name:
        folder, port = Path(name), str(free_port())
        (folder / "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)
        options = {
            "user": user,
            "cwd": folder,
            "stdout": subprocess.DEVNULL,
            "stderr": subprocess.DEVNULL,
        }
        setup = ["-U", "planner", "-A", "scram-sha-256", "--pwfile", "password", "-E", "UTF8", "-N"]
        subprocess.run(
            [programs() / "initdb", *setup, "--no-locale", "data"], check=True, **options
        )
        listen = ["-h", "127.0.0.1", "-p", port]
        server = subprocess.Popen(
            [programs() / "postgres", "-D", "data", *listen, "-k", "", "-F"], **options
        )
        try:
            ready = [programs() / "pg_isready", *listen]
            eventually(lambda: not subprocess.call(ready, **options), "PostgreSQL did not start")
            yield f"postgresql://planner@127.0.0.1:{port}/postgres"
        finally:
            server.send_signal(signal.SIGQUIT)
            server.wait()
