"""Spreads jobs over a Dask cluster as plain futures: a Prefect task for each store is too slow."""

import pickle
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from distributed import KilledWorker, get_worker

import invopt
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Failure, Job, Result, Shared

from ..faults import is_storage_fault
from ..terminal import counting
from .supervision import Stalled, Supervisor

# Dask spends some 4 ms on a task, a tenth of a store's time, so many jobs travel in batches.
_BATCH_JOBS = 8
_BATCHES_A_THREAD = 32  # at least, so that the workers end together


class WrongVersion(InvoptError):
    """A worker that joined after the check at the start has another invopt."""


@dataclass(frozen=True)
class DaskWorkers:
    """The `invopt.runtime.workers.Workers` of a flow."""

    supervisor: Supervisor

    def map(
        self,
        label: str,
        function: Callable[[Shared, Job], Result],
        shared: Shared,
        jobs: Sequence[Job],
    ) -> list[Result]:
        return self._run(label, function, shared, jobs, tolerant=False)

    def attempt(
        self,
        label: str,
        function: Callable[[Shared, Job], Result],
        shared: Shared,
        jobs: Sequence[Job],
    ) -> list[Result | Failure]:
        return self._run(label, function, shared, jobs, tolerant=True)

    def count(self) -> int:
        return sum(self.supervisor.ask(self.supervisor.client.nthreads).values())

    def _run(
        self,
        label: str,
        function: Callable[..., Any],
        shared: Any,
        jobs: Sequence[Any],
        tolerant: bool,
    ) -> list[Any]:
        if not jobs:
            return []
        results: dict[int, Any] = {}
        killed: list[int] = []
        payload = pickle.dumps(shared)

        def settle(batch: Sequence[int], found: list[Any]) -> None:
            for at, result in zip(batch, found, strict=True):
                results[at] = result
                advance()

        def unsettled() -> list[int]:
            return sorted(set(range(len(jobs))) - {*results, *killed})

        def spread(chosen: Sequence[int], size: int = 1) -> None:
            """Jobs of a batch that fails stay unsettled, so that each can be tried alone."""
            batches = [chosen[at : at + size] for at in range(0, len(chosen), size)]
            work = [[jobs[at] for at in batch] for batch in batches]
            try:
                with closing(self._outcomes(function, payload, work)) as outcomes:
                    for number, outcome in outcomes:
                        batch = batches[number]
                        try:
                            settle(batch, pickle.loads(outcome.result()))
                        except KilledWorker:
                            if size == 1:
                                killed.extend(batch)
                        except Exception as error:
                            # A full disk or a lost connection is not one job's fault.
                            general = is_storage_fault(error) or isinstance(error, WrongVersion)
                            if general or not tolerant:
                                raise
                            if size == 1:
                                settle(batch, [Failure(f"{type(error).__name__}: {error}")])
            except Stalled as error:
                # A few last jobs that hang are their own failure. Anything more is the cluster's.
                if not (tolerant and results and error.all_started):
                    raise Stalled(f"{label}: {error}") from None
                if size == 1:
                    hung = sorted(set(chosen).intersection(unsettled()))
                    settle(hung, [Failure(str(error))] * len(hung))

        with counting(label, len(jobs)) as advance:
            if (size := self._batch_size(len(jobs))) > 1:
                spread(unsettled(), size)
            if left := unsettled():
                spread(left)
            if len(killed) > 1:
                # Dask blames every job that waited on a dying worker. Alone, the innocent pass.
                suspects = killed.copy()
                killed.clear()
                for at in suspects:
                    spread([at])
            for at in killed:
                reason = "it killed its worker every time. Most often a worker lacks memory."
                if not tolerant:
                    raise ChildProcessError(f"{label}, job {at + 1}: {reason}")
                settle([at], [Failure(reason)])
        return [results[at] for at in range(len(jobs))]

    def _batch_size(self, jobs: int) -> int:
        if jobs < 2 * _BATCHES_A_THREAD:
            return 1
        threads = self.count()
        # A cluster that has no worker yet may be about to get many.
        return min(jobs // (threads * _BATCHES_A_THREAD), _BATCH_JOBS) if threads else 1

    def _outcomes(
        self, function: Callable[..., Any], payload: bytes, batches: list[list[Any]]
    ) -> Generator[tuple[int, Future[bytes]]]:
        self.count()  # a scheduler may also be lost between two stages
        client = self.supervisor.client
        name = function.__name__.strip("_")
        token = uuid.uuid4().hex
        # Made by a task and not scattered, so that Dask can make it again if all workers die.
        # It stays bytes: Dask would pickle a live object for another worker even while a job
        # fills its caches, and after that error it waits for ever.
        shared = client.submit(bytes, payload, key=f"shared-{token}")
        # Pickled, because Dask would look inside a job for keys and tasks.
        futures = client.map(
            _call,
            [pickle.dumps((function, batch)) for batch in batches],
            key=[f"{name}-{token}{at:08x}" for at in range(len(batches))],
            payload=shared,
            token=token,
            version=invopt.__version__,
        )
        try:
            yield from self.supervisor.outcomes(futures)
        finally:
            shared.release()


def _call(work: bytes, payload: bytes, token: str, version: str) -> bytes:
    if version != invopt.__version__:
        raise WrongVersion(
            f"Worker {get_worker().address} has invopt {invopt.__version__}, not {version}. "
            "Install the same version."
        )
    function, jobs = pickle.loads(work)
    shared = _shared(token, payload)
    return pickle.dumps([function(shared, job) for job in jobs])


@lru_cache(maxsize=2)
def _shared(token: str, payload: bytes) -> Any:
    """One object for a worker's jobs of one stage. The token keeps it from a later stage."""
    return pickle.loads(payload)
