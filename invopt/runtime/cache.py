"""Where invopt keeps what is slow to make and safe to delete: above all, compiled kernels."""

import hashlib
import inspect
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (invopt[.\w]*) import (\([^)]*\)|.*)", re.MULTILINE)
_LONGEST_WAIT_SECONDS = 120  # for another process that compiles the same kernel, and may be frozen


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
def kernel_folder(function: Callable[..., Any], variant: str) -> Iterator[Path]:
    """Lend the folder for one kernel's machine code to one process at a time.

    Numba notices neither a change to a callee in another file nor a damaged cache file, which can
    crash the process. So the folder is named after all the source that the kernel can reach, and is
    emptied unless it has the checksum with which it was left.

    Raises:
        OSError: No folder can be written.
    """
    from filelock import FileLock

    if (root := cache_folder()) is None:
        raise PermissionError("No cache folder can be written.")
    name = f"{function.__name__}-{_digest([variant.encode(), sys.version.encode()])}"
    folder = root / _source_digest(Path(inspect.getfile(function))) / name
    checksum = folder.with_suffix(".sum")
    folder.mkdir(parents=True, exist_ok=True)

    def contents() -> bytes:
        return _digest(file.read_bytes() for file in sorted(folder.rglob("*.nb[ic]"))).encode()

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # or a time-out: then both compile
            stack.enter_context(FileLock(f"{folder}.lock", timeout=_LONGEST_WAIT_SECONDS))
        stack.enter_context(busy_with(function.__module__))
        if not checksum.exists() or checksum.read_bytes() != contents():
            shutil.rmtree(folder, ignore_errors=True)
        yield folder
        checksum.write_bytes(contents())


@cache
def _source_digest(file: Path) -> str:
    """Of this file, of the code that compiles it, and of all that these import from invopt."""
    sources: dict[Path, str] = {}
    waiting = [file, *(Path(__file__).with_name(name) for name in ("compiling.py", "extending.py"))]
    while waiting:
        path = waiting.pop()
        if path not in sources and path.is_file():
            sources[path] = path.read_text("utf-8")
            for module, names in _IMPORT.findall(sources[path]):
                imported = _ROOT.joinpath(*module.split("."))
                waiting.append(imported.with_suffix(".py"))
                if imported.is_dir():
                    waiting += [imported / f"{name}.py" for name in re.findall(r"\w+", names)]
    return _digest(source.encode() for source in sources.values())


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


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
    """The modules that `busy_with` has named lately. A killed process leaves an older mark.

    Args:
        moment: Seconds since the epoch. Older marks are ignored.
    """
    folder, modules = cache_folder(), set()
    for mark in folder.glob("*.busy") if folder else ():
        with suppress(OSError):
            if mark.stat().st_mtime >= moment:
                modules.add(mark.name.rsplit(".", 2)[0])
    return modules
