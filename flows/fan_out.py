"""Spreads jobs over a Dask cluster as plain futures: a Prefect task for each store is too slow."""

import pickle
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from distributed import KilledWorker, get_worker

import invopt
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Failure, Job, Result, Shared

from .faults import is_storage_fault
from .supervision import Stalled, Supervisor
from .terminal import counting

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
        return sum(self.supervisor.ask("ncores").values())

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
        name, payload = function.__name__.strip("_"), pickle.dumps(shared)

        def ends_stage(error: Exception) -> bool:
            # A full disk or a lost connection is not one job's fault.
            return not tolerant or is_storage_fault(error) or isinstance(error, WrongVersion)

        def settle(at: int, future: Future[bytes]) -> None:
            try:
                results[at] = pickle.loads(future.result())
            except KilledWorker:
                killed.append(at)
                return
            except Exception as error:
                if ends_stage(error):
                    raise
                results[at] = Failure(f"{type(error).__name__}: {error}")
            advance()

        def settle_batch(first: int, future: Future[bytes]) -> None:
            try:
                found = pickle.loads(future.result())
            except Exception as error:
                if not isinstance(error, KilledWorker) and ends_stage(error):
                    raise
                return  # its jobs run again one by one, so that only the guilty one fails
            for at, result in enumerate(found, first):
                results[at] = result
                advance()

        def spread_batches(size: int) -> None:
            batches = {at: jobs[at : at + size] for at in range(0, len(jobs), size)}
            try:
                self._spread(partial(_each, function), name, payload, batches, settle_batch)
            except Stalled as error:
                if not (tolerant and results and error.all_started):
                    raise Stalled(f"{label}: {error}") from None

        def spread(chosen: Sequence[int]) -> None:
            try:
                self._spread(function, name, payload, {at: jobs[at] for at in chosen}, settle)
            except Stalled as error:
                # A few last jobs that hang are their own failure. Anything more is the cluster's.
                if not (tolerant and results and error.all_started):
                    raise Stalled(f"{label}: {error}") from None
                for at in set(chosen) - {*results, *killed}:
                    results[at] = Failure(str(error))
                    advance()

        with counting(label, len(jobs)) as advance:
            if (size := self._batch_size(len(jobs))) > 1:
                spread_batches(size)
            if left := [at for at in range(len(jobs)) if at not in results]:
                spread(left)
            if len(killed) > 1:
                # Dask blames every job that waited on a dying worker. Alone, the innocent pass.
                suspects, killed = killed, []
                for at in suspects:
                    spread([at])
            for at in killed:
                reason = "it killed its worker every time. Most often a worker lacks memory."
                if not tolerant:
                    raise ChildProcessError(f"{label}, job {at + 1}: {reason}")
                results[at] = Failure(reason)
                advance()
        return [results[at] for at in range(len(jobs))]

    def _batch_size(self, jobs: int) -> int:
        if jobs < 2 * _BATCHES_A_THREAD:
            return 1
        threads = self.count()
        # A cluster that has no worker yet may be about to get many.
        return min(jobs // (threads * _BATCHES_A_THREAD), _BATCH_JOBS) if threads else 1

    def _spread(
        self,
        function: Callable[..., Any],
        name: str,
        payload: bytes,
        jobs: dict[int, Any],
        settle: Callable[[int, Future[bytes]], None],
    ) -> None:
        self.supervisor.ask("ncores")  # a scheduler may also be lost between two stages
        client, token = self.supervisor.client, uuid.uuid4().hex
        # Made by a task and not scattered, so that Dask can make it again if all workers die.
        # It stays bytes: Dask would pickle a live object for another worker even while a job
        # fills its caches, and after that error it waits for ever.
        shared = client.submit(bytes, payload, key=f"shared-{token}")
        # Pickled, because Dask would look inside a job for keys and tasks.
        futures = client.map(
            _call,
            [pickle.dumps((function, job)) for job in jobs.values()],
            key=[f"{name}-{token}{at:08x}" for at in jobs],
            payload=shared,
            token=token,
            version=invopt.__version__,
        )
        positions = list(jobs)
        try:
            with closing(self.supervisor.outcomes(futures)) as outcomes:
                for number, outcome in outcomes:
                    settle(positions[number], outcome)
        finally:
            shared.release()


def _each(
    function: Callable[[Shared, Job], Result], shared: Shared, jobs: Sequence[Job]
) -> list[Result]:
    return [function(shared, job) for job in jobs]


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
