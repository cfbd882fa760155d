"""The `kernel` decorator: a function that Numba compiles on first use, once for each machine."""

import inspect
import threading
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import numpy as np

from invopt.runtime.cache import kernel_folder

# Kernels that Numba has not been told of: each as others call it, its code and its options. They
# wait here so that a process that calls no kernel does not import Numba.
_undeclared: list[tuple[Callable[..., Any], Callable[..., Any], dict[str, Any]]] = []
_compiling = threading.Lock()


def kernel(
    function: Callable[..., Any] | None = None,
    /,
    *,
    fastmath: bool | set[str] = False,
    inline: str = "never",
) -> Any:
    """Compile a function for Python and for other kernels. It releases the GIL, and divides by
    zero as NumPy does.

    Args:
        function: Left out where options are given, as in `@kernel(fastmath=True)`.
        fastmath: Lets LLVM reorder floating-point sums, or names the LLVM flags to allow.
        inline: "always" makes LLVM copy the function into each kernel that calls it.
    """
    if function is None:
        return partial(kernel, fastmath=fastmath, inline=inline)
    options = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": fastmath,
        "forceinline": inline == "always",
    }
    parameters = inspect.signature(function)
    compiled: dict[Any, Callable[..., Any]] = {}

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        if kwargs or len(args) != len(parameters.parameters):
            bound = parameters.bind(*args, **kwargs)
            bound.apply_defaults()
            args = bound.args
        key = _type_key(args)
        if key not in compiled:
            compiled[key] = _compile(function, options, args)
        return compiled[key](*args)

    _undeclared.append((call, function, options))
    return call


def _type_key(value: Any) -> Any:
    """A key that differs where Numba's types differ, and is quicker to find."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.behaved
    if isinstance(value, tuple):
        return type(value), *map(_type_key, value)
    if isinstance(value, np.generic):
        return value.dtype
    if isinstance(value, int | float | None):
        return type(value)
    import numba

    return numba.typeof(value)


def _compile(function: Callable[..., Any], options: dict[str, Any], args: tuple[Any, ...]) -> Any:
    """Load the machine code for arguments of these types, or make and store it."""
    import numba

    from invopt.runtime.extending import declare

    with _compiling:
        while _undeclared:
            declare(*_undeclared.pop())
        signature = tuple(map(numba.typeof, args))
        try:
            with kernel_folder(function, f"{numba.__version__} {signature}") as folder:
                config: Any = numba.config  # holds NUMBA_CACHE_DIR
                previous = config.CACHE_DIR
                config.CACHE_DIR = str(folder)
                try:
                    return numba.njit(signature, cache=True, **options)(function)
                finally:
                    config.CACHE_DIR = previous
        except OSError:  # no folder can be written, or the disk is full
            return numba.njit(signature, **options)(function)
