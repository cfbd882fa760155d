"""Imports take most of a small run's time. Here the workers' are made once, and early."""

import gc
import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_WORKERS_NEED = [
    "distributed",
    "invopt.runtime.extending",
    "invopt.pipeline.stages.publish",
    "invopt.pipeline.stages.plan_dcs",
    "invopt.pipeline.stages.export",
    "invopt.pipeline.stages.score",
]
# A process reads these as it starts or imports. Dask sets the threads for workers that it spawns.
WORKER_ENVIRONMENT = {
    **dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1"),
    "ARROW_DEFAULT_MEMORY_POOL": "system",  # one pool of free memory for Arrow and NumPy
    # The free bytes that glibc keeps, and the largest array that it takes from those: see
    # mallopt(3). Fresh pages for every array cost a worker a fifth of its time.
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
}


@contextmanager
def importing() -> Iterator[None]:
    """Imports leave little garbage, and looking for it takes a quarter of their time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def prepare_workers() -> None:
    """Have multiprocessing's fork server import, in the background, what local workers need.

    Forking is safe only on Linux. Elsewhere each worker imports for itself.
    """
    if sys.platform != "linux":
        return
    for name, value in WORKER_ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_WORKERS_NEED)
    # The server starts with its first process, which here does nothing.
    threading.Thread(target=context.Process(daemon=True).start, daemon=True).start()
    import dask

    dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"})
