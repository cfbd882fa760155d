"""Waits for Dask futures, restarts the workers that hold them up, and never waits without end."""

import asyncio
import threading
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent import futures as local
from dataclasses import dataclass, field
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future

from invopt.domain.settings.operations import ClusterSettings
from invopt.runtime.errors import InvoptError

from ..terminal import errors

POLL_SECONDS = 5.0
KILL_SECONDS = 10.0  # for a nanny to end its worker, before the scheduler drops both
PAUSED_RESTARTS = 3  # in a row that did not help
JOBS_THAT_HELP = 5  # for each restarted worker: one with too little memory still ends a job or two
_SCHEDULER_LOST = (
    "The Dask scheduler has stopped, or no longer answers. Restart it and repeat the run."
)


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

    @property
    def address(self) -> str:
        """The scheduler's."""
        return self.ask(self.client.scheduler_info)["address"]

    def outcomes(self, futures: Sequence[Future]) -> Generator[tuple[int, local.Future[Any]]]:
        """Yield each future's position and its result or error, as they arrive."""
        pending = dict(enumerate(futures))
        arrived: SimpleQueue[tuple[int, local.Future[Any]]] = SimpleQueue()

        # In the background, because a worker can also freeze while it holds a result.
        def fetch(at: int, future: Future) -> None:
            if at in pending:
                _start(future.result).add_done_callback(lambda done: arrived.put((at, done)))

        for at, future in enumerate(futures):
            future.add_done_callback(partial(fetch, at))
        lull = _Lull()
        restarts = _Restarts()
        try:
            while pending:
                try:
                    at, outcome = arrived.get(timeout=min(POLL_SECONDS, self.settings.wait_seconds))
                except Empty:
                    self._inspect(lull, restarts, list(pending.values()))
                    continue
                if isinstance(outcome.exception(), local.CancelledError | asyncio.CancelledError):
                    raise ClusterFault(_SCHEDULER_LOST)
                pending.pop(at).release()  # or Dask would run the job again when its worker dies
                yield at, outcome
                lull = _Lull()
        finally:
            while pending:
                pending.popitem()[1].release()

    def ask(self, question: Callable[[], Any]) -> Any:
        """Call a method of the client, which by itself waits for the scheduler without limit."""
        try:
            return _start(question).result(self.settings.wait_seconds)
        except (Exception, asyncio.CancelledError) as error:  # of many kinds, once it has closed
            raise ClusterFault(_SCHEDULER_LOST) from error

    def ask_workers(
        self, question: Callable[[str], Any], workers: Iterable[str], extra_seconds: float = 0
    ) -> dict[str, Any]:
        """Call `question(address)` for all at once. Those that froze or left give no answer."""
        calls = {_start(partial(question, worker)): worker for worker in workers}
        answered, _ = local.wait(calls, self.settings.wait_seconds + extra_seconds)
        return {calls[c]: c.result() for c in answered if not isinstance(c.exception(), OSError)}

    def _inspect(self, lull: _Lull, restarts: _Restarts, pending: list[Future]) -> None:
        workers = set(self.ask(self.client.nthreads))
        now = time.monotonic()
        if not workers:
            if now - lull.workers_seen > self.settings.wait_seconds:
                raise NoWorkers(
                    f"The Dask scheduler at {self.address} has no workers. Start "
                    "some with `dask worker ADDRESS --nthreads 1`. If they take long to start, "
                    "raise wait_seconds under [cluster]."
                )
            lull.since = now  # waiting for a worker is no stall
            return
        lull.workers_seen = now
        self._relieve_paused(lull, restarts, workers, len(pending))
        if now - lull.since > 60 * self.settings.stall_minutes:
            self._relieve_stalled(lull, pending)

    def _relieve_paused(
        self, lull: _Lull, restarts: _Restarts, workers: set[str], jobs_left: int
    ) -> None:
        """Dask pauses a worker near its memory limit. One that runs no job will free nothing."""

        def is_idle(worker: str) -> bool:
            keys = list(self.client.processing().get(worker, ()))
            return not keys or not self.client.call_stack(keys=keys)

        info = self.ask(partial(self.client.scheduler_info, n_workers=-1))["workers"]
        idle = self.ask_workers(is_idle, [w for w in info if info[w]["status"] == "paused"])
        paused = {worker for worker in idle if idle[worker]}
        stuck = paused & lull.paused
        lull.paused = paused - stuck
        if not stuck:
            return
        if jobs_left < restarts.helped_below:
            restarts.in_vain = 0
        if restarts.in_vain < PAUSED_RESTARTS:
            restarts.in_vain += 1
            restarts.helped_below = jobs_left - JOBS_THAT_HELP * len(stuck)
            self._restart(stuck, "paused at the memory limit")
        elif paused == workers:
            raise ClusterFault(
                "Every Dask worker is paused at its memory limit, and restarts did not help. "
                "Give each 1 GiB or more with `dask worker --memory-limit`."
            )

    def _relieve_stalled(self, lull: _Lull, pending: list[Future]) -> None:
        keys = {future.key for future in pending}
        processing = self.ask(self.client.processing)
        held = {worker: keys.intersection(tasks) for worker, tasks in processing.items()}
        # A worker that holds no job may be frozen with a result, or with what the jobs share.
        others = [worker for worker in held if not held[worker]]
        responsive = self.ask_workers(lambda w: self.client.run(int, workers=[w]), others)
        stuck = held.keys() - responsive.keys()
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
        lull.stalled_before = True
        lull.since = time.monotonic()

    def _restart(self, workers: set[str], cause: str) -> None:
        errors.print(f"Restarting worker {', '.join(sorted(workers))}: {cause}.", style="yellow")

        async def close(dask_worker: Any) -> None:  # nested, so that it travels by value
            await dask_worker.close(executor_wait=False)

        def restart(worker: str) -> None:
            try:
                self.client.restart_workers([worker], KILL_SECONDS, raise_for_error=False)
            except ValueError:  # it has no nanny
                self.client.run(close, workers=[worker], wait=False)
            except KeyError:  # it has left by itself
                pass

        self.ask_workers(restart, workers, KILL_SECONDS)


def _start(call: Callable[[], Any]) -> local.Future[Any]:
    """Make a call that may never return. In an executor it would keep Python from ending."""
    outcome: local.Future[Any] = local.Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome
