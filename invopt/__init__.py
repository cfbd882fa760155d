"""Weekly replenishment planning for pharmacy and grocery chains.

The names in `__all__` are the whole public Python interface. Submodules are internal.
"""

from typing import TYPE_CHECKING, Any

from invopt.runtime.errors import InvoptError

if TYPE_CHECKING:
    from invopt.api import Plan, optimize, plan, read

__version__ = "0.4.0"
__all__ = ["InvoptError", "Plan", "__version__", "optimize", "plan", "read"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `invopt --help` does not wait for Numba and pandas.
    if name in ("Plan", "optimize", "plan", "read"):
        from invopt import api

        return getattr(api, name)
    raise AttributeError(f"module 'invopt' has no attribute {name!r}")
