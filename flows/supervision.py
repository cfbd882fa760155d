"""Waits for Dask futures, restarts the workers that hold them up, and never waits without end."""

import asyncio
import time
import uuid
from collections.abc import Awaitable, Callable, Generator, Sequence
from concurrent import futures as local
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future

from invopt.domain.settings.operations import ClusterSettings
from invopt.runtime.errors import InvoptError

from .terminal import errors

POLL_SECONDS = 5.0
KILL_SECONDS = 10.0  # for a nanny to end its worker, before the scheduler drops both
PAUSED_RESTARTS = 3  # in a row that did not help
JOBS_THAT_HELP = 5  # for each restarted worker: one with too little memory still ends a job or two


class ClusterFault(InvoptError):
    """The cluster cannot finish a stage, and repeating the stage would not help."""


class Stalled(ClusterFault):
    """No job ended in time, even after a restart of the workers."""

    def __init__(self, message: str, all_started: bool = False) -> None:
        super().__init__(message)
        self.all_started = all_started  # no job is left that still waits for a worker


class NoWorkers(ConnectionError):
    """Worth another try: a cluster may get its workers back."""


@dataclass
class _Lull:
    """The time since a job last ended."""

    since: float = field(default_factory=time.monotonic)  # or since the last restart for a stall
    workers_seen: float = field(default_factory=time.monotonic)
    heartbeats: dict[str, float] = field(default_factory=dict)  # each worker's first in this lull
    paused: set[str] = field(default_factory=set)
    stalled_before: bool = False


@dataclass
class _Restarts:
    """Those of paused workers, within one stage."""

    in_vain: int = 0
    helped_below: int = 0  # the last one helped if fewer jobs than this are left


@dataclass(frozen=True)
class Supervisor:
    client: Client
    settings: ClusterSettings

    def outcomes(self, futures: Sequence[Future]) -> Generator[tuple[int, local.Future[Any]]]:
        """Yield each future's position and its result or error, as they arrive."""
        # Fetched in the background, because a worker can also freeze while it holds a result.
        pending = {self.start(future.result): at for at, future in enumerate(futures)}
        arrived: SimpleQueue[local.Future[Any]] = SimpleQueue()
        for fetch in pending:
            fetch.add_done_callback(arrived.put)
        lull, restarts = _Lull(), _Restarts()
        try:
            while pending:
                try:
                    fetch = arrived.get(timeout=min(POLL_SECONDS, self.settings.wait_seconds))
                except Empty:
                    self._inspect(lull, restarts, [futures[at] for at in pending.values()])
                    continue
                if fetch.cancelled() or isinstance(fetch.exception(), local.CancelledError):
                    raise self._scheduler_lost()
                at = pending.pop(fetch)
                futures[at].release()  # or Dask would run the job again when its worker dies
                yield at, fetch
                lull = _Lull()
        finally:
            for fetch, at in pending.items():
                fetch.cancel()
                futures[at].release()

    def start(self, call: Callable[[], Awaitable[Any]]) -> local.Future[Any]:
        """Make a call on the client's event loop, where Dask's methods do not block."""

        async def awaited() -> Any:
            return await call()

        loop: Any = self.client.loop
        return asyncio.run_coroutine_threadsafe(awaited(), loop.asyncio_loop)

    def ask(self, question: str, *, extra_seconds: float = 0, **arguments: Any) -> Any:
        """Call a handler of the scheduler. The client's own methods wait for it without limit."""
        scheduler = self.client.scheduler
        if scheduler is None or self.client.status != "running":
            raise self._scheduler_lost()
        answer = self.start(lambda: getattr(scheduler, question)(**arguments))
        try:
            return answer.result(self.settings.wait_seconds + extra_seconds)
        except (OSError, local.CancelledError):
            answer.cancel()
            raise self._scheduler_lost() from None

    def _inspect(self, lull: _Lull, restarts: _Restarts, pending: list[Future]) -> None:
        workers = self.ask("identity", n_workers=-1)["workers"]
        now = time.monotonic()
        if not workers:
            if now - lull.workers_seen > self.settings.wait_seconds:
                raise NoWorkers(
                    f"The Dask scheduler at {self.client.scheduler.address} has no workers. Start "
                    "some with `dask worker ADDRESS --nthreads 1`. If they take long to start, "
                    "raise wait_seconds under [cluster]."
                )
            lull.since = now  # waiting for a worker is no stall
            return
        lull.workers_seen = now
        silent = {
            address
            for address, worker in workers.items()
            if lull.heartbeats.get(address) == worker["last_seen"]
        }
        lull.heartbeats = {name: workers[name]["last_seen"] for name in workers} | lull.heartbeats
        self._relieve_paused(lull, restarts, workers, len(pending))
        if now - lull.since > 60 * self.settings.stall_minutes:
            self._relieve_stalled(lull, pending, silent)

    def _relieve_paused(
        self, lull: _Lull, restarts: _Restarts, workers: dict[str, Any], jobs_left: int
    ) -> None:
        """Dask pauses a worker near its memory limit. One that runs no job will free nothing."""
        paused = {
            address
            for address, worker in workers.items()
            if worker["status"] == "paused"
            and not worker["metrics"].get("task_counts", {}).get("executing")
        }
        stuck, lull.paused = paused & lull.paused, paused - lull.paused
        if not stuck:
            return
        if jobs_left < restarts.helped_below:
            restarts.in_vain = 0
        if restarts.in_vain < PAUSED_RESTARTS:
            restarts.in_vain += 1
            restarts.helped_below = jobs_left - JOBS_THAT_HELP * len(stuck)
            self._restart(stuck, "paused at the memory limit")
        elif paused == set(workers):
            raise ClusterFault(
                "Every Dask worker is paused at its memory limit, and restarts did not help. "
                "Give each 1 GiB or more with `dask worker --memory-limit`."
            )

    def _relieve_stalled(self, lull: _Lull, pending: list[Future], silent: set[str]) -> None:
        keys = {future.key for future in pending}
        held = {
            address: keys.intersection(tasks)
            for address, tasks in self.ask("processing", workers=None).items()
        }
        stuck = silent | {address for address in held if held[address]}
        cause = f"no job has ended for {self.settings.stall_minutes:g} minutes"
        if lull.stalled_before:
            for future in pending:  # first, or the jobs would go on to block other workers
                future.release()
        if stuck:
            self._restart(stuck, cause)
        if lull.stalled_before:
            raise Stalled(
                f"{cause}, twice in a row. Check the workers and the storage. If a job does take "
                "that long, raise stall_minutes under [cluster].",
                all_started=keys == set().union(*held.values()),
            )
        lull.stalled_before, lull.since, lull.heartbeats = True, time.monotonic(), {}

    def _restart(self, workers: set[str], cause: str) -> None:
        errors.print(f"Restarting worker {', '.join(sorted(workers))}: {cause}.", style="yellow")
        self.ask(
            "restart_workers",
            extra_seconds=KILL_SECONDS,
            workers=list(workers),
            timeout=KILL_SECONDS,
            wait_for_workers=False,
            on_error="return",
            stimulus_id=f"invopt-{uuid.uuid4().hex}",
        )

    def _scheduler_lost(self) -> ClusterFault:
        return ClusterFault(
            "The Dask scheduler has stopped, or no longer answers. Restart it and repeat the run."
        )
