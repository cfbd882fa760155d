"""How a pipeline runs its stages without knowing who retries and times them."""

from collections.abc import Callable
from typing import ParamSpec, Protocol, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class StageRunner(Protocol):
    seconds: dict[str, float]  # that each stage took, by its function's name

    def __call__(
        self,
        function: Callable[Arguments, Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        """Call the function, and return its result."""
        return function(*args, **kwargs)


class DirectStages(StageRunner):
    """Calls each stage once, and does not time it."""

    def __init__(self) -> None:
        self.seconds = {}
