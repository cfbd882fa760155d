"""A kernel as Python calls it: with a cache that cannot go stale and that mends itself.

Numba's own cache notices a change to a kernel's file but not to a callee in another file. Here
the cache folder is named after the source of the kernel's module and of all it imports from us.
"""

import gc
import hashlib
import pickle
import re
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.serialize import dumps

from invopt.runtime.cache import busy_with, cache_folder
from invopt.runtime.linking import entry_options

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (invopt(?:\.\w+)+) import", re.MULTILINE)
_LONGEST_WAIT_SECONDS = 120  # for another process that compiles the same kernel, and may be frozen


def entry_of(function: Callable[..., Any], options: dict[str, Any], small: bool) -> Any:
    options = {"nogil": True, **entry_options(small), **options}
    root = cache_folder()
    if root is None:
        return numba.njit(function, **options)
    folder = root / _digest(function.__module__)
    # Numba reads this setting once, while it decorates.
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        entry: Any = numba.njit(function, cache=True, **options)
    finally:
        config.CACHE_DIR = previous
    # Numba has no public hook for these. Without these names, as under NUMBA_DISABLE_JIT, the
    # kernel works as Numba made it.
    with suppress(AttributeError):
        entry._cache._cache_file = _CheckedFiles(entry._cache._cache_file)
        entry.compile = _one_at_a_time(entry.compile, folder, function)
    return entry


def _one_at_a_time(
    load_or_compile: Callable[[Any], Any], folder: Path, function: Callable[..., Any]
) -> Callable[[Any], Any]:
    """A second process waits for the first, and then finds the kernel in the cache."""
    lock = folder / f"{function.__name__}.lock"

    def locked(signature: Any) -> Any:
        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # or a time-out: then both compile
                stack.enter_context(FileLock(lock, timeout=_LONGEST_WAIT_SECONDS))
                stack.enter_context(busy_with(function.__module__))
            if gc.isenabled():  # collecting would slow the compiler, and find little
                gc.disable()
                stack.callback(gc.enable)
            return load_or_compile(signature)

    return locked


class _CheckedFiles:
    """One kernel's cache files. A damaged one counts as absent, so Numba compiles again."""

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # damaged bytes can make pickle raise anything
            if (entry := self._files.load(key)) is None:
                return None
            checksum, content = entry
            if zlib.crc32(content) == checksum:  # damaged machine code would crash the process
                return pickle.loads(content)
        self.flush()
        return None

    def save(self, key: Any, code: Any) -> None:
        content = dumps(code)
        with suppress(OSError, EOFError, pickle.UnpicklingError):  # the kernel runs all the same
            self._files.save(key, (zlib.crc32(content), content))

    def flush(self) -> None:
        with suppress(OSError):
            self._files.flush()


@cache
def _digest(module: str) -> str:
    sources: dict[str, bytes] = {}
    waiting = [module, __name__, "invopt.runtime.vector_code"]
    while waiting:
        name = waiting.pop()
        path = _ROOT.joinpath(*name.split(".")).with_suffix(".py")
        if name not in sources and path.is_file():
            sources[name] = path.read_bytes()
            waiting += [found.decode() for found in _IMPORT.findall(sources[name])]
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:16]
