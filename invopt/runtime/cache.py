"""Where invopt keeps what is slow to make and safe to delete."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path


@cache
def cache_folder() -> Path | None:
    """Return a folder that can be written, or None: every process then makes its own."""
    try:
        home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        folder = Path(home or Path.home() / ".cache") / "invopt"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder


@contextmanager
def busy_with(module: str) -> Iterator[None]:
    """Tell this machine's other processes that a kernel of the module is being made ready."""
    if (folder := cache_folder()) is None:
        yield
        return
    mark = folder / f"{module}.{os.getpid()}.busy"
    mark.touch()
    try:
        yield
    finally:
        with suppress(OSError):
            mark.unlink()


def busy_since(moment: float) -> set[str]:
    """The modules that `busy_with` has named since then. A killed process leaves an older mark."""
    folder, modules = cache_folder(), set()
    for mark in folder.glob("*.busy") if folder else ():
        with suppress(OSError):
            if mark.stat().st_mtime >= moment:
                modules.add(mark.name.rsplit(".", 2)[0])
    return modules
