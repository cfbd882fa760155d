"""The `kernel` decorator: Numba with a cache that cannot go stale and that mends itself.

Numba's own cache notices a change to a kernel's file but not to a callee in another file. Here
the cache folder is named after the source of the kernel's module and of all it imports from us.
"""

import hashlib
import pickle
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.core.serialize import dumps

from invopt.runtime.cache import cache_folder

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (invopt(?:\.\w+)+) import", re.MULTILINE)

# Options that cut the time to compile kernels which allocate nothing.
# LEAN drops reference counts, so the caller must keep every array alive. Callees inherit this, as
# they do fastmath: one that returns an array must be inlined, or Python would free it twice.
LEAN = {"_nrt": False, "no_cfunc_wrapper": True}
# INNER also drops the entry from Python, so only other kernels can call these.
INNER = {**LEAN, "no_cpython_wrapper": True}


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile on first call, as `numba.njit(**options)` does, and keep the result on disk."""
    if function is None:
        return partial(kernel, **options)
    options = {"nogil": True, "error_model": "numpy", **options}
    root = cache_folder()
    if root is None:
        return numba.njit(function, **options)
    # Numba reads this setting once, while it decorates.
    config: Any = numba.config
    previous = config.CACHE_DIR
    config.CACHE_DIR = str(root / _digest(function.__module__))
    try:
        compiled: Any = numba.njit(function, cache=True, **options)
    finally:
        config.CACHE_DIR = previous
    # Numba has no public hook for this. Without these names, as under NUMBA_DISABLE_JIT, the
    # kernel works as Numba made it.
    with suppress(AttributeError):
        compiled._cache._cache_file = _CheckedFiles(compiled._cache._cache_file)
    return compiled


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
    waiting = [module, __name__]
    while waiting:
        name = waiting.pop()
        path = _ROOT.joinpath(*name.split(".")).with_suffix(".py")
        if name not in sources and path.is_file():
            sources[name] = path.read_bytes()
            waiting += [found.decode() for found in _IMPORT.findall(sources[name])]
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:16]
