"""Jobs that go wrong in the ways that a worker can. Workers import this, so it stays light."""

import os
import signal
import time

BALLAST = []


def misbehave(folder, job):
    """Return the job. One that ends in `once` does what it says only the first time."""
    mark = folder / job
    if job.endswith("once") and mark.exists():
        return job
    mark.touch()
    if job.startswith("hang"):
        time.sleep(900)
    if job.startswith("freeze"):
        os.kill(os.getpid(), signal.SIGSTOP)
    if job.startswith("leak"):
        import psutil
        from distributed import get_worker
        from distributed.core import Status

        worker = get_worker()
        near_limit = int(0.87 * worker.memory_manager.memory_limit)
        BALLAST.append(b"x" * (near_limit - psutil.Process().memory_info().rss))
        while worker.status != Status.paused:
            time.sleep(0.05)
    return job
