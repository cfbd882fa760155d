"""How a step spreads its jobs without knowing who runs them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

Shared = TypeVar("Shared")
Job = TypeVar("Job")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a job that raised or killed its worker."""

    reason: str


class Workers(Protocol):
    """Runs `function(shared, job)` for each job and returns the results in the jobs' order.

    `shared` travels to each worker once. A job may run twice, so its writes must be idempotent.
    `label` names the jobs in the progress display.
    """

    def map(
        self,
        label: str,
        function: Callable[[Shared, Job], Result],
        shared: Shared,
        jobs: Sequence[Job],
    ) -> list[Result]:
        """Raise the first error."""

    def attempt(
        self,
        label: str,
        function: Callable[[Shared, Job], Result],
        shared: Shared,
        jobs: Sequence[Job],
    ) -> list[Result | Failure]:
        """Carry on past jobs that fail."""

    def count(self) -> int:
        """How many jobs can run at once, at present."""


class InProcess:
    """Runs the jobs one after another in this process. Errors are never caught here."""

    def map(
        self,
        label: str,
        function: Callable[[Shared, Job], Result],
        shared: Shared,
        jobs: Sequence[Job],
    ) -> list[Result]:
        return [function(shared, job) for job in jobs]

    attempt = map

    def count(self) -> int:
        return 1
