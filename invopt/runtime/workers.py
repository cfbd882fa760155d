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

    A job may run twice, so its writes must be idempotent.
    """

    def map(
        self,
        label: str,
        function: Callable[[Shared, Job], Result],
        shared: Shared,
        jobs: Sequence[Job],
    ) -> list[Result]:
        """Raise the first error.

        Args:
            label: Names the jobs in the progress display.
            function: A module's own function, so that it can be pickled.
            shared: What all jobs need. It travels to each worker once.
            jobs: What each call needs besides. Each is pickled, so keep them small.
        """

    def attempt(
        self,
        label: str,
        function: Callable[[Shared, Job], Result],
        shared: Shared,
        jobs: Sequence[Job],
    ) -> list[Result | Failure]:
        """Carry on past jobs that fail.

        Args:
            label, function, shared, jobs: As for `map`.
        """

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
        """See `Workers.map`.

        Args:
            label: Unused: nothing is displayed.
            function, shared, jobs: As there, but nothing is pickled.
        """
        return [function(shared, job) for job in jobs]

    attempt = map

    def count(self) -> int:
        return 1
