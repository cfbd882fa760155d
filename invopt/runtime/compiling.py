"""The `kernel` decorator: a function that Numba compiles on first use, once for each machine."""

from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from typing import Any

# For kernels that allocate nothing. It drops reference counts, which cost time to compile and to
# run, so the caller must keep every array alive. Callees inherit it: one that returns an array must
# be inlined, or Python would free that array twice.
LEAN = {"_nrt": False}


class Kernel:
    """Python calls its `entry`, which is kept on disk. Other kernels link it into their code.

    Both are made on first use, so a process that calls no kernel does not import Numba.
    """

    def __init__(
        self, function: Callable[..., Any], options: dict[str, Any], small: bool = False
    ) -> None:
        update_wrapper(self, function)
        # By these two names, Numba finds what it needs for inline="always".
        self.py_func = function
        self.targetoptions = {"error_model": "numpy", "fastmath": False, **options}
        self._small = small

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.entry(*args, **kwargs)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    @cached_property
    def entry(self) -> Any:
        from invopt.runtime.entries import entry_of

        return entry_of(self.py_func, self.targetoptions, self._small)

    @cached_property
    def _numba_type_(self) -> Any:
        from invopt.runtime.linking import callee_of

        return callee_of(self.py_func, self.targetoptions)


def kernel(
    function: Callable[..., Any] | None = None, /, *, small: bool = False, **options: Any
) -> Any:
    """Takes the options of `numba.njit`.

    `small` suits a large program whose loops are short or already vectorised: LLVM then leaves
    them as they are, and compiles it about a third faster.
    """
    if function is None:
        return partial(kernel, small=small, **options)
    return Kernel(function, options, small)
