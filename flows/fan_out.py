"""Spreads jobs over a Dask cluster as plain futures: a Prefect task for each store is too slow."""

import pickle
import time
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker, get_worker

import invopt
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Failure, Job, Result, Shared

from .faults import is_storage_fault
from .terminal import counting


class WrongVersion(InvoptError):
    """A worker that joined after the check at the start has another invopt."""


@dataclass(frozen=True)
class DaskWorkers:
    """The `invopt.workers.Workers` of a flow."""

    client: Client
    wait_seconds: float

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

        def settle(at: int, future: Future) -> None:
            try:
                results[at] = pickle.loads(future.result())
            except KilledWorker:
                killed.append(at)
                return
            except Exception as error:
                # A full disk or a lost connection is not this job's fault, and ends the stage.
                if not tolerant or is_storage_fault(error) or isinstance(error, WrongVersion):
                    raise
                results[at] = Failure(f"{type(error).__name__}: {error}")
            advance()

        with counting(label, len(jobs)) as advance:
            self._spread(function, payload, dict(enumerate(jobs)), settle)
            if len(killed) > 1:
                # Dask blames every job that waited on a dying worker. Alone, the innocent pass.
                suspects, killed = killed, []
                for at in suspects:
                    self._spread(function, payload, {at: jobs[at]}, settle)
            for at in killed:
                reason = "it killed its worker every time. Most often a worker lacks memory."
                if not tolerant:
                    raise ChildProcessError(f"{label}, job {at + 1}: {reason}")
                results[at] = Failure(reason)
                advance()
        return [results[at] for at in range(len(jobs))]

    def _spread(
        self,
        function: Callable[..., Any],
        payload: bytes,
        jobs: dict[int, Any],
        settle: Callable[[int, Future], None],
    ) -> None:
        token = uuid.uuid4().hex
        # Made by a task and not scattered, so that Dask can make it again if all workers die.
        # It stays bytes: Dask would pickle a live object for another worker even while a job
        # fills its caches, and after that error it waits for ever.
        shared = self.client.submit(bytes, payload, key=f"shared-{token}")
        name = function.__name__.strip("_")
        # Pickled, because Dask would look inside a job for keys and tasks.
        futures = self.client.map(
            _call,
            [pickle.dumps((function, job)) for job in jobs.values()],
            key=[f"{name}-{token}{at:08x}" for at in jobs],
            payload=shared,
            token=token,
            version=invopt.__version__,
        )
        pending = {future.key: (at, future) for at, future in zip(jobs, futures, strict=True)}
        finished: SimpleQueue[Any] = SimpleQueue()
        for future in futures:
            future.add_done_callback(lambda done: finished.put(done.key))
        try:
            while pending:
                at, future = pending.pop(self._next(finished))
                settle(at, future)
                future.release()  # or Dask would run the job again when its worker dies
        finally:
            self.client.cancel([shared, *(future for _, future in pending.values())])

    def _next(self, finished: "SimpleQueue[Any]") -> Any:
        """Wait for a job to end, but not for ever on a cluster that has lost all its workers."""
        last_seen = time.monotonic()
        while True:
            try:
                return finished.get(timeout=min(5, self.wait_seconds))
            except Empty:
                if self.client.nthreads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > self.wait_seconds:
                    raise ConnectionError("The Dask cluster has lost all its workers") from None


def _call(work: bytes, payload: bytes, token: str, version: str) -> bytes:
    if version != invopt.__version__:
        raise WrongVersion(
            f"Worker {get_worker().address} has invopt {invopt.__version__}, not {version}. "
            "Install the same version."
        )
    function, job = pickle.loads(work)
    return pickle.dumps(function(_shared(token, payload), job))


@lru_cache(maxsize=2)
def _shared(token: str, payload: bytes) -> Any:
    """One object for a worker's jobs of one stage. The token keeps it from a later stage."""
    return pickle.loads(payload)
